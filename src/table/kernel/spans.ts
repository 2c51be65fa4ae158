// Turns ordered sort keys into lists of spans, which say where their rows are.

import { bytesOf, getAt, setAt } from "../../sort/kernel/memory";
import { SPAN_BYTES, SPAN_LENGTH, SPAN_START, TABLE_BATCHES, TABLE_STARTS } from "../layout";
import { findBatch, rowMask } from "./batch";

export function writeSpan(span: usize, batch: usize, start: u32, length: u32): void {
  store<usize>(span, batch);
  store<u32>(span, start, SPAN_START);
  store<u32>(span, length, SPAN_LENGTH);
}

/** Writes a span for each sort key's row. */
export function spansOfRows(table: usize, sortKeys: usize, count: i32, span: usize): void {
  const mask = rowMask(table);
  const starts = load<usize>(table, TABLE_STARTS);
  const batches = load<usize>(table, TABLE_BATCHES);
  for (const end = sortKeys + bytesOf<u64>(count); sortKeys < end; sortKeys += 8) {
    const row = load<u32>(sortKeys) & mask;
    const batch = findBatch(table, row);
    writeSpan(span, getAt<usize>(batches, batch), row - getAt<u32>(starts, batch), 1);
    span += SPAN_BYTES;
  }
}

/** Writes a span for each batch that has some of the rows [from, to). Returns the next span. */
function spansOfRange(table: usize, from: u32, to: u32, span: usize): usize {
  const starts = load<usize>(table, TABLE_STARTS);
  for (; from < to; span += SPAN_BYTES) {
    const batch = findBatch(table, from);
    const length = min(to, getAt<u32>(starts, batch + 1)) - from;
    writeSpan(
      span,
      getAt<usize>(load<usize>(table, TABLE_BATCHES), batch),
      from - getAt<u32>(starts, batch),
      length,
    );
    from += length;
  }
  return span;
}

/** Writes `count` sort keys that name consecutive rows. `first` may have key bits. */
export function numberFrom(sortKeys: usize, count: i32, first: u64): void {
  let pair = i64x2(first, first + 1);
  for (const end = sortKeys + bytesOf<u64>(count & ~1); sortKeys < end; sortKeys += 16) {
    v128.store(sortKeys, pair);
    pair = i64x2.add(pair, i64x2.splat(2));
  }
  if (count & 1) store<u64>(sortKeys, i64x2.extract_lane(pair, 0));
}

/** How many of the sort keys name a row that does not follow the one before. There is at least one sort key. */
export function countJumps(table: usize, sortKeys: usize, count: i32): i32 {
  const mask = rowMask(table);
  const last = sortKeys + bytesOf<u64>(count - 1);
  const masks = i64x2.splat(mask);
  const ones = i32x4.splat(1);
  // Each match adds -1 to the low half of its lane. The high halves never match.
  let matches = i32x4.splat(0);
  for (; sortKeys + 16 <= last; sortKeys += 16) {
    const steps = i32x4.sub(
      v128.and(v128.load(sortKeys, 8), masks),
      v128.and(v128.load(sortKeys), masks),
    );
    matches = i32x4.add(matches, i32x4.eq(steps, ones));
  }
  const odd = i32(
    sortKeys < last && (load<u32>(sortKeys, 8) & mask) - (load<u32>(sortKeys) & mask) == 1,
  );
  return count - 1 - odd + i32x4.extract_lane(matches, 0) + i32x4.extract_lane(matches, 2);
}

/** As spansOfRows, but rows that follow one another share a span. Returns how many it wrote. */
export function spansOfRanges(table: usize, sortKeys: usize, count: i32, first: usize): u32 {
  const mask = rowMask(table);
  let span = first;
  for (const end = sortKeys + bytesOf<u64>(count); sortKeys < end;) {
    const from = load<u32>(sortKeys) & mask;
    let to = from + 1;
    for (sortKeys += 8; sortKeys < end && (load<u32>(sortKeys) & mask) == to; sortKeys += 8) to++;
    span = spansOfRange(table, from, to, span);
  }
  return u32(span - first) / SPAN_BYTES;
}

/**
 * Covers the sort keys' rows with few spans: one range in each cell of 2^shift rows. `cells` is scratch
 * for two u32 each. `order` gets each row's place among those covered. Returns the number of spans,
 * or -1 if they would cover more than `most` rows. There is at most one for each cell and batch.
 */
export function coverRows(
  table: usize,
  sortKeys: usize,
  count: i32,
  shift: u32,
  cells: usize,
  cellCount: i32,
  order: usize,
  first: usize,
  most: u32,
): i32 {
  const mask = rowMask(table);
  const end = cells + bytesOf<u64>(cellCount);
  for (let cell = cells; cell < end; cell += 8) store<u64>(cell, u32.MAX_VALUE);
  for (let i = 0; i < count; i++) {
    const row = u32(getAt<u64>(sortKeys, i)) & mask;
    const cell = cells + ((row >> shift) << 3);
    store<u32>(cell, min(load<u32>(cell), row));
    store<u32>(cell, max(load<u32>(cell, 4), row + 1), 4);
  }
  let span = first;
  let covered: u32 = 0;
  for (let cell = cells; cell < end; cell += 8) {
    const from = load<u32>(cell);
    const to = load<u32>(cell, 4);
    if (to == 0) continue;
    if (to - from > most - covered) return -1;
    span = spansOfRange(table, from, to, span);
    store<u32>(cell, covered - from);
    covered += to - from;
  }
  for (let i = 0; i < count; i++) {
    const row = u32(getAt<u64>(sortKeys, i)) & mask;
    setAt<u32>(order, i, row + load<u32>(cells + ((row >> shift) << 3)));
  }
  return i32(span - first) / SPAN_BYTES;
}
