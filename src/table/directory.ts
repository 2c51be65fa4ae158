// Writes the TABLE structure of layout.ts: how rows map to batches, and how keys are read.

import * as L from "./layout.js";
import type { Heap, Ptr } from "../workers/heap.js";
import { type Region, partOf } from "../workers/region.js";
import { batchRows } from "./batch.js";
import type { SortKey } from "./columns.js";

/** A key that the kernel can read. One on a dictionary comes with its entries' ranks. */
export interface ReadyKey extends SortKey {
  ranks?: Ptr;
}

/** Keys as the kernel reads them. */
export interface Terms {
  ptr: Ptr;
  count: number;
}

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
const MAX_TERMS_PER_KEY = 4;
const LINE_END_BYTES = { byte: 1, crlf: 2 };

interface Term {
  kind: number;
  stride?: number;
  skip?: number;
  width?: number;
}

function termsOf({ column: { layout, ordering } }: SortKey): Term[] {
  if (layout.kind === "dictionary") return [{ kind: L.TERM_RANKED }];
  if (layout.kind === "bits") return [{ kind: L.TERM_BOOL }];
  if (layout.kind === "bytes") return [{ kind: L.TERM_STRING, stride: layout.offsetWidth }];
  if (layout.kind === "views") return [{ kind: L.TERM_VIEW, stride: 16 }];
  if (layout.kind !== "fixed") return [];

  const stride = layout.width;
  if (ordering === "bytes") return [{ kind: L.TERM_FIXED_STRING, stride, width: stride }];
  if (ordering === "float") return [{ kind: L.TERM_FLOAT, stride, width: stride }];
  const width = Math.min(8, stride);
  // A wide decimal is read from its signed top limb down through its unsigned lower ones.
  return Array.from({ length: stride / width }, (_, limb) => ({
    kind: limb === 0 && ordering === "signed" ? L.TERM_SIGNED : L.TERM_UNSIGNED,
    stride,
    skip: stride - (limb + 1) * width,
    width,
  }));
}

function guideCells(batchCount: number): number {
  return Math.min(MAX_CELLS, CELLS_PER_BATCH * batchCount) + 2;
}

export function tableSize(batchCount: number): number {
  return L.TABLE_BYTES + 4 * (2 * batchCount + 1 + guideCells(batchCount));
}

export function termsSize(keyCount: number): number {
  return keyCount * MAX_TERMS_PER_KEY * L.TERM_BYTES;
}

export function writeTerms(heap: Heap, region: Region, keys: ReadyKey[]): Terms {
  let at = partOf(region, 0, termsSize(keys.length)).ptr;
  for (const key of keys) {
    for (const { kind, stride = 0, skip = 0, width = 0 } of termsOf(key)) {
      heap.setU32(at + L.TERM_KIND, kind);
      heap.setU32(at + L.TERM_NODE, key.column.node);
      heap.setU32(at + L.TERM_STRIDE, stride);
      heap.setU32(at + L.TERM_SKIP, skip);
      heap.setU32(at + L.TERM_WIDTH, width);
      heap.setU32(at + L.TERM_DESCENDING, Number(key.descending));
      heap.setU32(at + L.TERM_NULLS_FIRST, Number(key.nullsFirst));
      heap.setU32(at + L.TERM_NANS_FIRST, Number(key.nansFirst));
      heap.setU32(at + L.TERM_RANKS, key.ranks ?? 0);
      heap.setU32(at + L.TERM_LINE_END, key.lineEnd ? LINE_END_BYTES[key.lineEnd] : 0);
      at += L.TERM_BYTES;
    }
  }
  return { ptr: region.ptr, count: (at - region.ptr) / L.TERM_BYTES };
}

export function writeTable(
  heap: Heap,
  region: Region,
  batches: Ptr[],
  terms: Terms,
  markTies: boolean,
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
    rows += batchRows(heap, batch);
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

/** Whether the word at `position` is marked as equal in its whole key to the one before. */
export function isTie(heap: Heap, words: Ptr, position: number): boolean {
  return heap.view.getInt8(words + 8 * position + 7) < 0;
}
