// Turns ordered sort keys, whose ties are marked, into ranks: numbers from 0 that equal values share.

import { bytesOf, getAt, setAt } from "../../sort/kernel/memory";
import { NODE_LENGTH, NULL_RANK, TABLE_TERMS, TABLE_TERM_COUNT } from "../layout";
import { loadUnsigned, mainPtr, nodeAt, rowMask } from "./batch";
import { readValues } from "./key-values";

/** The sort keys that do not tie with the one before. */
export function countFirsts(sortKeys: usize, count: i32): i32 {
  let ties = 0;
  for (let i = 0; i < count; i++) ties += i32(getAt<u64>(sortKeys, i) >> 63);
  return count - ties;
}

/** Whether the last of the sort keys is null. A key with no terms has nothing else. */
export function endsWithNull(scratch: usize, table: usize, sortKeys: usize, count: i32): bool {
  if (!load<i32>(table, TABLE_TERM_COUNT)) return true;
  const term = load<usize>(table, TABLE_TERMS);
  return readValues(scratch, table, term, sortKeys + bytesOf<u64>(count - 1), 1, 0);
}

/** Writes at each sort key's row its rank, or NULL_RANK for the rank `ofNull`. `before` ranks precede these sort keys. */
export function spreadRanks(
  table: usize,
  sortKeys: usize,
  count: i32,
  before: i32,
  ofNull: i32,
  out: usize,
): void {
  const mask = rowMask(table);
  let rank = before - 1;
  for (let i = 0; i < count; i++) {
    const sortKey = getAt<i64>(sortKeys, i);
    rank += i32(sortKey >= 0);
    setAt<i32>(out, u32(sortKey) & mask, select<i32>(NULL_RANK, rank, rank == ofNull));
  }
}

/** Writes for each of the rows [from, to) of a run-end encoded column the rank of its run. */
export function spreadRuns(
  batch: usize,
  endsNode: i32,
  width: u32,
  ranksNode: i32,
  from: u32,
  to: u32,
  out: usize,
): void {
  const ends = mainPtr(batch, endsNode);
  const ranks = mainPtr(batch, ranksNode);
  let run: u32 = 0;
  for (let high = load<u32>(nodeAt(batch, endsNode), NODE_LENGTH); run < high;) {
    const middle = (run + high) >> 1;
    if (loadUnsigned(ends + middle * width, width) > from) high = middle;
    else run = middle + 1;
  }
  for (; from < to; run++) {
    const rank = getAt<i32>(ranks, run);
    const end = u32(min<u64>(to, loadUnsigned(ends + run * width, width)));
    for (; from < end; from++, out += 4) store<i32>(out, rank);
  }
}
