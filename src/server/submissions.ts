// The jobs on datasets that can be asked after, and their idempotency keys. They are kept apart from
// uploads, of which a thousand may pass between two questions about a long job.

import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import type { Job } from "../engine/job.js";
import { SortError } from "../spec/errors.js";
import { say } from "../spec/wording.js";

export const KEPT_JOBS = 1000;

/** It holds nothing of the request, which may name 100,000 files. */
export class Submission {
  /** Resolves once the queue has taken the job, or it has ended. */
  readonly checked: Promise<unknown>;
  private isAccepted = false;
  private isAnswered = false;
  private onAccepted!: () => void;

  constructor(
    readonly job: Job,
    readonly key: string | undefined,
    readonly digest: string,
  ) {
    const accepted = new Promise<void>((resolve) => (this.onAccepted = resolve));
    // A turn later the queue has answered. A job that it refuses must first let go of its destination.
    const queued = accepted.then(() => setImmediate()).then(() => job.failure && job.whenEnded());
    this.checked = Promise.race([queued, job.whenEnded()]);
  }

  /** Its request gets the job's error, and its key is free again. */
  get isRefused(): boolean {
    const code = this.job.failure?.code;
    if (code === undefined || this.isAnswered) return false;
    return code === "queue_full" || (!this.isAccepted && code !== "storage_failed");
  }

  /** The job has passed its checks. */
  accept(): void {
    this.isAccepted = true;
    this.onAccepted();
  }

  /** Throws if the job has been refused. Otherwise it stands, whatever becomes of it. */
  answer(): void {
    if (this.isRefused) this.job.throwIfAborted();
    this.isAnswered = true;
  }
}

/** The order of the fields does not count. */
export function digestOf(body: object): string {
  const fields = Object.entries(body).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash("sha256").update(JSON.stringify(fields)).digest("base64");
}

export class Submissions {
  private readonly byId = new Map<string, Submission>();
  private readonly byKey = new Map<string | undefined, Submission>();
  /** Oldest first. */
  private readonly finished: Submission[] = [];

  find(id: string): Job | undefined {
    return this.byId.get(id)?.job;
  }

  /** The one that this key has started, if any. Throws if that came with another body. */
  repeated(key: string | undefined, digest: string): Submission | undefined {
    const known = this.byKey.get(key);
    if (!known || known.digest === digest) return known;
    throw new SortError(
      "key_reused",
      say`This Idempotency-Key came with another body for job ${known.job.id}.
        {hint}Give each job a key of its own.`,
    );
  }

  add(submission: Submission): void {
    this.byId.set(submission.job.id, submission);
    if (submission.key !== undefined) this.byKey.set(submission.key, submission);
  }

  /** Its job has ended. */
  retire(submission: Submission): void {
    if (submission.isRefused) this.forget(submission);
    else if (this.finished.push(submission) > KEPT_JOBS)
      this.forget(this.finished.shift() as Submission);
  }

  private forget({ job, key }: Submission): void {
    this.byId.delete(job.id);
    this.byKey.delete(key);
  }
}
