// Keeps the leading rows of each group of rows that agree on the first keys.

import { CHUNK_KEYS } from "../../sort/layout";
import { bytesOf, clearBytes, getAt, setAt } from "../../sort/kernel/memory";
import { TERM_DECIDES } from "../layout";
import { equalBytes } from "./hash";
import { isStringTerm, readValues, termAt } from "./key-values";
import { SCRATCH_PREFIXES, SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";

/** Whether the scratch area's value `i` is not the one before it. */
function differs(scratch: usize, i: i32, isString: bool): bool {
  const isPresent = load<u8>(scratch + i, SCRATCH_PRESENT);
  if (isPresent != load<u8>(scratch + i - 1, SCRATCH_PRESENT)) return true;
  const a = getAt<u64>(scratch + SCRATCH_VALUES, i - 1);
  const b = getAt<u64>(scratch + SCRATCH_VALUES, i);
  if (!isPresent || a == b) return false;
  return !isString || a >> 32 != b >> 32 || !equalBytes(usize(a), usize(b), u32(a >> 32));
}

/** Writes a byte for each of the ordered sort keys [from, to), which is 1 where a group starts. */
export function findGroups(
  scratch: usize,
  table: usize,
  groupTerms: i32,
  sortKeys: usize,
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
      readValues(scratch, table, term, sortKeys + bytesOf<u64>(from - 1), count, 0);
      for (let i = 1; i < count; i++) {
        if (differs(scratch, i, isStringTerm(term))) store<u8>(starts + from - 1 + i, 1);
      }
    }
  }
}

/** Of the first `terms`, marks each in which two neighbours among the ordered sort keys first differ. */
export function markDecidingTerms(
  scratch: usize,
  table: usize,
  terms: i32,
  sortKeys: usize,
  total: i32,
): void {
  const decided = scratch + SCRATCH_PREFIXES;
  for (let from = 0; from + 1 < total; from += CHUNK_KEYS - 1) {
    const count = min(CHUNK_KEYS, total - from);
    clearBytes(decided, count);
    for (let index = 0, open = count - 1; index < terms && open > 0; index++) {
      const term = termAt(table, index);
      const before = open;
      readValues(scratch, table, term, sortKeys + bytesOf<u64>(from), count, 0);
      for (let i = 1; i < count; i++) {
        if (load<u8>(decided + i) || !differs(scratch, i, isStringTerm(term))) continue;
        store<u8>(decided + i, 1);
        open--;
      }
      if (open < before) store<i32>(term, 1, TERM_DECIDES);
    }
  }
}

/**
 * Closes the gaps of the sort keys [from, to) that are marked as ties, or are past their group's limit.
 * Returns the number left. The f64 at `taken` counts the rows kept of the group in hand.
 */
export function keepLeading(
  sortKeys: usize,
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
    const sortKey = getAt<i64>(sortKeys, i);
    if (sortKey < 0 || count >= limit) continue;
    setAt<i64>(sortKeys, kept++, sortKey);
    count++;
  }
  store<f64>(taken, count);
  return kept - from;
}
