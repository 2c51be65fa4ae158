// Where a result goes.

import type { SortError } from "../spec/errors.js";
import type { Format } from "../spec/formats.js";

export interface ResultHead {
  format: Format;
  /** Of a raw result's values. */
  dtype: string | undefined;
  /** In bytes, if known. */
  size: number | undefined;
}

/** Each job ends in one `commit` or `abort`, once it holds nothing and its report is final. */
export interface Sink {
  open(head: ResultHead): void;
  /** There is at least one chunk, and none is empty. They are borrowed until this settles. */
  write(chunks: Buffer[]): Promise<void>;
  commit(): void;
  abort(failure: SortError): void;
}
