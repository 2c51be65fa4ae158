// Keys with few distinct values are counted in a hash table, and written out anew in order. Counting
// changes no key, so it can be given up at any point.

import { SCRATCH_WORKSPACE, MAX_COUNTED_VALUES, WORKSPACE_BYTES } from "../layout";
import { sortBaseCase, sortValues } from "./base-case";
import { addAt, bytesOf, clearVectors, fetchAhead, fillKeys, getAt, setAt } from "./memory";
import { drawSample } from "./sampling";
import { SCRAMBLE } from "./scramble";
import { scratchAt } from "./step";

const SAMPLE = 2048;
/** Keys after which those that are not in their home cells are seen to, in a loop of their own. */
const CHUNK = 2048;
const CELL_BITS = 16;
/** A value's own bits, and at COUNT how often it came. An empty cell is all zeros. */
const CELL_BYTES = 16;
const COUNT = 8;
const TABLE_BYTES = CELL_BYTES << CELL_BITS;

// From the workspace's end downwards, clear of the base case that sorts the values.
const TABLE = (SCRATCH_WORKSPACE + WORKSPACE_BYTES - TABLE_BYTES) & ~63;
/** The values that have taken a cell. The value 0 needs none to be taken. */
const TAKEN = TABLE - 64;
const VALUES = TAKEN - 8 * (MAX_COUNTED_VALUES + 16);
/** u32 for each of the sorted values: where its copies end. */
const ENDS = VALUES - 4 * (MAX_COUNTED_VALUES + 16);

/** Chao's estimate of the number of distinct values, from those that a sample has once and twice. */
export function estimateValues<T>(scratch: usize, keys: usize, count: i32): f64 {
  const sample = scratch + VALUES;
  drawSample<T>(scratch, keys, count, sample, SAMPLE);
  sortBaseCase<T>(scratch, sample, SAMPLE);
  let seen: f64 = 0;
  let once: f64 = 0;
  let twice: f64 = 0;
  for (let from = 0, to = 1; to <= SAMPLE; to++) {
    if (to < SAMPLE && getAt<T>(sample, to) == getAt<T>(sample, from)) continue;
    seen++;
    once += f64(to - from == 1);
    twice += f64(to - from == 2);
    from = to;
  }
  return seen + (once * (once - 1)) / (2 * (twice + 1));
}

export function beginCounting(scratch: usize): void {
  clearVectors(scratch + TAKEN, TABLE - TAKEN + TABLE_BYTES);
}

function homeOf(value: u64): usize {
  return usize(((value ^ (value >> 29)) * SCRAMBLE) >> (64 - CELL_BITS)) * CELL_BYTES;
}

/** The offset of the value's cell, or of the empty one that it would take. */
function placeOf(scratch: usize, value: u64): usize {
  let place = homeOf(value);
  while (load<u64>(scratch + place, TABLE) != value && load<u32>(scratch + place, TABLE + COUNT))
    place = (place + CELL_BYTES) & (TABLE_BYTES - 1);
  return place;
}

/** False if the value is one too many. */
function enter(scratch: usize, place: usize, value: u64, count: i32): bool {
  const cell = scratch + TABLE + place;
  if (load<u64>(cell) != value) {
    if (load<i32>(scratch, TAKEN) == MAX_COUNTED_VALUES) return false;
    addAt(scratch + TAKEN, 0, 1);
    store<u64>(cell, value);
  }
  addAt(cell + COUNT, 0, count);
  return true;
}

/** Counts a value that is in its home cell, and lists any other. Returns the end of the list. */
function countAtHome(scratch: usize, value: u64, strays: usize): usize {
  const cell = scratch + inline.always(homeOf(value));
  if (load<u64>(cell, TABLE) == value) {
    store<u32>(cell, load<u32>(cell, TABLE + COUNT) + 1, TABLE + COUNT);
    return strays;
  }
  store<u64>(strays, value);
  return strays + 8;
}

/** Returns the end of the list, at VALUES, of those that are still to be counted. */
function countChunk<T>(scratch: usize, ptr: usize, end: usize): usize {
  let strays = scratch + VALUES;
  for (; ptr + 4 * sizeof<T>() <= end; ptr += 4 * sizeof<T>()) {
    strays = inline.always(countAtHome(scratch, load<T>(ptr), strays));
    strays = inline.always(countAtHome(scratch, load<T>(ptr, sizeof<T>()), strays));
    strays = inline.always(countAtHome(scratch, load<T>(ptr, 2 * sizeof<T>()), strays));
    strays = inline.always(countAtHome(scratch, load<T>(ptr, 3 * sizeof<T>()), strays));
  }
  for (; ptr < end; ptr += sizeof<T>(), strays += 8) store<i64>(strays, load<T>(ptr));
  return strays;
}

/** False if there are too many values, or if they collide so often that sorting is faster. */
export function countKeys<T>(scratch: usize, ptr: usize, count: i32): bool {
  let spareSteps = 2 * count + MAX_COUNTED_VALUES;
  let fetched = ptr;
  for (const end = ptr + bytesOf<T>(count); ptr < end; ptr += bytesOf<T>(CHUNK)) {
    if (ptr >= fetched) fetched = fetchAhead(ptr, end);
    const straysEnd = countChunk<T>(scratch, ptr, min(end, ptr + bytesOf<T>(CHUNK)));
    for (let stray = scratch + VALUES; stray < straysEnd; stray += 8) {
      const value = load<u64>(stray);
      const place = inline.always(placeOf(scratch, value));
      spareSteps -= i32(((place - homeOf(value)) & (TABLE_BYTES - 1)) / CELL_BYTES);
      if (spareSteps < 0 || !inline.always(enter(scratch, place, value, 1))) return false;
    }
  }
  return true;
}

/** Adds the other workers' counts to the lead's, and sorts the values. False if they are too many. */
export function joinCounts<T>(lead: usize, workers: i32): bool {
  for (let index = 1; index < workers; index++) {
    const table = scratchAt(lead, index) + TABLE;
    for (let cell = table; cell < table + TABLE_BYTES; cell += CELL_BYTES) {
      const count = load<i32>(cell, COUNT);
      const value = load<u64>(cell);
      if (count && !enter(lead, placeOf(lead, value), value, count)) return false;
    }
  }
  const values = lead + VALUES;
  let distinct = 0;
  for (let cell = lead + TABLE; cell < lead + TABLE + TABLE_BYTES; cell += CELL_BYTES)
    if (load<i32>(cell, COUNT)) setAt<T>(values, distinct++, load<T>(cell));
  sortValues<T>(lead, values, distinct);
  for (let at = 0, end = 0; at < distinct; at++) {
    end += load<i32>(lead + placeOf(lead, u64(getAt<T>(values, at))), TABLE + COUNT);
    setAt<i32>(lead + ENDS, at, end);
  }
  return true;
}

/** Writes the places [from, to) of the result. */
export function writeCounted<T>(lead: usize, keys: usize, from: i32, to: i32): void {
  for (let at = 0; from < to; at++) {
    const end = min(to, getAt<i32>(lead + ENDS, at));
    if (end <= from) continue;
    fillKeys<T>(keys + bytesOf<T>(from), end - from, getAt<T>(lead + VALUES, at));
    from = end;
  }
}
