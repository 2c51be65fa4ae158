// Orders the rows of a segment, and reorders its buffers where they lie. Each goes through
// scratch memory and is written back exactly, since other workers are busy with the bytes on both sides.

import {
  addAt,
  bytesOf,
  clearVectors,
  copyBytes,
  fetch,
  getAt,
  setAt,
} from "../../sort/kernel/memory";
import { orderSortKeys } from "./few-keys";
import { SCRATCH_WORKSPACE } from "../../sort/layout";
import { PLAN_FREE_BITS, TABLE_ROW_BITS } from "../layout";
import { copyLoosely, rowMask } from "./batch";
import { SCRATCH_PLAN } from "./scratch";
import { commonLength, pickBits, pickFixed, pickStrings } from "./pick";
import { encodeGroup } from "./ties";

function isMonotonic(sortKeys: usize, count: i32): bool {
  const rises = load<i64>(sortKeys) < load<i64>(sortKeys, 8);
  for (let i = 2; i < count; i++) {
    if (getAt<i64>(sortKeys, i - 1) < getAt<i64>(sortKeys, i) != rises) return false;
  }
  return true;
}

/** A counting sort, for keys with no more possible values than there are rows. */
function orderByCounting(
  scratch: usize,
  sortKeys: usize,
  count: i32,
  rowBits: u64,
  values: i32,
): void {
  const order = scratch + SCRATCH_WORKSPACE;
  const starts = order + bytesOf<u32>(count);
  clearVectors(starts, bytesOf<u32>(values));
  for (let i = 0; i < count; i++) addAt(starts, i32(getAt<u64>(sortKeys, i) >> rowBits), 1);
  for (let value = 0, start = 0; value < values; value++) {
    const size = getAt<i32>(starts, value);
    setAt<i32>(starts, value, start);
    start += size;
  }
  for (let i = 0; i < count; i++) {
    const start = starts + bytesOf<u32>(i32(getAt<u64>(sortKeys, i) >> rowBits));
    const at = load<i32>(start);
    store<i32>(start, at + 1);
    setAt<i32>(order, at, i);
  }
  copyBytes(sortKeys, order, bytesOf<u32>(count));
}

/**
 * Leaves at `sortKeys` a u32 for each new position: the row that goes there, counted from `from`.
 * False if the rows are sorted or reversed.
 */
export function orderSegment(
  scratch: usize,
  table: usize,
  sortKeys: usize,
  from: u32,
  count: i32,
): bool {
  encodeGroup(scratch, table, sortKeys, from, count, 0);
  if (isMonotonic(sortKeys, count)) return false;
  const rowBits = load<i32>(table, TABLE_ROW_BITS);
  const values = u64(1) << (63 - rowBits - load<i32>(scratch + SCRATCH_PLAN, PLAN_FREE_BITS));
  if (values <= u64(count)) {
    orderByCounting(scratch, sortKeys, count, rowBits, i32(values));
    return true;
  }
  const mask = rowMask(table);
  if (values > u64(1) << (62 - rowBits)) {
    // The base case sweeps only keys of up to 62 bits, and a segment's order need not be exact.
    for (let i = 0; i < count; i++) {
      const sortKey = getAt<u64>(sortKeys, i);
      setAt<u64>(sortKeys, i, ((sortKey >> 1) & ~u64(mask)) | (sortKey & mask));
    }
  }
  orderSortKeys(scratch, sortKeys, count);
  for (let i = 0; i < count; i++)
    setAt<u32>(sortKeys, i, (u32(getAt<u64>(sortKeys, i)) & mask) - from);
  return true;
}

export function reorderBits(bitmap: usize, order: usize, count: i32, spare: usize): void {
  pickBits(bitmap, order, count, spare);
  copyBytes(bitmap, spare, (count + 7) >> 3);
}

export function reorderFixed(
  values: usize,
  width: usize,
  order: usize,
  count: i32,
  spare: usize,
): void {
  const bytes = usize(count) * width;
  // These widths are picked with no byte to spare, and the copy then does the fetching.
  if (width <= 8 && popcnt<usize>(width) == 1) {
    copyBytes(spare, values, bytes);
    return pickFixed(spare, width, order, count, values);
  }
  fetch(values, bytes);
  pickFixed(values, width, order, count, spare);
  copyBytes(values, spare, bytes);
}

/** Where the slices' bytes lie end to end, and fit the `room` at `spare`, they are reordered too. */
export function reorderSlices(
  slices: usize,
  order: usize,
  count: i32,
  spare: usize,
  room: usize,
): void {
  const start = load<usize>(slices);
  let end = start;
  let gaps: usize = 0;
  for (let i = 0; i < count; i++) {
    gaps |= load<usize>(slices + bytesOf<u64>(i)) ^ end;
    end += load<usize>(slices + bytesOf<u64>(i), 4);
  }
  reorderFixed(slices, 8, order, count, spare);
  if (gaps || end - start > room) return;
  fetch(start, end - start);
  let used: usize = 0;
  for (const last = slices + bytesOf<u64>(count); slices < last; slices += 8) {
    copyLoosely(spare + used, load<usize>(slices), load<usize>(slices, 4));
    store<usize>(slices, start + used);
    used += load<usize>(slices, 4);
  }
  copyBytes(start, spare, used);
}

/** The segment's strings take the same bytes as before, so its first and last offset stay. `noted` is NODE_COMMON_LENGTH. */
export function reorderStrings(
  offsets: usize,
  width: usize,
  data: usize,
  noted: i32,
  order: usize,
  count: i32,
  spare: usize,
): void {
  const start = load<u32>(offsets);
  const length = noted ? noted : commonLength(offsets, width, count);
  if (length >= 0) return reorderFixed(data + start, length, order, count, spare);
  const bytes = usize(count) * width;
  const textBytes = load<u32>(offsets + bytes) - start;
  fetch(offsets, bytes);
  fetch(data + start, textBytes);
  pickStrings(offsets, width, data, order, count, start, spare, spare + bytes + 8);
  copyBytes(offsets + width, spare, bytes - width);
  copyBytes(data + start, spare + bytes + 8, textBytes);
}
