import type { Machine } from "../sort/machine.js";
import type { GatheredBatch } from "../sort/table/gather.js";

/** Some of a sorted result: little-endian values that may be overwritten, or a batch. */
export type Piece = { values: Buffer } | GatheredBatch;

/** Turns a result into bytes. What it returns may be borrowed from the piece. */
export interface Writer {
  /** `rows` is needed only by formats that say so. */
  head(rows: number | undefined): Buffer[];
  piece(m: Machine, piece: Piece): Buffer[];
  tail(): Buffer[];
  /** The size of the whole result, if `rows` determines it. */
  size(rows: number): number | undefined;
}
