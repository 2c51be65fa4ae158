// Where a result goes.

import type { SortError } from "../spec/errors.js";
import type { Format } from "../spec/formats.js";

/** Memory outside the arena that counts against the budget, until it is resized to 0. */
export interface Hold {
  resize(bytes: number): Promise<void>;
}

/** Each job ends in one `commit` or `abort`, once it holds nothing and its report is final. */
export interface Sink {
  /** `dtype` is that of a raw result's values. `size` is in bytes, if it is known. */
  open(format: Format, dtype?: string, size?: number): void;
  /** There is at least one chunk, and none is empty. They are borrowed until this settles. */
  write(chunks: Buffer[]): Promise<void>;
  /** For a result in a folder: ends the file in hand, and begins one in this subfolder, which may be "". */
  nextFile?(partition: string): Promise<void>;
  /** Has the job's buffers counted, before any source is opened. */
  prepare?(hold: Hold, budget: number): Promise<void>;
  /** Waits until all that was written is stored, and the buffers are free. */
  flush?(): Promise<void>;
  /** Once the job holds nothing, makes the result visible, or takes it away if the job has failed. */
  settle?(): Promise<void>;
  commit(): void;
  abort(failure: SortError): void;
}
