// Finds the first row that a sort would not leave after the one before it.

import { CHUNK_KEYS, SCRATCH_IDS } from "../../sort/layout";
import { clearBytes, getAt } from "../../sort/kernel/memory";
import * as L from "../layout";
import { isStringTerm, readValues, termAt } from "./key-values";
import { SCRATCH_PREFIXES, SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";
import { numberFrom } from "./spans";

/** Below 0 if the string `a` comes before `b`, and 0 if they are the same. */
function compareStrings(a: u64, b: u64): i32 {
  const shared = u32(min<u64>(a >> 32, b >> 32));
  for (let at: u32 = 0; at < shared; at += 16) {
    const unequal = i8x16.bitmask(i8x16.ne(v128.load(usize(a) + at), v128.load(usize(b) + at)));
    if (!unequal) continue;
    at += ctz<u32>(unequal);
    if (at >= shared) break;
    return i32(load<u8>(usize(a) + at)) - i32(load<u8>(usize(b) + at));
  }
  return i32(a >> 32 > b >> 32) - i32(a >> 32 < b >> 32);
}

/**
 * Compares each of the rows [1, count) that still ties with the one before it by the term that has been
 * read, and notes in `decided` those that differ. Returns the first that is out of order, or `count`.
 */
function compareTerm(scratch: usize, term: usize, decided: usize, count: i32): i32 {
  const isString = isStringTerm(term);
  // Numbers are read with their direction, and strings without.
  const direction = load<i32>(term, L.TERM_DESCENDING) ? -1 : 1;
  const nullSide = load<i32>(term, L.TERM_NULLS_FIRST) ? 1 : -1;
  for (let i = 1; i < count; i++) {
    if (load<u8>(decided + i)) continue;
    const hasA = i32(load<u8>(scratch + i - 1, SCRATCH_PRESENT));
    const hasB = i32(load<u8>(scratch + i, SCRATCH_PRESENT));
    const a = getAt<i64>(scratch + SCRATCH_VALUES, i - 1);
    const b = getAt<i64>(scratch + SCRATCH_VALUES, i);
    let order = nullSide * (hasA - hasB);
    if (hasA & hasB)
      order = isString ? direction * inline.always(compareStrings(a, b)) : i32(a > b) - i32(a < b);
    if (order > 0) return i;
    store<u8>(decided + i, u32(order != 0));
  }
  return count;
}

/**
 * The first of the table's rows (from, to) that is out of order, or `to`. If the table marks ties, a row
 * that ties with the one before it is out of order too.
 */
export function findDisorder(scratch: usize, table: usize, from: i32, to: i32): i32 {
  const rows = scratch + SCRATCH_PREFIXES;
  // Only scattered rows are listed there.
  const decided = scratch + SCRATCH_IDS;
  for (; from + 1 < to; from += CHUNK_KEYS - 1) {
    const count = min(CHUNK_KEYS, to - from);
    let ordered = count;
    numberFrom(rows, count, from);
    clearBytes(decided, count);
    for (let index = 0; index < load<i32>(table, L.TABLE_TERM_COUNT); index++) {
      const term = termAt(table, index);
      readValues(scratch, table, term, rows, count, 0);
      ordered = compareTerm(scratch, term, decided, ordered);
    }
    if (load<i32>(table, L.TABLE_MARK_TIES)) {
      for (let i = 1; i < ordered; i++) if (!load<u8>(decided + i)) return from + i;
    }
    if (ordered < count) return from + ordered;
  }
  return to;
}
