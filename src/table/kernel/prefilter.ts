// Drops, before any sort, most of the rows that cannot be among the first `limit` of their group.
//
// A worker has a hash table with a cell for each group, which holds the `limit` rows with the least
// values of the first term after the group's. A row with a larger value than all of those has that many
// before it. One that ties with the largest is set aside, as is one whose group finds no cell, so a full
// table costs only time.

import { CHUNK_KEYS, SCRATCH_WORKSPACE } from "../../sort/layout";
import {
  bytesOf,
  clearBytes,
  clearVectors,
  getAt,
  leadingWord,
  setAt,
  touch,
} from "../../sort/kernel/memory";
import * as L from "../layout";
import { copyLoosely } from "./batch";
import { SCRAMBLE } from "../../sort/kernel/scramble";
import { equalBytes, hashBytes, leadingBytes } from "./hash";
import { isStringTerm, readValues, termAt } from "./key-values";
import { SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";
import { numberFrom } from "./spans";

// For each row of a chunk, in the scratch area's workspace.
const ROWS = SCRATCH_WORKSPACE;
const HASHES = ROWS + 8 * CHUNK_KEYS;
const NULLS = HASHES + 8 * CHUNK_KEYS;
const HOMES = NULLS + 4 * CHUNK_KEYS;
const CELLS = HOMES + 4 * CHUNK_KEYS;
/** For each 64-bit part of the groups' terms, a chunk of them. */
const PARTS = CELLS + 4 * CHUNK_KEYS;

const MAX_PROBES = 8;
/** Longer strings that differ only later share their cells' neighbourhood. */
const HASHED_BYTES: u32 = 256;

/** Leaves in SCRATCH_VALUES an i64 for each sort key. A row with a larger one comes later, or ties. */
function readContest(scratch: usize, table: usize, term: usize, sortKeys: usize, count: i32): void {
  const values = scratch + SCRATCH_VALUES;
  const anyNull = readValues(scratch, table, term, sortKeys, count, 0);
  const flip = load<i32>(term, L.TERM_DESCENDING) ? i64.MAX_VALUE : i64.MIN_VALUE;
  for (let i = 0; isStringTerm(term) && i < count; i++) {
    if (!load<u8>(scratch + i, SCRATCH_PRESENT)) continue;
    const slice = getAt<u64>(values, i);
    setAt<i64>(values, i, i64(leadingWord(usize(slice), u32(slice >> 32))) ^ flip);
  }
  const ofNull = load<i32>(term, L.TERM_NULLS_FIRST) ? i64.MIN_VALUE : i64.MAX_VALUE;
  for (let i = 0; anyNull && i < count; i++) {
    if (!load<u8>(scratch + i, SCRATCH_PRESENT)) setAt<i64>(values, i, ofNull);
  }
}

function mix(hashes: usize, i: i32, key: u64): void {
  setAt<u64>(hashes, i, (rotl<u64>(getAt<u64>(hashes, i), 32) ^ key) * SCRAMBLE);
}

/** A string is three parts: its first 16 bytes, and then its slice, or if it is no longer, its length. */
function readStringParts(scratch: usize, parts: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const slice = getAt<u64>(scratch + SCRATCH_VALUES, i);
    const length = u32(slice >> 32);
    const bytes = leadingBytes(usize(slice), length);
    setAt<i64>(parts, i, i64x2.extract_lane(bytes, 0));
    setAt<i64>(parts, CHUNK_KEYS + i, i64x2.extract_lane(bytes, 1));
    setAt<u64>(parts, 2 * CHUNK_KEYS + i, select<u64>(slice, length, length > 16));
    let hash = u64(i64x2.extract_lane(bytes, 0)) + rotl<u64>(i64x2.extract_lane(bytes, 1), 29);
    if (length > 16) hash += hashBytes(usize(slice) + 16, min(HASHED_BYTES, length) - 16, SCRAMBLE);
    mix(scratch + HASHES, i, hash ^ (hash >> 32));
  }
}

/** Fills PARTS, NULLS and HASHES for the chunk. Returns a bit for each part that may be a slice. */
function readGroups(scratch: usize, table: usize, groupTerms: i32, count: i32): u32 {
  clearVectors(scratch + HASHES, HOMES - HASHES);
  let slices: u32 = 0;
  for (let index = 0, part = 0; index < groupTerms; index++) {
    const term = termAt(table, index);
    const parts = scratch + PARTS + bytesOf<u64>(part * CHUNK_KEYS);
    const anyNull = readValues(scratch, table, term, scratch + ROWS, count, 0);
    for (let i = 0; anyNull && i < count; i++) {
      if (load<u8>(scratch + i, SCRATCH_PRESENT)) continue;
      setAt<u64>(scratch + SCRATCH_VALUES, i, 0);
      setAt<u32>(scratch + NULLS, i, getAt<u32>(scratch + NULLS, i) | (1 << index));
    }
    if (isStringTerm(term)) {
      readStringParts(scratch, parts, count);
      part += L.STRING_PARTS;
      slices |= 1 << (part - 1);
      continue;
    }
    copyLoosely(parts, scratch + SCRATCH_VALUES, bytesOf<u64>(count));
    for (let i = 0; i < count; i++) mix(scratch + HASHES, i, getAt<u64>(parts, i));
    part++;
  }
  return slices;
}

