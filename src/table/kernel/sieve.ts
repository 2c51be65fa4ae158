// Drops, before any sort, most of the rows that cannot be among the first `limit` of their group.
//
// A lane has a hash table with a cell for each group, which holds the `limit` least values of the
// first term after the group's. A row with a larger value than all of those has that many before
// it. A row whose group finds no cell is kept, so a full table costs only time.

import { CHUNK_KEYS, LANE_WORKSPACE } from "../../sort/layout";
import { bytesOf, clearVectors, getAt, setAt, touch } from "../../sort/kernel/memory";
import {
  GROUP_FILLED,
  GROUP_NULLS,
  GROUP_VALUES,
  TABLE_TERMS,
  TERM_BYTES,
  TERM_DESCENDING,
  TERM_NULLS_FIRST,
} from "../layout";
import { SCRAMBLE, equalBytes, hashBytes } from "./hash";
import { isStringTerm, readValues } from "./key-values";
import { LANE_PRESENT, LANE_VALUES } from "./lane";
import { numberFrom } from "./spans";

// For each row of a chunk, in the lane's workspace.
const ROWS = LANE_WORKSPACE;
const HASHES = ROWS + 8 * CHUNK_KEYS;
const NULLS = HASHES + 8 * CHUNK_KEYS;
const HOMES = NULLS + 4 * CHUNK_KEYS;
const TOUCHED = HOMES + 4 * CHUNK_KEYS;
/** A chunk's values, for each of the group's terms. */
const KEYS = TOUCHED + 4 * CHUNK_KEYS;

const MAX_PROBES = 8;
/** Longer strings that differ only later share their cells' neighbourhood. */
const HASHED_BYTES: u32 = 256;

function termAt(table: usize, index: i32): usize {
  return load<usize>(table, TABLE_TERMS) + usize(index) * TERM_BYTES;
}

/** Leaves in LANE_VALUES an i64 for each word. A row with a larger one comes later, or ties. */
function readContest(lane: usize, table: usize, term: usize, words: usize, count: i32): void {
  const values = lane + LANE_VALUES;
  const anyNull = readValues(lane, table, term, words, count, 0);
  const flip = load<i32>(term, TERM_DESCENDING) ? i64.MAX_VALUE : i64.MIN_VALUE;
  for (let i = 0; isStringTerm(term) && i < count; i++) {
    if (!load<u8>(lane + i, LANE_PRESENT)) continue;
    const slice = getAt<u64>(values, i);
    const length = min<u64>(8, slice >> 32);
    const mask = length ? u64.MAX_VALUE << (64 - 8 * length) : 0;
    setAt<i64>(values, i, i64(bswap<u64>(load<u64>(usize(slice))) & mask) ^ flip);
  }
  const ofNull = load<i32>(term, TERM_NULLS_FIRST) ? i64.MIN_VALUE : i64.MAX_VALUE;
  for (let i = 0; anyNull && i < count; i++) {
    if (!load<u8>(lane + i, LANE_PRESENT)) setAt<i64>(values, i, ofNull);
  }
}

/** Fills KEYS, NULLS and HASHES for the chunk. Returns a bit for each term that is a string. */
function readGroups(lane: usize, table: usize, groupTerms: i32, count: i32): u32 {
  clearVectors(lane + HASHES, HOMES - HASHES);
  let strings: u32 = 0;
  for (let index = 0; index < groupTerms; index++) {
    const term = termAt(table, index);
    const isString = isStringTerm(term);
    const keys = lane + KEYS + bytesOf<u64>(index * CHUNK_KEYS);
    strings |= u32(isString) << index;
    const anyNull = readValues(lane, table, term, lane + ROWS, count, 0);
    for (let i = 0; anyNull && i < count; i++) {
      if (load<u8>(lane + i, LANE_PRESENT)) continue;
      setAt<u64>(lane + LANE_VALUES, i, 0);
      setAt<u32>(lane + NULLS, i, getAt<u32>(lane + NULLS, i) | (1 << index));
    }
    for (let i = 0; i < count; i++) {
      let key = getAt<u64>(lane + LANE_VALUES, i);
      setAt<u64>(keys, i, key);
      if (isString) key = hashBytes(usize(key), min(HASHED_BYTES, u32(key >> 32)), SCRAMBLE);
      const hash = (rotl<u64>(getAt<u64>(lane + HASHES, i), 32) ^ key) * SCRAMBLE;
      setAt<u64>(lane + HASHES, i, hash);
    }
  }
  return strings;
}

/** `own` has a cell's terms side by side, and `keys` a row's, a chunk apart. */
function areEqual(own: usize, keys: usize, groupTerms: i32, strings: u32): bool {
  for (let index = 0; index < groupTerms; index++) {
    const a = getAt<u64>(own, index);
    const b = getAt<u64>(keys, index * CHUNK_KEYS);
    if (a == b) continue;
    if (!((strings >> index) & 1) || a >> 32 != b >> 32) return false;
    if (!equalBytes(usize(a), usize(b), u32(a >> 32))) return false;
  }
  return true;
}

