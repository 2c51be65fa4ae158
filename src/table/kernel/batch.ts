// Finding a row in a table's batches, and a buffer in a batch.

import * as L from "../layout";
import { SHARED_STRINGS } from "../../workers/layout";
import { bitAt, getAt } from "../../sort/kernel/memory";

export function rowMask(table: usize): u32 {
  return (u32(1) << load<u32>(table, L.TABLE_ROW_BITS)) - 1;
}

/** The index of the batch that holds `row`. The guide leaves a short search, or none. */
export function findBatch(table: usize, row: u32): i32 {
  const guide =
    load<usize>(table, L.TABLE_GUIDE) + ((row >> load<u32>(table, L.TABLE_GUIDE_SHIFT)) << 2);
  let low = load<i32>(guide);
  let high = load<i32>(guide, 4);
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (getAt<u32>(load<usize>(table, L.TABLE_STARTS), middle) <= row) low = middle;
    else high = middle - 1;
  }
  return low;
}

export function nodeAt(batch: usize, node: i32): usize {
  return batch + L.BATCH_NODES + usize(node) * L.NODE_BYTES;
}

export function mainPtr(batch: usize, node: i32): usize {
  return batch + load<usize>(nodeAt(batch, node), L.NODE_MAIN);
}

export function dataPtr(batch: usize, node: i32): usize {
  return batch + load<usize>(nodeAt(batch, node), L.NODE_DATA);
}

export function isValid(batch: usize, node: i32, index: u32): bool {
  const validity = load<usize>(nodeAt(batch, node), L.NODE_VALIDITY);
  return validity == 0 || bitAt(batch + validity, index) != 0;
}

/** Where the bytes of a checked, non-null view are. */
export function viewedPtr(batch: usize, node: i32, view: usize): usize {
  if (load<u32>(view) <= u32(L.INLINE_VIEW_BYTES)) return view + 4;
  if (load<i32>(view, 8) == L.SHARED_BUFFER)
    return load<usize>(SHARED_STRINGS) + load<usize>(view, 12);
  return (
    batch + load<usize>(dataPtr(batch, node) + (load<usize>(view, 8) << 3)) + load<usize>(view, 12)
  );
}

export function loadUnsigned(ptr: usize, width: u32): u64 {
  return load<u64>(ptr) & (u64.MAX_VALUE >> (64 - 8 * width));
}

/** The dictionary entry of a checked, non-null index. */
export function entryAt(batch: usize, node: i32, index: u32): u32 {
  const width = load<u32>(nodeAt(batch, node), L.NODE_INDEX_WIDTH);
  const position = u32(loadUnsigned(mainPtr(batch, node) + index * width, width));
  const map = load<usize>(nodeAt(batch, node), L.NODE_ENTRY_MAP);
  return map ? getAt<u32>(map, position) : position;
}

/** Copies whole vectors, and so up to 16 bytes too many. */
export function copyLoosely(to: usize, from: usize, bytes: usize): void {
  let at: usize = 0;
  do {
    v128.store(to + at, v128.load(from + at));
    at += 16;
  } while (at < bytes);
}
