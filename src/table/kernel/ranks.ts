// Turns sorted words, whose ties are marked, into ranks: numbers from 0 that equal values share.

import { bytesOf, getAt, setAt } from "../../sort/kernel/memory";
import { NODE_LENGTH, NULL_RANK, TABLE_TERMS, TABLE_TERM_COUNT } from "../layout";
import { loadUnsigned, mainPtr, nodeAt, rowMask } from "./batch";
import { readValues } from "./key-values";

/** The words that do not tie with the one before. */
export function countFirsts(words: usize, count: i32): i32 {
  let ties = 0;
  for (let i = 0; i < count; i++) ties += i32(getAt<u64>(words, i) >> 63);
  return count - ties;
}

/** Whether the last of the words is null. A key with no terms has nothing else. */
export function endsWithNull(lane: usize, table: usize, words: usize, count: i32): bool {
  if (!load<i32>(table, TABLE_TERM_COUNT)) return true;
  const term = load<usize>(table, TABLE_TERMS);
  return readValues(lane, table, term, words + bytesOf<u64>(count - 1), 1, 0);
}

/** Writes at each word's row its rank, or NULL_RANK for the rank `ofNull`. `before` ranks precede these words. */
export function spreadRanks(
  table: usize,
  words: usize,
  count: i32,
  before: i32,
  ofNull: i32,
  out: usize,
): void {
  const mask = rowMask(table);
  let rank = before - 1;
  for (let i = 0; i < count; i++) {
    const word = getAt<i64>(words, i);
    rank += i32(word >= 0);
    setAt<i32>(out, u32(word) & mask, select<i32>(NULL_RANK, rank, rank == ofNull));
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
