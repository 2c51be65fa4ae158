// The jobs on datasets that can be asked after, and their idempotency keys. They are kept apart from
// uploads, of which a thousand may pass between two questions about a long job.

import { createHash } from "node:crypto";
import type { Job } from "../engine/job.js";
import { SortError } from "../spec/errors.js";
import { say } from "../spec/wording.js";

export const KEPT_JOBS = 1000;

export interface Submission {
  job: Job;
  /** Resolves once the job has passed its checks, or has failed one. */
  checked: Promise<void>;
  /** Throws if the job has been refused. Otherwise it stands, whatever becomes of it. */
  answer(): void;
}

interface Kept extends Submission {
  key: string | undefined;
  digest: string;
}

/** The order of the fields does not count. */
function digestOf(body: unknown): string {
  const fields = Object.entries(body ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
  return createHash("sha256").update(JSON.stringify(fields)).digest("base64");
}

export class Submissions {
  private readonly byId = new Map<string, Kept>();
  private readonly byKey = new Map<string | undefined, Kept>();
  /** Oldest first. */
  private readonly finished: Kept[] = [];

  find(id: string): Job | undefined {
    return this.byId.get(id)?.job;
  }

  /** The earlier job of this key, or else the one that `start` gives. */
  once(
    body: unknown,
    key: string | undefined,
    start: () => Omit<Submission, "answer"> & { isRefused: () => boolean },
  ): Submission {
    const [known, digest] = [this.byKey.get(key), digestOf(body)];
    if (known?.digest === digest) return known;
    if (known) {
      throw new SortError(
        "key_reused",
        say`This Idempotency-Key came with another body for job ${known.job.id}.
        {hint}Give each job a key of its own.`,
      );
    }
    const { isRefused, ...started } = start();
    let isAnswered = false;
    const answer = (): void => {
      if (!isAnswered && isRefused()) {
        this.forget(kept);
        started.job.throwIfAborted();
      }
      isAnswered = true;
    };
    const kept: Kept = { ...started, key, digest, answer };
    this.byId.set(kept.job.id, kept);
    if (key !== undefined) this.byKey.set(key, kept);
    void kept.job.whenEnded().then(() => {
      if (!isAnswered && isRefused()) return;
      if (this.finished.push(kept) > KEPT_JOBS) this.forget(this.finished.shift() as Kept);
    });
    return kept;
  }

  private forget(kept: Kept): void {
    this.byId.delete(kept.job.id);
    if (this.byKey.get(kept.key) === kept) this.byKey.delete(kept.key);
  }
}
