// The dictionaries of a result, as a list in the arena that every gather task reads.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, partOf } from "../workers/region.js";

export interface OutputDictionary {
  /** Of its entries. */
  table: Ptr;
  /** A u32 for each entry: its position in the result's dictionary. 0 when the two are the same. */
  positions: Ptr;
  /** A sort key for each position, naming its entry. */
  sortKeys: Ptr;
  /** The dictionary outgrows its index type, so each batch brings the part that it uses. */
  perBatch: boolean;
}

export const OUTPUT_DICTIONARY_BYTES = 16;

export function writeOutputDictionary(
  wasm: WasmMemory,
  list: Region,
  id: number,
  dictionary: OutputDictionary,
): void {
  const { ptr } = partOf(list, id * OUTPUT_DICTIONARY_BYTES, OUTPUT_DICTIONARY_BYTES);
  const { table, positions, sortKeys, perBatch } = dictionary;
  wasm.u32s(ptr, 4).set([table, positions, sortKeys, Number(perBatch)]);
}

export function readOutputDictionary(wasm: WasmMemory, list: Ptr, id: number): OutputDictionary {
  const ptr = list + id * OUTPUT_DICTIONARY_BYTES;
  return {
    table: wasm.u32(ptr),
    positions: wasm.u32(ptr + 4),
    sortKeys: wasm.u32(ptr + 8),
    perBatch: wasm.u32(ptr + 12) !== 0,
  };
}
