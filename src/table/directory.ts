// Writes the TABLE structure of layout.ts: how rows map to batches, and which terms sort them.

import * as L from "./layout.js";
import type { Heap, Ptr } from "../workers/heap.js";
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
  heap: Heap,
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
    heap.setU32(starts + 4 * index, rows);
    heap.setU32(addresses + 4 * index, batch);
    rows += node === undefined ? batchRows(heap, batch) : nodeLength(heap, batch, node);
  });
  heap.setU32(starts + 4 * batches.length, rows);

  const shift = Math.max(0, Math.ceil(Math.log2(Math.max(1, rows) / Math.max(1, cells - 2))));
  const cellRows = 2 ** shift;
  for (let cell = 0, index = 0; cell < cells; cell++) {
    while (index + 1 < batches.length && heap.u32(starts + 4 * index + 4) <= cell * cellRows)
      index++;
    heap.setU32(guide + 4 * cell, index);
  }

  const rowBits = 32 - Math.clz32(Math.max(1, rows - 1));
  heap.setU32(ptr + L.TABLE_ROW_BITS, rowBits);
  heap.setU32(ptr + L.TABLE_STARTS, starts);
  heap.setU32(ptr + L.TABLE_BATCHES, addresses);
  heap.setU32(ptr + L.TABLE_GUIDE, guide);
  heap.setU32(ptr + L.TABLE_GUIDE_SHIFT, shift);
  heap.setU32(ptr + L.TABLE_TERMS, terms.ptr);
  heap.setU32(ptr + L.TABLE_TERM_COUNT, terms.count);
  heap.setU32(ptr + L.TABLE_MARK_TIES, Number(markTies));
  return { ptr, rows, rowBits, termCount: terms.count, markTies };
}

export function rowAt(heap: Heap, table: Table, words: Ptr, position: number): number {
  return heap.u32(words + 8 * position) & (-1 >>> (32 - table.rowBits));
}
