// Where a result goes.

import type { SortError } from "../spec/errors.js";
import type { Format } from "../spec/formats.js";

/** Each job ends in one `commit` or `abort`, once it holds nothing and its report is final. */
export interface Sink {
  /** `dtype` is that of a raw result's values. `size` is in bytes, if it is known. */
  open(format: Format, dtype?: string, size?: number): void;
  /** There is at least one chunk, and none is empty. They are borrowed until this settles. */
  write(chunks: Buffer[]): Promise<void>;
  commit(): void;
  abort(failure: SortError): void;
}