/** `own` has a cell's parts side by side, and `row` a row's, a chunk apart. */
function areEqual(own: usize, row: usize, parts: i32, slices: u32): bool {
  for (let part = 0; part < parts; part++) {
    const a = getAt<u64>(own, part);
    const b = getAt<u64>(row, part * CHUNK_KEYS);
    if (a == b) continue;
    const length = u32(a >> 32);
    if (!((slices >> part) & 1) || !length || length != u32(b >> 32)) return false;
    if (!equalBytes(usize(a), usize(b), length)) return false;
  }
  return true;
}

function isBeaten(cell: usize, limit: i32, value: i64): bool {
  return load<i32>(cell, L.GROUP_FILLED) == limit && value > load<i64>(cell, L.GROUP_VALUES);
}

/** A cell's rows lie after its parts, each at the place that its value has in the heap. */
function rowsAt(limit: i32, parts: i32): usize {
  return bytesOf<u64>(limit + parts) + L.GROUP_VALUES;
}

function cellBytes(limit: i32, parts: i32): usize {
  return rowsAt(limit, parts) + bytesOf<u32>(limit);
}

/** Adds a row to a cell's heap. If that is full, the value is less than its first, which leaves. */
function enter(cell: usize, rows: usize, limit: i32, value: i64, row: u32): void {
  const heap = cell + L.GROUP_VALUES;
  let at = load<i32>(cell, L.GROUP_FILLED);
  const isFull = at == limit;
  if (isFull) at = 0;
  else store<i32>(cell, at + 1, L.GROUP_FILLED);
  while (isFull ? 2 * at + 1 < limit : at > 0) {
    let next = isFull ? 2 * at + 1 : (at - 1) >> 1;
    if (isFull)
      next += i32(next + 1 < limit && getAt<i64>(heap, next + 1) > getAt<i64>(heap, next));
    if (isFull ? getAt<i64>(heap, next) <= value : getAt<i64>(heap, next) >= value) break;
    setAt<i64>(heap, at, getAt<i64>(heap, next));
    setAt<u32>(rows, at, getAt<u32>(rows, next));
    at = next;
  }
  setAt<i64>(heap, at, value);
  setAt<u32>(rows, at, row);
}

/** Starts a worker's prefilter: PREFILTER_INDEX bytes, then an entry and a cell for `most` groups. */
export function beginPrefilter(prefilter: usize, most: u32): void {
  clearBytes(prefilter + L.PREFILTER_INDEX, bytesOf<u32>(most));
  store<usize>(
    prefilter,
    prefilter + L.PREFILTER_INDEX + bytesOf<u32>(most),
    L.PREFILTER_NEXT_CELL,
  );
  store<u32>(prefilter, most, L.PREFILTER_GROUPS);
}

/**
 * Lists the rows of the chunk but those that the cell at the start of their search shows to be beaten.
 * Returns their number. These loops have no branch that waits for a cell, so their loads overlap.
 */
function listContenders(scratch: usize, prefilter: usize, limit: i32, parts: i32, count: i32): i32 {
  const homes = u64(load<u32>(prefilter, L.PREFILTER_GROUPS) - MAX_PROBES);
  const cells = scratch + CELLS;
  const differences = scratch + HASHES;
  for (let i = 0; i < count; i++) {
    const home =
      prefilter +
      L.PREFILTER_INDEX +
      bytesOf<u32>(i32(((getAt<u64>(scratch + HASHES, i) >> 32) * homes) >> 32));
    setAt<usize>(scratch + HOMES, i, home);
    setAt<usize>(cells, i, load<usize>(home));
  }
  for (let i = 0; i < count; i++) {
    const cell = getAt<usize>(cells, i);
    const isOpen = u32(cell == 0) | (load<i32>(cell, L.GROUP_FILLED) ^ limit);
    const mayStay = u32(getAt<i64>(scratch + SCRATCH_VALUES, i) <= load<i64>(cell, L.GROUP_VALUES));
    setAt<u64>(
      differences,
      i,
      isOpen | mayStay | (load<u32>(cell, L.GROUP_NULLS) ^ getAt<u32>(scratch + NULLS, i)),
    );
  }
  for (let part = 0; part < parts; part++) {
    const ownAt = bytesOf<u64>(limit + part) + L.GROUP_VALUES;
    const row = scratch + PARTS + bytesOf<u64>(part * CHUNK_KEYS);
    for (let i = 0; i < count; i++) {
      const difference = load<u64>(getAt<usize>(cells, i) + ownAt) ^ getAt<u64>(row, i);
      setAt<u64>(differences, i, getAt<u64>(differences, i) | difference);
    }
  }
  let listed = 0;
  for (let i = 0; i < count; i++) {
    setAt<i32>(cells, listed, i);
    listed += i32(getAt<u64>(differences, i) != 0);
  }
  return listed;
}

