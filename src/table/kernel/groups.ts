// Keeps the leading rows of each group of rows that agree on the first keys.

import { bitAt, getAt, setAt } from "../../sort/kernel/memory";
import { TABLE_ROW_BITS } from "../layout";
import { rowMask } from "./batch";

/**
 * Takes words that are sorted by their groups, with ties marked. Makes each one's key bits the
 * number of its group, and writes a bit for each, which is 1 where a group starts.
 */
export function numberGroups(table: usize, words: usize, count: i32, starts: usize): void {
  const mask = u64(rowMask(table));
  const rowBits = u64(load<u32>(table, TABLE_ROW_BITS));
  let group: u64 = 0;
  for (let from = 0; from < count; from += 8) {
    let bits: u32 = 0;
    for (let i = from; i < min(count, from + 8); i++) {
      const word = getAt<u64>(words, i);
      const isStart = ~word >> 63;
      bits |= u32(isStart) << (i & 7);
      group += isStart;
      setAt<u64>(words, i, (group << rowBits) | (word & mask));
    }
    store<u8>(starts + (from >> 3), bits);
  }
}

/**
 * Closes the gaps of the words [from, to) that are marked as ties, or are past their group's limit.
 * Returns the number left. The f64 at `taken` counts the rows kept of the group in hand.
 */
export function keepLeading(
  words: usize,
  from: i32,
  to: i32,
  starts: usize,
  limit: f64,
  taken: usize,
): i32 {
  let kept = from;
  let count = load<f64>(taken);
  for (let i = from; i < to; i++) {
    if (bitAt(starts, i)) count = 0;
    const word = getAt<i64>(words, i);
    if (word < 0 || count >= limit) continue;
    setAt<i64>(words, kept++, word);
    count++;
  }
  store<f64>(taken, count);
  return kept - from;
}
