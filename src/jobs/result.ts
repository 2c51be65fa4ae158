import type { Schema } from "../formats/arrow/schema.js";
import type { Negotiation } from "../formats/negotiate.js";
import type { Piece } from "../formats/writer.js";
import { KiB } from "../limits.js";
import type { SortOptions } from "./options.js";
import type { Workbench } from "./workbench.js";

/** JSON is written on the main thread, so it goes in pieces that take a millisecond or two. */
const JSON_PIECE_BYTES = 32 * KiB;

/** A job whose options and types are known. */
export interface Assignment {
  bench: Workbench;
  options: SortOptions;
  negotiation: Negotiation;
}

/** An upload that has been read whole, and can no longer turn out to be malformed. */
export interface Received {
  schema: () => Schema;
  sort(): Promise<Sorted>;
}

export interface Sorted {
  /** Unknown only while distinct rows are merged into a format that needs no count. */
  rows: number | undefined;
  /** At least one. Each is borrowed until the next is asked for. */
  pieces: AsyncIterable<Piece>;
}

/** The largest piece of several rows. */
export function pieceBytes({ bench, negotiation }: Assignment): number {
  return negotiation.format === "json" ? JSON_PIECE_BYTES : bench.settings.maxBatch;
}
