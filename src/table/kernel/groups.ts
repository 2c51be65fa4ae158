// Keeps the leading rows of each group of rows that agree on the first keys.

import { CHUNK_KEYS } from "../../sort/layout";
import { bytesOf, clearBytes, getAt, setAt } from "../../sort/kernel/memory";
import { TERM_DECIDES } from "../layout";
import { equalBytes } from "./hash";
import { isStringTerm, readValues, termAt } from "./key-values";
import { LANE_PREFIXES, LANE_PRESENT, LANE_VALUES } from "./lane";

/** Whether the lane's value `i` is not the one before it. */
function differs(lane: usize, i: i32, isString: bool): bool {
  const isPresent = load<u8>(lane + i, LANE_PRESENT);
  if (isPresent != load<u8>(lane + i - 1, LANE_PRESENT)) return true;
  const a = getAt<u64>(lane + LANE_VALUES, i - 1);
  const b = getAt<u64>(lane + LANE_VALUES, i);
  if (!isPresent || a == b) return false;
  return !isString || a >> 32 != b >> 32 || !equalBytes(usize(a), usize(b), u32(a >> 32));
}

/** Writes a byte for each of the sorted words [from, to), which is 1 where a group starts. */
export function findGroups(
  lane: usize,
  table: usize,
  groupTerms: i32,
  words: usize,
  from: i32,
  to: i32,
  starts: usize,
): void {
  clearBytes(starts + from, to - from);
  if (from == 0) store<u8>(starts + from++, 1);
  for (; from < to; from += CHUNK_KEYS - 1) {
    const count = min(CHUNK_KEYS, to - from + 1);
    for (let index = 0; index < groupTerms; index++) {
      const term = termAt(table, index);
      readValues(lane, table, term, words + bytesOf<u64>(from - 1), count, 0);
      for (let i = 1; i < count; i++) {
        if (differs(lane, i, isStringTerm(term))) store<u8>(starts + from - 1 + i, 1);
      }
    }
  }
}

/** Of the first `terms`, marks each in which two neighbours among the sorted words first differ. */
export function markDecidingTerms(
  lane: usize,
  table: usize,
  terms: i32,
  words: usize,
  total: i32,
): void {
  const decided = lane + LANE_PREFIXES;
  for (let from = 0; from + 1 < total; from += CHUNK_KEYS - 1) {
    const count = min(CHUNK_KEYS, total - from);
    clearBytes(decided, count);
    for (let index = 0, open = count - 1; index < terms && open > 0; index++) {
      const term = termAt(table, index);
      const before = open;
      readValues(lane, table, term, words + bytesOf<u64>(from), count, 0);
      for (let i = 1; i < count; i++) {
        if (load<u8>(decided + i) || !differs(lane, i, isStringTerm(term))) continue;
        store<u8>(decided + i, 1);
        open--;
      }
      if (open < before) store<i32>(term, 1, TERM_DECIDES);
    }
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
    if (load<u8>(starts + i)) count = 0;
    const word = getAt<i64>(words, i);
    if (word < 0 || count >= limit) continue;
    setAt<i64>(words, kept++, word);
    count++;
  }
  store<f64>(taken, count);
  return kept - from;
}
