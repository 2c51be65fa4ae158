// One call's job, as its caller sees it: the result's chunks, the report, and any failure.

import type { LentStream } from "../client/channel.js";
import { ConnectionError, ResponseError } from "../client/errors.js";
import { SortError } from "../spec/errors.js";
import type { Job } from "../engine/job.js";
import type { Report } from "../spec/report.js";
import type { Sink } from "../io/sink.js";
import type { Format } from "../spec/formats.js";
import { CallSources } from "./sources.js";
import type { Source } from "../client/upload.js";

export function errorOf({ wording, requestId }: Job, failure: SortError): ResponseError {
  const error = new ResponseError(failure.problem(wording), { requestId });
  // There is no log that would have it.
  if (failure.cause) error.cause = failure.cause;
  return error;
}

export class Call implements Sink {
  /** Resolves once the call holds nothing. */
  readonly ended: Promise<void>;
  readonly sources: CallSources;
  /** Hears that a wait for the caller has ended. */
  onResume: () => void = () => undefined;
  private format: Format | undefined;
  /** What the caller did to end the job, or what its input threw. */
  private cause: { error: unknown } | undefined;
  private offered: { chunks: Buffer[]; taken: () => void } | undefined;
  private isOver = false;
  private onEnded!: () => void;
  private wake = (): void => undefined;
  private reporting: { resolve(report: Report): void; reject(error: unknown): void } | undefined;
  /** The waits for the caller that are under way. */
  private waits = 0;
  private movedAt = performance.now();
  private readonly report: Promise<Report>;
  private readonly onSignal = (): void => this.fail(this.signal?.reason);

  /** Throws if the source is none. */
  constructor(
    readonly job: Job,
    source: Source,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.report = new Promise((resolve, reject) => (this.reporting = { resolve, reject }));
    // A caller who wants no report learns of a failure from the body.
    this.report.catch(() => undefined);
    this.ended = new Promise((resolve) => (this.onEnded = resolve));
    this.sources = new CallSources(source, this);
    signal?.addEventListener("abort", this.onSignal);
  }

  /** Ends the job for a reason of the caller's, which is then what the call throws. */
  fail(error: unknown): void {
    if (this.job.failure || this.isOver) return;
    this.cause = { error };
    this.job.abort(new SortError("cancelled", "The caller has given up."));
  }

  /** The caller wants no more of the result. That is no failure if it has all of it. */
  drop(reason?: unknown): void {
    // An error's stack would cost a small job several percent.
    if (this.isOver && !this.reporting) return;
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

  open(format: Format): void {
    this.sources.checkFiles();
    this.format = format;
  }

  commit(): void {
    void this.end();
  }

  abort(failure: SortError): void {
    void this.end(failure);
  }

  throwIfFailed(): void {
    if (this.job.failure) throw this.causeOf(this.job.failure).error;
  }

  async write(chunks: Buffer[]): Promise<void> {
    const taking = new Promise<void>((taken) => (this.offered = { chunks, taken }));
    this.wake();
    try {
      await this.waitFor(taking);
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

  private async end(failure?: SortError): Promise<void> {
    await this.sources.close();
    this.signal?.removeEventListener("abort", this.onSignal);
    this.isOver = true;
    if (failure) this.finish(this.causeOf(failure));
    this.wake();
    this.onEnded();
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
    this.throwIfFailed();
    return this.offered;
  }

  /** What the call throws for its job's failure. */
  private causeOf(failure: SortError): { error: unknown } {
    this.cause ??= { error: errorOf(this.job, failure) };
    return this.cause;
  }

  private finish(failure?: { error: unknown }): void {
    // The report is as the server would send it, with nothing that is undefined or is still the job's.
    if (failure) this.reporting?.reject(failure.error);
    else this.reporting?.resolve(JSON.parse(JSON.stringify(this.job.report())) as Report);
    this.reporting = undefined;
  }
}