function isBeaten(cell: usize, limit: i32, value: i64): bool {
  return load<i32>(cell, GROUP_FILLED) == limit && value > load<i64>(cell, GROUP_VALUES);
}

/** Adds a value that is not beaten to a cell's heap. */
function enter(cell: usize, limit: i32, value: i64): void {
  const heap = cell + GROUP_VALUES;
  let at = load<i32>(cell, GROUP_FILLED);
  if (at < limit) {
    store<i32>(cell, at + 1, GROUP_FILLED);
    for (; at > 0 && getAt<i64>(heap, (at - 1) >> 1) < value; at = (at - 1) >> 1) {
      setAt<i64>(heap, at, getAt<i64>(heap, (at - 1) >> 1));
    }
  } else {
    at = 0;
    for (let child = 1; child < limit; child = 2 * at + 1) {
      child += i32(child + 1 < limit && getAt<i64>(heap, child + 1) > getAt<i64>(heap, child));
      if (getAt<i64>(heap, child) <= value) break;
      setAt<i64>(heap, at, getAt<i64>(heap, child));
      at = child;
    }
  }
  setAt<i64>(heap, at, value);
}

/**
 * Enters the rows [from, to) in the lane's cells, which start as zeros. Writes a word for each that
 * is not beaten so far, with its cell's address above its row, and returns their number.
 */
export function siftRows(
  lane: usize,
  table: usize,
  groupTerms: i32,
  limit: i32,
  cells: usize,
  cellCount: u32,
  from: u32,
  to: u32,
  out: usize,
): i32 {
  const ownAt = bytesOf<u64>(limit) + GROUP_VALUES;
  const cellBytes = ownAt + bytesOf<u64>(groupTerms);
  let kept = 0;
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    numberFrom(lane + ROWS, count, from);
    const strings = readGroups(lane, table, groupTerms, count);
    readContest(lane, table, termAt(table, groupTerms), lane + ROWS, count);
    for (let i = 0; i < count; i++) {
      const home = ((getAt<u64>(lane + HASHES, i) >> 32) * (cellCount - MAX_PROBES)) >> 32;
      setAt<usize>(lane + HOMES, i, cells + usize(home) * cellBytes);
      setAt<usize>(lane + TOUCHED, i, cells + usize(home) * cellBytes);
    }
    touch(lane + TOUCHED, lane + TOUCHED + bytesOf<u32>(count));
    for (let i = 0; i < count; i++) {
      const keys = lane + KEYS + bytesOf<u64>(i);
      const nulls = getAt<u32>(lane + NULLS, i);
      let cell = getAt<usize>(lane + HOMES, i);
      for (let probes = 1; load<i32>(cell, GROUP_FILLED); probes++) {
        const mayMatch = load<u32>(cell, GROUP_NULLS) == nulls;
        if (mayMatch && areEqual(cell + ownAt, keys, groupTerms, strings)) break;
        cell = probes < MAX_PROBES ? cell + cellBytes : 0;
        if (!cell) break;
      }
      if (cell) {
        const value = getAt<i64>(lane + LANE_VALUES, i);
        if (isBeaten(cell, limit, value)) continue;
        if (!load<i32>(cell, GROUP_FILLED)) {
          store<u32>(cell, nulls, GROUP_NULLS);
          for (let index = 0; index < groupTerms; index++) {
            setAt<u64>(cell + ownAt, index, getAt<u64>(keys, index * CHUNK_KEYS));
          }
        }
        enter(cell, limit, value);
      }
      setAt<u64>(out, kept++, (u64(cell) << 32) | u64(from + i));
    }
  }
  return kept;
}

/** Once all rows are entered, keeps the words that are still not beaten, as bare rows. Returns their number. */
export function siftAgain(
  lane: usize,
  table: usize,
  groupTerms: i32,
  limit: i32,
  words: usize,
  count: i32,
): i32 {
  let kept = 0;
  for (let done = 0; done < count; done += CHUNK_KEYS) {
    const chunk = min(CHUNK_KEYS, count - done);
    readContest(lane, table, termAt(table, groupTerms), words + bytesOf<u64>(done), chunk);
    for (let i = 0; i < chunk; i++) {
      setAt<usize>(lane + TOUCHED, i, usize(getAt<u64>(words, done + i) >> 32));
    }
    touch(lane + TOUCHED, lane + TOUCHED + bytesOf<u32>(chunk));
    for (let i = 0; i < chunk; i++) {
      const word = getAt<u64>(words, done + i);
      const cell = usize(word >> 32);
      setAt<u64>(words, kept, u32(word));
      kept += i32(!cell || !isBeaten(cell, limit, getAt<i64>(lane + LANE_VALUES, i)));
    }
  }
  return kept;
}
