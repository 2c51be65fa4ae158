// The memory that deriving a batch's keys will take, as far as its sizes tell.

import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { nodeLength, stringBytes } from "../batch.js";
import type { Column } from "../columns.js";
import { mostCodeBytes } from "./lists.js";
import type { Derivation } from "./plan.js";
import { MAPPED_GROWTH } from "./slices.js";

/** What is known of a batch. */
export interface BatchSizes {
  lengthOf(column: Column): number;
  stringBytesOf(column: Column): number;
}

/** For each value. */
const BYTES = {
  /** Its slice. */
  fold: 8,
  /** Its rank, slice, stand-in and two cells, and if it is distinct, another slice and a sort key. */
  strings: 40,
  /** Its slice. */
  list: 8,
  /** Its rank and its sort key. */
  rank: 12,
  /** Its rank. */
  runs: 4,
  /** Its index. */
  curve: 8,
};
/** Views may share their bytes, and then need a stand-in, two cells and another slice. */
const SHARED_VIEW_BYTES = 20;

export function sizesOf(wasm: WasmMemory, batch: Ptr): BatchSizes {
  return {
    lengthOf: ({ node }) => nodeLength(wasm, batch, node),
    stringBytesOf: (column) => stringBytes(wasm, batch, column),
  };
}

export function mapsStrings(derivation: Derivation): boolean {
  return "collation" in derivation && derivation.collation !== undefined;
}

export function derivingCost(derivations: Derivation[], sizes: BatchSizes): number {
  let bytes = 0;
  for (const derivation of derivations) {
    const { kind, source } = derivation;
    const sharing = kind === "fold" && source.layout.kind === "views" ? SHARED_VIEW_BYTES : 0;
    bytes += (BYTES[kind] + sharing) * sizes.lengthOf(source);
    if (mapsStrings(derivation)) bytes += MAPPED_GROWTH * sizes.stringBytesOf(source);
    else if (derivation.kind === "list")
      bytes += mostCodeBytes(derivation.keys) * sizes.lengthOf(source.children[0]);
  }
  return Math.ceil(bytes);
}
