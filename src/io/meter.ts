import { SortError, overLimit } from "../spec/errors.js";
import * as limits from "../spec/limits.js";
import { say } from "../spec/wording.js";
import type { Pull } from "../workers/transform.js";
import { ByteSource } from "./byte-source.js";

const { FREE_EXPANSION_BYTES, FREE_ROWS, MAX_EXPANSION, MAX_ROWS_PER_BYTE, formatSize } = limits;

/** Holds one upload to the limits on its size, its expansion and its rows. */
export class Meter {
  /** Bytes as they came. A source that is read as a stream counts its own. */
  received = 0;
  /** Bytes of stored files that have been read, some perhaps twice. */
  read = 0;
  private size = 0;
  private repeated = 0;
  private rows = 0;

  constructor(private readonly maxUpload: number) {}

  /** Checks a size that is announced, before its bytes are here. */
  expect(bytes: number): void {
    if (bytes <= this.maxUpload) return;
    const text = say`The {upload} is larger than the limit of ${formatSize(this.maxUpload)}, counted
      after decompression. {hint}{Send} less at a time, or raise OGIVE_MAX_UPLOAD.`;
    throw new SortError("upload_too_large", text);
  }

  /** Counts decompressed bytes. `coming` is compressed data that is yet to be received. */
  add(bytes: number, coming = 0): void {
    this.size += bytes;
    this.expect(this.size + this.repeated);
    if (this.size <= FREE_EXPANSION_BYTES + MAX_EXPANSION * (this.received + coming)) return;
    throw overLimit(say`The compressed data expands more than ${MAX_EXPANSION}-fold, the limit on
      expansion past the first ${formatSize(FREE_EXPANSION_BYTES)}. {hint}{Send} it uncompressed.`);
  }

  /** Counts the values of a dictionary that was written out. They are no expansion. */
  addRepeated(bytes: number): void {
    this.repeated += bytes;
    this.expect(this.size + this.repeated);
  }

  /** Counts bytes as they are read. With `ownsChunks`, nothing else may refer to the chunks. */
  counting(pull: Pull, length?: number, ownsChunks = true): ByteSource {
    const count: Pull = async () => {
      const chunk = await pull();
      if (chunk) this.add(chunk.length);
      return chunk;
    };
    return new ByteSource(count, length, ownsChunks);
  }

  /** `coming` is the most that the rows' own bytes, not yet counted, can amount to. */
  addRows(rows: number, coming: number): void {
    this.rows += rows;
    if (this.rows <= FREE_ROWS + MAX_ROWS_PER_BYTE * (this.size + coming)) return;
    throw overLimit(say`The {upload} claims ${this.rows} rows that no bytes back. The limit is
      ${FREE_ROWS} rows, and ${MAX_ROWS_PER_BYTE} more for each byte.
      {hint}Decode run-end columns, or {send} fewer rows.`);
  }
}
