// A streak is consecutive rows with the same key bits. Its head is a sort key with the streak's number in
// place of a row. `starts` has a u32 for each number: the first row, which is also where the one before ends.

import { CHUNK_KEYS, SCRATCH_WORKSPACE } from "../../sort/layout";
import { bytesOf, getAt, setAt } from "../../sort/kernel/memory";
import { rowMask } from "./batch";
import { encodeSortKeys } from "./sort-keys";
import { numberFrom } from "./spans";

/**
 * Encodes the rows [from, to), and writes the heads and starts of their streaks from number `first` on.
 * Returns how many they are, or -1 if they and their end take more than `room` numbers.
 */
export function listStreaks(
  scratch: usize,
  table: usize,
  plan: usize,
  from: i32,
  to: i32,
  heads: usize,
  starts: usize,
  first: i32,
  room: i32,
): i32 {
  const keyBits = ~u64(rowMask(table));
  const chunk = scratch + SCRATCH_WORKSPACE;
  let next = first;
  let current = u64.MAX_VALUE;
  for (let row = from; row < to; row += CHUNK_KEYS) {
    const count = min(CHUNK_KEYS, to - row);
    encodeSortKeys(scratch, table, plan, chunk, row, count);
    for (let i = 0; i < count; i++) {
      const bits = getAt<u64>(chunk, i) & keyBits;
      if (bits == current) continue;
      if (next + 1 >= first + room) return -1;
      current = bits;
      setAt<u64>(heads, next, bits | u64(next));
      setAt<u32>(starts, next++, row + i);
    }
  }
  setAt<u32>(starts, next, to);
  return next - first;
}

/** Counts the rows of some streaks, and writes their sort keys unless `out` is 0. */
export function spreadStreaks(
  table: usize,
  heads: usize,
  count: i32,
  starts: usize,
  out: usize,
): i32 {
  const mask = rowMask(table);
  let rows = 0;
  for (let at = 0; at < count; at++) {
    const head = getAt<u64>(heads, at);
    const start = getAt<u32>(starts, u32(head) & mask);
    const length = getAt<i32>(starts, (u32(head) & mask) + 1) - start;
    if (out) numberFrom(out + bytesOf<u64>(rows), length, (head & ~u64(mask)) | u64(start));
    rows += length;
  }
  return rows;
}
