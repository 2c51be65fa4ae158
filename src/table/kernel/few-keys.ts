// Orders sort keys whose key bits take few values, as those of codes, names and counts do. Rows with one
// key are in order already, so a hash table counts them, and only the distinct keys are sorted.

import { sortBaseCase } from "../../sort/kernel/base-case";
import { addAt, bitLength, bytesOf, fillKeys, getAt, setAt } from "../../sort/kernel/memory";
import { settleIfPresorted } from "../../sort/kernel/presorted";
import { sortSequential } from "../../sort/kernel/sequential";
import * as L from "../../sort/layout";
import { SCRAMBLE } from "../../sort/kernel/scramble";

/** Fewer sort keys than this are sorted as fast by the base case. */
const MIN_KEYS = 256;
/** log2 of the most cells. Such a table still fits the second-level cache. */
const MAX_CELL_BITS = 14;
const NO_KEY = u64.MAX_VALUE;

/**
 * Counts each key in its cell, notes each sort key's cell in `ids`, and lists a sort key for each distinct
 * key, with its cell as the row. Returns their number, or 0 if the sort keys do not suit.
 */
function counting(
  sortKeys: usize,
  count: i32,
  rowBits: u64,
  cellBits: i32,
  counts: usize,
  keys: usize,
  ids: usize,
  distinct: usize,
): i32 {
  const cellMask = (1 << cellBits) - 1;
  const rowMask = (u32(1) << u32(rowBits)) - 1;
  let listed = 0;
  // Keys that were made to collide use this up, and so cost no more than any others.
  let probesLeft = count;
  let previous: u32 = 0;
  for (let i = 0; i < count; i++) {
    const sortKey = getAt<u64>(sortKeys, i);
    if ((u32(sortKey) & rowMask) < previous) return 0;
    previous = u32(sortKey) & rowMask;
    const key = sortKey >> rowBits;
    let cell = i32((key * SCRAMBLE) >> u64(64 - cellBits));
    while (getAt<u64>(keys, cell) != key) {
      if (getAt<u64>(keys, cell) == NO_KEY) {
        if (listed > cellMask >> 1) return 0;
        setAt<u64>(keys, cell, key);
        setAt<i32>(counts, cell, 0);
        setAt<u64>(distinct, listed++, (key << rowBits) | u64(cell));
        break;
      }
      if (--probesLeft == 0) return 0;
      cell = (cell + 1) & cellMask;
    }
    addAt(counts, cell, 1);
    setAt<u16>(ids, i, u16(cell));
  }
  return listed;
}

/** Takes 14 bytes of the workspace for each sort key. False, with the sort keys unchanged, if keys are many. */
function sortFewKeys(scratch: usize, sortKeys: usize, count: i32): bool {
  const rowBits = u64(load<u32>(scratch, L.SCRATCH_ROW_BITS));
  const rowMask = (u32(1) << u32(rowBits)) - 1;
  // At most a cell for two sort keys, and a distinct key for two cells.
  const cellBits = min(MAX_CELL_BITS, bitLength(count) - 2);
  // The base case is done with its part, for a quarter as many keys, before the rows go there.
  const rows = scratch + L.SCRATCH_WORKSPACE;
  const counts = (rows + bytesOf<u32>(count) + 1024 + 15) & ~15;
  const keys = counts + bytesOf<u32>(1 << cellBits);
  const distinct = keys + bytesOf<u64>(1 << cellBits);
  const ids = distinct + bytesOf<u64>(1 << (cellBits - 1));
  fillKeys<u64>(keys, 1 << cellBits, NO_KEY);
  const listed = counting(sortKeys, count, rowBits, cellBits, counts, keys, ids, distinct);
  if (!listed) return false;

  sortBaseCase<i64>(scratch, distinct, listed);
  for (let at = 0, start = 0; at < listed; at++) {
    const cell = i32(u32(getAt<u64>(distinct, at)) & rowMask);
    const size = getAt<i32>(counts, cell);
    setAt<i32>(counts, cell, start);
    start += size;
  }
  for (let i = 0; i < count; i++) {
    const cursor = counts + bytesOf<u32>(getAt<u16>(ids, i));
    const to = load<i32>(cursor);
    store<i32>(cursor, to + 1);
    setAt<u32>(rows, to, u32(getAt<u64>(sortKeys, i)) & rowMask);
  }
  for (let at = 0, i = 0; at < listed; at++) {
    const sortKey = getAt<u64>(distinct, at);
    const key = (sortKey >> rowBits) << rowBits;
    for (const end = getAt<i32>(counts, i32(u32(sortKey) & rowMask)); i < end; i++) {
      setAt<u64>(sortKeys, i, key | getAt<u32>(rows, i));
    }
  }
  addAt(scratch + L.SCRATCH_STEPS, L.KIND_NONE, 1);
  return true;
}

/** Orders freshly encoded sort keys on one worker. */
export function orderSortKeys(scratch: usize, sortKeys: usize, count: i32): void {
  if (count >= MIN_KEYS && count <= L.BASE_CASE_KEYS) {
    if (settleIfPresorted<i64>(scratch, sortKeys, count) || sortFewKeys(scratch, sortKeys, count))
      return;
  }
  sortSequential<i64>(scratch, sortKeys, count, 1);
}