/**
 * Enters the rows [from, to). Each sets at most one row aside, as a sort key with its cell's address
 * above it. Returns their number.
 */
export function prefilterRows(
  scratch: usize,
  table: usize,
  groupTerms: i32,
  limit: i32,
  parts: i32,
  prefilter: usize,
  from: u32,
  to: u32,
  out: usize,
): i32 {
  const ownAt = bytesOf<u64>(limit) + L.GROUP_VALUES;
  let next = load<usize>(prefilter, L.PREFILTER_NEXT_CELL);
  let kept = 0;
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    numberFrom(scratch + ROWS, count, from);
    const slices = readGroups(scratch, table, groupTerms, count);
    readContest(scratch, table, termAt(table, groupTerms), scratch + ROWS, count);
    const contenders = listContenders(scratch, prefilter, limit, parts, count);
    for (let listed = 0; listed < contenders; listed++) {
      const i = getAt<i32>(scratch + CELLS, listed);
      const row = scratch + PARTS + bytesOf<u64>(i);
      const nulls = getAt<u32>(scratch + NULLS, i);
      let entry = getAt<usize>(scratch + HOMES, i);
      const last = entry + bytesOf<u32>(MAX_PROBES);
      let cell: usize = 0;
      for (; entry < last; entry += 4, cell = 0) {
        cell = load<usize>(entry);
        if (!cell) break;
        const mayMatch = load<u32>(cell, L.GROUP_NULLS) == nulls;
        if (mayMatch && inline.always(areEqual(cell + ownAt, row, parts, slices))) break;
      }
      const value = getAt<i64>(scratch + SCRATCH_VALUES, i);
      if (cell && isBeaten(cell, limit, value)) continue;
      if (!cell && entry < last) {
        cell = next;
        store<usize>(entry, cell);
        next += cellBytes(limit, parts);
        store<i32>(cell, 0, L.GROUP_FILLED);
        store<u32>(cell, nulls, L.GROUP_NULLS);
        for (let part = 0; part < parts; part++) {
          setAt<u64>(cell + ownAt, part, getAt<u64>(row, part * CHUNK_KEYS));
        }
      }
      let aside = from + i;
      if (cell) {
        const rows = cell + rowsAt(limit, parts);
        const isFull = load<i32>(cell, L.GROUP_FILLED) == limit;
        const largest = load<i64>(cell, L.GROUP_VALUES);
        if (!isFull || value < largest) {
          aside = load<u32>(rows);
          inline.always(enter(cell, rows, limit, value, from + i));
          if (!isFull || load<i64>(cell, L.GROUP_VALUES) < largest) continue;
        }
      }
      setAt<u64>(out, kept++, (u64(cell) << 32) | u64(aside));
    }
  }
  store<usize>(prefilter, next, L.PREFILTER_NEXT_CELL);
  return kept;
}

/** Once all rows are entered, keeps those set aside that are still not beaten, as bare rows. Returns their number. */
export function prefilterAgain(
  scratch: usize,
  table: usize,
  groupTerms: i32,
  limit: i32,
  sortKeys: usize,
  count: i32,
): i32 {
  let kept = 0;
  for (let done = 0; done < count; done += CHUNK_KEYS) {
    const chunk = min(CHUNK_KEYS, count - done);
    readContest(scratch, table, termAt(table, groupTerms), sortKeys + bytesOf<u64>(done), chunk);
    for (let i = 0; i < chunk; i++) {
      setAt<usize>(scratch + CELLS, i, usize(getAt<u64>(sortKeys, done + i) >> 32));
    }
    touch(scratch + CELLS, scratch + CELLS + bytesOf<u32>(chunk));
    for (let i = 0; i < chunk; i++) {
      const sortKey = getAt<u64>(sortKeys, done + i);
      const cell = usize(sortKey >> 32);
      setAt<u64>(sortKeys, kept, u32(sortKey));
      kept += i32(!cell || !isBeaten(cell, limit, getAt<i64>(scratch + SCRATCH_VALUES, i)));
    }
  }
  return kept;
}

/** Writes a sort key for each row in the cells. Returns their number. */
export function emptyPrefilter(prefilter: usize, limit: i32, parts: i32, out: usize): i32 {
  let cell = prefilter + L.PREFILTER_INDEX + bytesOf<u32>(load<u32>(prefilter, L.PREFILTER_GROUPS));
  let count = 0;
  for (; cell < load<usize>(prefilter, L.PREFILTER_NEXT_CELL); cell += cellBytes(limit, parts)) {
    for (let at = 0; at < load<i32>(cell, L.GROUP_FILLED); at++) {
      setAt<u64>(out, count++, getAt<u32>(cell + rowsAt(limit, parts), at));
    }
  }
  return count;
}
