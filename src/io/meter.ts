import { OgiveError } from "../spec/errors.js";
import * as limits from "../spec/limits.js";

const { FREE_EXPANSION_BYTES, FREE_ROWS, MAX_EXPANSION, MAX_ROWS_PER_BYTE, formatSize } = limits;

/** Holds one upload to the limits on its size, its expansion and its rows. */
export class Meter {
  /** Bytes as they came over the wire. */
  received = 0;
  private size = 0;
  private rows = 0;

  constructor(private readonly maxUpload: number) {}

  /** Checks a size that is announced, before its bytes are here. */
  expect(bytes: number): void {
    if (bytes <= this.maxUpload) return;
    throw new OgiveError(
      "upload_too_large",
      `The upload is larger than the limit of ${formatSize(this.maxUpload)}, counted after ` +
        "decompression. Send less at a time, or raise OGIVE_MAX_UPLOAD.",
    );
  }

  /** Counts decompressed bytes. `coming` is compressed data that is yet to be received. */
  add(bytes: number, coming = 0): void {
    this.expect((this.size += bytes));
    if (this.size <= FREE_EXPANSION_BYTES + MAX_EXPANSION * (this.received + coming)) return;
    throw new OgiveError(
      "limit_exceeded",
      `The compressed data expands more than ${MAX_EXPANSION}-fold, the limit on expansion past ` +
        `the first ${formatSize(FREE_EXPANSION_BYTES)}. Send it uncompressed.`,
    );
  }

  /** `coming` is the most that the rows' own bytes, not yet counted, can amount to. */
  addRows(rows: number, coming: number): void {
    this.rows += rows;
    if (this.rows <= FREE_ROWS + MAX_ROWS_PER_BYTE * (this.size + coming)) return;
    throw new OgiveError(
      "limit_exceeded",
      `The upload claims ${this.rows} rows that no bytes back. The limit is ${FREE_ROWS} rows, ` +
        `and ${MAX_ROWS_PER_BYTE} more for each byte. Decode run-end columns, or send fewer rows.`,
    );
  }
}
