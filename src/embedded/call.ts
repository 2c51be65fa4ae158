// One call's job, as its caller sees it: the result's chunks, the report, and any failure.

import type { LentStream } from "../client/channel.js";
import { ConnectionError, ResponseError } from "../client/errors.js";
import { OgiveError } from "../spec/errors.js";
import type { Job } from "../engine/job.js";
import type { Outlet, ResultHead } from "../engine/pipeline.js";
import type { Format, Report } from "../spec/report.js";

export class Call implements Outlet {
  /** Resolves once the job holds nothing. */
  ended: Promise<void> = Promise.resolve();
  /** Throws if the result must not be given after all. */
  beforeResult: () => void = () => undefined;
  /** Hears that a wait for the caller has ended. */
  onResume: () => void = () => undefined;
  private format: Format | undefined;
  /** What the caller did to end the job, or what its input threw. */
  private cause: { error: unknown } | undefined;
  private offered: { chunks: Buffer[]; taken: () => void } | undefined;
  private isOver = false;
  private wake = (): void => undefined;
  private settle: ((error?: { error: unknown }) => void) | undefined;
  /** The waits for the caller that are under way. */
  private waits = 0;
  private movedAt = performance.now();
  private readonly report: Promise<Report>;
  private readonly onSignal = (): void => this.fail(this.signal?.reason);

  constructor(
    readonly job: Job,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.report = new Promise((resolve, reject: (error: Error) => void) => {
      this.settle = (failure) => {
        // The report is as the server would send it, with nothing that is undefined or is still the job's.
        if (failure) reject(failure.error as Error);
        else resolve(JSON.parse(JSON.stringify(job.report())) as Report);
      };
    });
    // A caller who wants no report learns of a failure from the body.
    this.report.catch(() => undefined);
  }

  /** `run` is the job's whole life. */
  follow(run: Promise<void>): void {
    const { job, signal } = this;
    signal?.addEventListener("abort", this.onSignal);
    this.ended = run
      .catch((error: unknown) => job.abort(OgiveError.from(error)))
      .then(() => {
        signal?.removeEventListener("abort", this.onSignal);
        job.end();
        this.isOver = true;
        if (job.failure) this.finish(this.causeOf(job.failure));
        this.wake();
      });
  }

  /** Ends the job for a reason of the caller's, which is then what the call throws. */
  fail(error: unknown): void {
    if (this.job.failure || this.isOver) return;
    this.cause = { error };
    this.job.abort(new OgiveError("cancelled", "The caller has given up."));
  }

  /** The caller wants no more of the result. That is no failure if it has all of it. */
  drop(reason?: unknown): void {
    // An error's stack would cost a small job several percent.
    if (this.isOver && !this.settle) return;
    const error = reason ?? new ConnectionError("The result was dropped before its end.");
    this.fail(error);
    this.finish({ error });
  }

  /** Waits for the caller's own code, but no longer than the job lasts. */
  async waitFor<Value>(theirs: Promise<Value>): Promise<Value> {
    const { job } = this;
    let stop!: () => void;
    this.waits++;
    this.noteProgress();
    try {
      return await new Promise<Value>((resolve, reject) => {
        stop = job.onAbort(reject);
        theirs.then(resolve, (error: unknown) => this.fail(error));
      });
    } finally {
      this.waits--;
      this.onResume();
      stop();
    }
  }

  noteProgress(): void {
    this.movedAt = performance.now();
  }

  get isWaiting(): boolean {
    return this.waits > 0;
  }

  /** For how long the job has done nothing but wait for the caller. */
  get idleMs(): number {
    return this.isWaiting ? performance.now() - this.movedAt : 0;
  }

  begin({ format }: ResultHead): void {
    this.beforeResult();
    this.format = format;
  }

  async write(all: Buffer[]): Promise<void> {
    const chunks = all.filter(({ length }) => length > 0);
    if (chunks.length === 0) return;
    for (const { length } of chunks) this.job.bytesOut += length;
    try {
      await this.waitFor(
        new Promise<void>((taken) => {
          this.offered = { chunks, taken };
          this.wake();
        }),
      );
    } finally {
      this.offered = undefined;
    }
  }

  /** Resolves at the result's first bytes, or at its end if it has none. No chunk is over `most` bytes. */
  async result(most = Infinity): Promise<LentStream & { body: AsyncGenerator<Buffer> }> {
    await this.next();
    const { job, format, report } = this;
    if (!format) throw new Error("A result came before its format");
    return { id: job.id, format, body: this.chunks(most), report };
  }

  private async *chunks(most: number): AsyncGenerator<Buffer> {
    try {
      for (let offered; (offered = await this.next()); offered.taken()) {
        this.offered = undefined;
        for (const chunk of offered.chunks) {
          // Once the job has failed, its memory may be another's.
          for (let at = 0; at < chunk.length && !this.job.failure; at += most)
            yield chunk.subarray(at, at + most);
        }
      }
      this.finish();
    } finally {
      this.drop();
    }
  }

  /** What is on offer, or undefined at the result's end. Throws once a failed job has ended. */
  private async next(): Promise<Call["offered"]> {
    while (!this.isOver && (!this.offered || this.job.failure))
      await new Promise<void>((resolve) => (this.wake = resolve));
    if (this.job.failure) throw this.causeOf(this.job.failure).error;
    return this.offered;
  }

  /** What the call throws for its job's failure. */
  private causeOf(failure: OgiveError): { error: unknown } {
    if (this.cause) return this.cause;
    const error = new ResponseError(failure.problem, { requestId: this.job.requestId });
    // There is no log that would have it.
    if (failure.cause) error.cause = failure.cause;
    return (this.cause = { error });
  }

  private finish(failure?: { error: unknown }): void {
    this.settle?.(failure);
    this.settle = undefined;
  }
}
