// Reads one key term for up to CHUNK_KEYS rows into the scratch area. A number becomes an i64 that orders
// as the key should, direction included. A string becomes its address and, above it, its length.

import { SCRATCH_IDS } from "../../sort/layout";
import * as L from "../layout";
import { SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";
import { bitAt, bytesOf, fetch, getAt, setAt, touch } from "../../sort/kernel/memory";
import {
  copyLoosely,
  dataPtr,
  entryAt,
  findBatch,
  mainPtr,
  nodeAt,
  rowMask,
  viewedPtr,
} from "./batch";
import { readIntervals } from "./intervals";
import { countJumps, numberFrom } from "./spans";

/** Rows further apart than this share no cache lines. */
const SCATTERED_SPACING = 8;
/** Where rows come in ranges of this many, one touch for each cache line is enough. */
const RANGE_ROWS = 4;
/** Rows that are read in turn are brought into the cache so many at a time. */
const FETCHED_ROWS: u32 = 8192;

export function termAt(table: usize, index: i32): usize {
  return load<usize>(table, L.TABLE_TERMS) + usize(index) * L.TERM_BYTES;
}

export function isStringTerm(term: usize): bool {
  return load<i32>(term, L.TERM_KIND) >= L.TERM_STRING;
}

export function stringValue(ptr: usize, length: u32): u64 {
  return (u64(length) << 32) | u64(ptr);
}

// Each reader replaces the indices into one batch, at [values, end), with their values.

function readIntegers(term: usize, main: usize, values: usize, end: usize): void {
  const stride = load<usize>(term, L.TERM_STRIDE);
  const unused = i64(64 - 8 * load<i32>(term, L.TERM_WIDTH));
  let flip: i64 = load<i32>(term, L.TERM_KIND) == L.TERM_UNSIGNED ? i64.MIN_VALUE : 0;
  if (load<i32>(term, L.TERM_DESCENDING)) flip = ~flip;
  for (main += load<usize>(term, L.TERM_SKIP); values < end; values += 8) {
    store<i64>(
      values,
      ((load<i64>(main + load<usize>(values) * stride) << unused) ^ flip) >> unused,
    );
  }
}

function readFloats(term: usize, main: usize, values: usize, end: usize): void {
  const width = load<usize>(term, L.TERM_WIDTH);
  const unused = u64(64 - 8 * width);
  const infinity: i64 = width == 8 ? i64(0x7ff) << 52 : width == 4 ? 0x7f800000 : 0x7c00;
  const nan = load<i32>(term, L.TERM_NANS_FIRST) ? -infinity - 1 : infinity + 1;
  const flip = -i64(load<i32>(term, L.TERM_DESCENDING));
  for (; values < end; values += 8) {
    const bits = load<i64>(main + load<usize>(values) * width) << unused;
    const magnitude = (bits & i64.MAX_VALUE) >> unused;
    // Negating the magnitude makes the two zeros one.
    const negative = (bits >> 63) ^ flip;
    store<i64>(values, select<i64>(nan, (magnitude ^ negative) - negative, magnitude > infinity));
  }
}

function readStrings(term: usize, main: usize, data: usize, values: usize, end: usize): void {
  const stride = load<usize>(term, L.TERM_STRIDE);
  const lineEnd = load<u32>(term, L.TERM_LINE_END);
  const dropped = min<u32>(1, lineEnd);
  for (let value = values; value < end; value += 8) {
    const offsets = main + load<usize>(value) * stride;
    const start = load<u32>(offsets);
    store<u64>(value, stringValue(data + start, load<u32>(offsets + stride) - start - dropped));
  }
  for (; lineEnd > 1 && values < end; values += 8) {
    const length = load<u32>(values, 4);
    const hasReturn = length > 0 && load<u8>(load<usize>(values) + length - 1) == 0x0d;
    store<u32>(values, length - u32(hasReturn), 4);
  }
}

function readNeighbouringStrings(
  offsets: usize,
  stride: usize,
  data: usize,
  values: usize,
  count: i32,
  dropped: u32,
): void {
  const last = values + bytesOf<u64>(count - 1);
  const base = i64x2.splat(u64(data) - (u64(dropped) << 32));
  for (; values < last; values += 16, offsets += 2 * stride) {
    const starts = stride == 8 ? v128.load(offsets) : v128.load32x2_u(offsets);
    const ends = stride == 8 ? v128.load(offsets, 8) : v128.load32x2_u(offsets, 4);
    v128.store(values, i64x2.add(i64x2.shl(i64x2.sub(ends, starts), 32), i64x2.add(starts, base)));
  }
  if (values > last) return;
  const start = load<u32>(offsets);
  store<u64>(values, stringValue(data + start, load<u32>(offsets + stride) - start - dropped));
}

function validityOf(batch: usize, node: i32): usize {
  return load<usize>(nodeAt(batch, node), L.NODE_VALIDITY);
}

/** Of indices that are not null. False if any names a null. */
function readRanks(term: usize, batch: usize, index: u32, values: usize, count: i32): bool {
  const node = load<i32>(term, L.TERM_NODE);
  const map = load<usize>(nodeAt(batch, node), L.NODE_ENTRY_MAP);
  const stride = load<u32>(nodeAt(batch, node), L.NODE_INDEX_WIDTH);
  const mask = u32(u64.MAX_VALUE >> (64 - 8 * stride));
  const indices = mainPtr(batch, node) + index * stride;
  const ranks = load<usize>(term, L.TERM_RANKS);
  const flip = -load<i32>(term, L.TERM_DESCENDING);
  let all = 0;
  for (let at = 0; at < count; at++) {
    const position = load<u32>(indices + at * stride) & mask;
    const rank = getAt<i32>(ranks, map ? getAt<u32>(map, position) : position);
    setAt<i64>(values, at, rank ^ flip);
    all |= rank;
  }
  return all >= 0;
}

/** A derived key takes its nulls from its source, and a struct's field also from the structs around it. */
function parentAt(term: usize, parent: i32): i32 {
  return getAt<i32>(load<usize>(term, L.TERM_PARENTS), parent);
}

/** For `count` rows of one batch that follow one another. False unless they are of a usual kind. */
function readNeighbours(term: usize, batch: usize, index: u32, values: usize, count: i32): bool {
  const node = load<i32>(term, L.TERM_NODE);
  const kind = load<i32>(term, L.TERM_KIND);
  const stride = load<usize>(term, L.TERM_STRIDE);
  if (validityOf(batch, node)) return false;
  for (let parent = 0; parent < load<i32>(term, L.TERM_PARENT_COUNT); parent++) {
    if (validityOf(batch, parentAt(term, parent))) return false;
  }
  const lineEnd = load<u32>(term, L.TERM_LINE_END);
  if (kind == L.TERM_STRING && lineEnd <= 1) {
    const offsets = mainPtr(batch, node) + usize(index) * stride;
    readNeighbouringStrings(offsets, stride, dataPtr(batch, node), values, count, lineEnd);
    return true;
  }
  if (kind == L.TERM_ENTRY) return readRanks(term, batch, index, values, count);
  if (kind == L.TERM_SLICE) {
    copyLoosely(values, mainPtr(batch, node) + (index << 3), bytesOf<u64>(count));
    return true;
  }
  if (kind == L.TERM_SIGNED && stride < 8) {
    const first = mainPtr(batch, node) + usize(index) * stride;
    const unused = i64(64 - 8 * stride);
    const flip = -i64(load<i32>(term, L.TERM_DESCENDING));
    for (let at = 0; at < count; at++)
      setAt<i64>(values, at, ((load<i64>(first + usize(at) * stride) << unused) >> unused) ^ flip);
    return true;
  }
  if (kind > L.TERM_FLOAT || stride != 8) return false;
  const end = values + bytesOf<u64>(count);
  const distance = mainPtr(batch, node) + (index << 3) - values;
  const flip = i64x2.splat(-i64(load<i32>(term, L.TERM_DESCENDING)));
  if (kind != L.TERM_FLOAT) {
    const bits = v128.xor(flip, i64x2.splat(kind == L.TERM_UNSIGNED ? i64.MIN_VALUE : 0));
    for (; values < end; values += 16)
      v128.store(values, v128.xor(v128.load(values + distance), bits));
    return true;
  }
  const infinity = i64(0x7ff) << 52;
  const nan = i64x2.splat(load<i32>(term, L.TERM_NANS_FIRST) ? -infinity - 1 : infinity + 1);
  const magnitudes = i64x2.splat(i64.MAX_VALUE);
  for (; values < end; values += 16) {
    const bits = v128.load(values + distance);
    const negative = v128.xor(i64x2.lt_s(bits, i64x2.splat(0)), flip);
    const key = i64x2.sub(v128.xor(v128.and(bits, magnitudes), negative), negative);
    v128.store(values, v128.bitselect(nan, key, f64x2.ne(bits, bits)));
  }
  return true;
}

/** Notes which of the scratch area's rows [from, to) a node has no value for. Returns 0 if there is any. */
function readValidity(scratch: usize, batch: usize, node: i32, from: i32, to: i32): u32 {
  const validity = validityOf(batch, node);
  let allPresent: u32 = 1;
  for (let i = from; validity && i < to; i++) {
    const valid = bitAt(batch + validity, u32(getAt<u64>(scratch + SCRATCH_VALUES, i)));
    store<u8>(scratch + i, valid & load<u8>(scratch + i, SCRATCH_PRESENT), SCRATCH_PRESENT);
    allPresent &= valid;
  }
  return allPresent;
}

/** Reads the rows [from, to) of the scratch area, which all lie in `batch`. Returns true on any null. */
function readRun(scratch: usize, term: usize, batch: usize, from: i32, to: i32): bool {
  const values = scratch + SCRATCH_VALUES;
  const present = scratch + SCRATCH_PRESENT;
  const node = load<i32>(term, L.TERM_NODE);
  let allPresent = readValidity(scratch, batch, node, from, to);
  for (let parent = 0; parent < load<i32>(term, L.TERM_PARENT_COUNT); parent++) {
    allPresent &= readValidity(scratch, batch, parentAt(term, parent), from, to);
  }

  const kind = load<i32>(term, L.TERM_KIND);
  const main = mainPtr(batch, node);
  const first = values + bytesOf<u64>(from);
  const end = values + bytesOf<u64>(to);
  if (kind == L.TERM_SIGNED || kind == L.TERM_UNSIGNED) readIntegers(term, main, first, end);
  else if (kind == L.TERM_FLOAT) readFloats(term, main, first, end);
  else if (kind == L.TERM_STRING) readStrings(term, main, dataPtr(batch, node), first, end);
  else if (kind == L.TERM_SLICE) {
    for (let at = first; at < end; at += 8)
      store<u64>(at, load<u64>(main + (load<usize>(at) << 3)));
  } else if (kind == L.TERM_DAYS || kind == L.TERM_NANOSECONDS)
    readIntervals(term, main, first, end);
  else if (kind == L.TERM_PRESENCE) for (let at = first; at < end; at += 8) store<u64>(at, 0);
  else {
    const descending = load<u32>(term, L.TERM_DESCENDING);
    // A null's view or index is unchecked, so it is never followed.
    for (let i = from; i < to; i++) {
      if (!load<u8>(present + i)) continue;
      const index = u32(getAt<u64>(values, i));
      if (kind == L.TERM_VIEW) {
        const view = main + (index << 4);
        setAt<u64>(values, i, stringValue(viewedPtr(batch, node, view), load<u32>(view)));
      } else if (kind == L.TERM_ENTRY || kind == L.TERM_RANK) {
        const rank =
          kind == L.TERM_RANK
            ? getAt<i32>(main, index)
            : getAt<i32>(load<usize>(term, L.TERM_RANKS), entryAt(batch, node, index));
        setAt<i64>(values, i, rank ^ -i32(descending));
        store<u8>(present + i, u32(rank != L.NULL_RANK));
        allPresent &= u32(rank != L.NULL_RANK);
      } else if (kind == L.TERM_BOOL) {
        setAt<u64>(values, i, bitAt(main, index) ^ descending);
      } else if (kind == L.TERM_NON_ZERO) {
        setAt<u64>(values, i, u32(load<u8>(main + index) != 0) ^ descending);
      } else if (kind == L.TERM_FIXED_STRING) {
        const width = load<u32>(term, L.TERM_WIDTH);
        setAt<u64>(values, i, stringValue(main + index * width, width));
      }
    }
  }
  return !allPresent;
}

function presumePresent(scratch: usize, count: i32): void {
  for (let i = 0; i < count; i += 16) v128.store(scratch + i, i8x16.splat(1), SCRATCH_PRESENT);
}

function fetchRows(term: usize, batch: usize, index: u32): void {
  const node = load<i32>(term, L.TERM_NODE);
  const stride = load<usize>(term, L.TERM_STRIDE);
  const rows = min(FETCHED_ROWS, load<u32>(nodeAt(batch, node), L.NODE_LENGTH) - index);
  fetch(mainPtr(batch, node) + usize(index) * stride, usize(rows) * stride);
}

/** As readValues, for `count` values of one batch that follow one another. */
export function readRange(scratch: usize, term: usize, batch: usize, index: u32, count: i32): bool {
  presumePresent(scratch, count);
  if (index % FETCHED_ROWS < u32(count)) fetchRows(term, batch, index);
  if (readNeighbours(term, batch, index, scratch + SCRATCH_VALUES, count)) return false;
  numberFrom(scratch + SCRATCH_VALUES, count, index);
  return readRun(scratch, term, batch, 0, count);
}

/** Brings every `step`th row's value, offset or view into the cache, before they are read in turn. */
function touchRows(
  scratch: usize,
  table: usize,
  term: usize,
  sortKeys: usize,
  count: i32,
  step: i32,
): void {
  const mask = rowMask(table);
  const node = load<i32>(term, L.TERM_NODE);
  const stride = load<usize>(term, L.TERM_STRIDE);
  let list = scratch + SCRATCH_IDS;
  for (let i = 0; i < count; i += step, list += 4) {
    const row = u32(getAt<u64>(sortKeys, i)) & mask;
    const batch = findBatch(table, row);
    const index = row - getAt<u32>(load<usize>(table, L.TABLE_STARTS), batch);
    const main = mainPtr(getAt<usize>(load<usize>(table, L.TABLE_BATCHES), batch), node);
    store<usize>(list, main + usize(index) * stride);
  }
  touch(scratch + SCRATCH_IDS, list);
}

/** As touchRows, for the bytes from `offset` on of the strings that have been read. */
function touchStrings(scratch: usize, count: i32, step: i32, offset: u32): void {
  let list = scratch + SCRATCH_IDS;
  for (let i = 0; i < count; i += step, list += 4) {
    const value = scratch + SCRATCH_VALUES + bytesOf<u64>(i);
    const text = load<usize>(value) + min(offset, load<u32>(value, 4));
    store<usize>(list, select<usize>(text, scratch, load<u8>(scratch + i, SCRATCH_PRESENT)));
  }
  touch(scratch + SCRATCH_IDS, list);
}

/**
 * Fills SCRATCH_VALUES and SCRATCH_PRESENT for the rows that `sortKeys` name. Returns true on any null.
 * `offset` is where the caller will read in each string.
 */
export function readValues(
  scratch: usize,
  table: usize,
  term: usize,
  sortKeys: usize,
  count: i32,
  offset: u32,
): bool {
  presumePresent(scratch, count);
  const mask = rowMask(table);
  const first = load<u32>(sortKeys) & mask;
  const reach = (u32(getAt<u64>(sortKeys, count - 1)) & mask) - first;
  const jumps = countJumps(table, sortKeys, count);
  const scattered = reach > u32(SCATTERED_SPACING * count) && count > 2;
  const step = RANGE_ROWS * jumps > count ? 1 : SCATTERED_SPACING;
  if (scattered && load<usize>(term, L.TERM_STRIDE))
    touchRows(scratch, table, term, sortKeys, count, step);
  let anyNull = false;
  // The rows of a tie ascend, so neighbours tend to share a batch.
  for (let from = 0; from < count;) {
    const batch = findBatch(table, u32(getAt<u64>(sortKeys, from)) & mask);
    const start = getAt<u32>(load<usize>(table, L.TABLE_STARTS), batch);
    const rows = getAt<u32>(load<usize>(table, L.TABLE_STARTS), batch + 1) - start;
    const batchPtr = getAt<usize>(load<usize>(table, L.TABLE_BATCHES), batch);
    let to = from;
    if (jumps == 0) {
      const index = first + from - start;
      if (
        from == 0 &&
        index + count <= rows &&
        readNeighbours(term, batchPtr, index, scratch + SCRATCH_VALUES, count)
      )
        break;
      to += i32(min<u32>(count - from, rows - index));
      numberFrom(scratch + SCRATCH_VALUES + bytesOf<u64>(from), to - from, index);
    }
    for (; to < count; to++) {
      const index = (u32(getAt<u64>(sortKeys, to)) & mask) - start;
      if (index >= rows) break;
      setAt<u64>(scratch + SCRATCH_VALUES, to, index);
    }
    if (readRun(scratch, term, batchPtr, from, to)) anyNull = true;
    from = to;
  }
  if (scattered && isStringTerm(term)) touchStrings(scratch, count, step, offset);
  return anyNull;
}

/** As readValues. Unless `first` is NUMBERED, the sort keys are yet to be written, for the rows from there on. */
export function readChunk(
  scratch: usize,
  table: usize,
  term: usize,
  sortKeys: usize,
  first: i32,
  count: i32,
  offset: u32,
): bool {
  if (first != L.NUMBERED) {
    const batch = findBatch(table, first);
    const starts = load<usize>(table, L.TABLE_STARTS);
    if (u32(first + count) <= getAt<u32>(starts, batch + 1)) {
      const batchPtr = getAt<usize>(load<usize>(table, L.TABLE_BATCHES), batch);
      return readRange(scratch, term, batchPtr, first - getAt<u32>(starts, batch), count);
    }
    numberFrom(sortKeys, count, first);
  }
  return readValues(scratch, table, term, sortKeys, count, offset);
}
