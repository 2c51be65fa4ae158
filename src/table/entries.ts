// A dictionary's entries are the rows of its batches, laid end to end. These tasks make the
// tables that lead from an entry to its rank in a key, and to its place in the result.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, partOf } from "../workers/region.js";
import { isValid, readNode } from "./batch.js";
import { NULL_RANK } from "./layout.js";

export interface Positions {
  entries: number;
  batches: Ptr[];
  /** A u32 for each entry, where 0 stands for 0, 1, 2, … */
  positions: Ptr;
  ranks: Region;
}

/** Writes each entry's position as its rank. Nulls get NULL_RANK. */
export function rankByPosition(
  wasm: WasmMemory,
  { entries, batches, positions, ranks: region }: Positions,
): void {
  const ranks = wasm.u32s(partOf(region, 0, 4 * entries).ptr, entries);
  for (let at = 0; at < entries; at++) ranks[at] = positions ? wasm.u32(positions + 4 * at) : at;
  let entry = 0;
  for (const batch of batches) {
    const node = readNode(wasm, batch, 0);
    for (let i = 0; node.nulls > 0 && i < node.length; i++) {
      if (!isValid(wasm, node, i)) ranks[entry + i] = NULL_RANK;
    }
    entry += node.length;
  }
}

export interface Listing {
  entries: number;
  /** The entries that the result has, in its order. Without it, they keep their own. */
  order?: Uint32Array;
  /** For leading entries, the first with the same value. Only that one is listed. */
  firsts?: Uint32Array;
  /** Receives a sort key for each position in the result's dictionary, naming its entry. */
  sortKeys: Region;
  /** Receives a u32 for each entry: its position. */
  positions: Region;
}

export function listEntries(
  wasm: WasmMemory,
  { entries, order, firsts, ...regions }: Listing,
): void {
  const sortKeys = partOf(regions.sortKeys, 0, 8 * entries).ptr;
  const positions = wasm.u32s(partOf(regions.positions, 0, 4 * entries).ptr, entries);
  for (let at = 0, position = 0; at < (order?.length ?? entries); at++) {
    const entry = order?.[at] ?? at;
    if ((firsts?.[entry] ?? entry) !== entry) continue;
    wasm.setInt(sortKeys + 8 * position, 8, entry);
    positions[entry] = position++;
  }
  firsts?.forEach((first, entry) => {
    positions[entry] = positions[first];
  });
}
