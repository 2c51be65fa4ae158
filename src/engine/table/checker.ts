// Validates batches on the workers while the upload goes on. A fault aborts the job.

import { malformed } from "../../spec/errors.js";
import { KiB, MiB } from "../../spec/limits.js";
import { quote, say } from "../../spec/wording.js";
import { batchBytes } from "../../table/batch.js";
import { checkBatches } from "../../table/check.js";
import { ROWS, type Shape } from "../../table/shapes.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { cut } from "../../workers/scheduling.js";
import type { Resources } from "../resources.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";

/** Small batches are checked this many bytes at a time. */
const GROUP_BYTES = 2 * MiB;
/** The columns of more bytes than this are checked by several workers. */
const SPLIT_BYTES = 16 * MiB;
/** Work on a dictionary of this size takes less time than the hop to a worker. */
export const SMALL_DICTIONARY_BYTES = 16 * KiB;

export class Checker {
  /** The size of the buffers that the rows' views name many times over. Its reader resets it. */
  sharedBytes = 0;
  /** Hears of batches of rows as they pass. */
  onPassed: ((batches: Ptr[]) => void) | undefined;
  private waiting: { shape: Shape; batches: Ptr[]; bytes: number } | undefined;
  private readonly running = new OrderedTaskQueue<void>();

  constructor(private readonly resources: Resources) {}

  add(shape: Shape, batch: Ptr): void {
    const bytes = batchBytes(this.resources.wasm, batch);
    if (shape.id !== ROWS) return this.track(this.check(shape, [batch], bytes));
    this.waiting ??= { shape, batches: [], bytes: 0 };
    this.waiting.batches.push(batch);
    this.waiting.bytes += bytes;
    if (this.waiting.bytes >= GROUP_BYTES) this.launchWaiting();
  }

  /** For a batch of rows that is sound once `filled` has resolved. */
  addTrusted(batch: Ptr, filled: Promise<void>): void {
    this.track(filled.then(() => this.onPassed?.([batch])));
  }

  /** Until this has resolved, no batch that was added may be read or moved. */
  async settle(): Promise<void> {
    this.launchWaiting();
    await this.running.settle();
    this.resources.job.throwIfAborted();
  }

  /** Checks batches at once, and apart from those that were added. */
  async check(shape: Shape, batches: Ptr[], bytes: number): Promise<void> {
    const { tasks } = this.resources;
    const { columns, id } = shape;
    const small = id !== ROWS && bytes <= SMALL_DICTIONARY_BYTES;
    const shares = bytes > SPLIT_BYTES ? 4 * tasks.threads : 1;
    const ranges = cut(columns.length, Math.ceil(columns.length / shares) || 1);
    const checking = ranges.map((range) =>
      tasks.run(checkBatches, { ...range, shape: id, batches }, small),
    );
    for (const { fault, sharedBytes } of await Promise.all(checking)) {
      if (fault) {
        const name = quote(columns[fault.column].name);
        throw malformed(say`Column ${name} has ${fault.problem}.
          {hint}Write the data again.`);
      }
      if (id === ROWS) this.sharedBytes += sharedBytes;
    }
    if (id === ROWS) this.onPassed?.(batches);
  }

  private launchWaiting(): void {
    const { waiting } = this;
    if (waiting) this.track(this.check(waiting.shape, waiting.batches, waiting.bytes));
    this.waiting = undefined;
  }

  private track(work: Promise<void>): void {
    const { job } = this.resources;
    this.running.push(work.catch((error: unknown) => job.abort(error)));
  }
}
