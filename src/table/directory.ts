// Writes the TABLE structure of layout.ts: how rows map to batches, and which terms sort them.

import * as L from "./layout.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, partOf } from "../workers/region.js";
import { batchRows, nodeLength } from "./batch.js";
import type { Terms } from "./terms.js";

export interface Table {
  ptr: Ptr;
  rows: number;
  rowBits: number;
  termCount: number;
  markTies: boolean;
}

/** Guide cells for each batch. A row in a cell that straddles two costs a mispredicted branch. */
const CELLS_PER_BATCH = 64;
/** Past this the guide would miss the cache more often than it saves a branch. */
const MAX_CELLS = 2 ** 16;

function guideCells(batchCount: number): number {
  return Math.min(MAX_CELLS, CELLS_PER_BATCH * batchCount) + 2;
}

export function tableSize(batchCount: number): number {
  return L.TABLE_BYTES + 4 * (2 * batchCount + 1 + guideCells(batchCount));
}

/** With `node`, the table's rows are that node's values, which in a list's child are its items. */
export function writeTable(
  wasm: WasmMemory,
  region: Region,
  batches: Ptr[],
  terms: Terms,
  markTies: boolean,
  node?: number,
): Table {
  const { ptr } = partOf(region, 0, tableSize(batches.length));
  const starts = ptr + L.TABLE_BYTES;
  const addresses = starts + 4 * (batches.length + 1);
  const guide = addresses + 4 * batches.length;
  const cells = guideCells(batches.length);

  let rows = 0;
  batches.forEach((batch, index) => {
    wasm.setU32(starts + 4 * index, rows);
    wasm.setU32(addresses + 4 * index, batch);
    rows += node === undefined ? batchRows(wasm, batch) : nodeLength(wasm, batch, node);
  });
  wasm.setU32(starts + 4 * batches.length, rows);

  const shift = Math.max(0, Math.ceil(Math.log2(Math.max(1, rows) / Math.max(1, cells - 2))));
  const cellRows = 2 ** shift;
  for (let cell = 0, index = 0; cell < cells; cell++) {
    while (index + 1 < batches.length && wasm.u32(starts + 4 * index + 4) <= cell * cellRows)
      index++;
    wasm.setU32(guide + 4 * cell, index);
  }

  const rowBits = 32 - Math.clz32(Math.max(1, rows - 1));
  wasm.setU32(ptr + L.TABLE_ROW_BITS, rowBits);
  wasm.setU32(ptr + L.TABLE_STARTS, starts);
  wasm.setU32(ptr + L.TABLE_BATCHES, addresses);
  wasm.setU32(ptr + L.TABLE_GUIDE, guide);
  wasm.setU32(ptr + L.TABLE_GUIDE_SHIFT, shift);
  wasm.setU32(ptr + L.TABLE_TERMS, terms.ptr);
  wasm.setU32(ptr + L.TABLE_TERM_COUNT, terms.count);
  wasm.setU32(ptr + L.TABLE_MARK_TIES, Number(markTies));
  return { ptr, rows, rowBits, termCount: terms.count, markTies };
}

/** For batches that are gathered from, and never sorted. */
export function writeKeylessTable(wasm: WasmMemory, region: Region, batches: Ptr[]): Ptr {
  return writeTable(wasm, region, batches, { ptr: 0, count: 0 }, false).ptr;
}

export function rowAt(wasm: WasmMemory, table: Table, sortKeys: Ptr, position: number): number {
  return wasm.u32(sortKeys + 8 * position) & (-1 >>> (32 - table.rowBits));
}
