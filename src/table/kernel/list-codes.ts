// Gives each item of a list a code: a fixed number of bytes that compare as the item does. The codes
// lie as the items do, so a list's key is a slice of them, and compares as a string.

import { CHUNK_KEYS } from "../../sort/layout";
import { getAt } from "../../sort/kernel/memory";
import { STATS_HAS_NULL, STATS_MAX, STATS_MIN } from "../layout";
import { dataPtr, mainPtr } from "./batch";
import { readRange, stringValue } from "./key-values";
import { SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";

/** Widens the range in `stats` by the values [from, to) of a term that is no string. */
export function measureCodes(
  scratch: usize,
  term: usize,
  batch: usize,
  from: u32,
  to: u32,
  stats: usize,
): void {
  let low = load<i64>(stats, STATS_MIN);
  let high = load<i64>(stats, STATS_MAX);
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    if (readRange(scratch, term, batch, from, count)) store<i32>(stats, 1, STATS_HAS_NULL);
    for (let i = 0; i < count; i++) {
      if (!load<u8>(scratch + i, SCRATCH_PRESENT)) continue;
      const value = getAt<i64>(scratch + SCRATCH_VALUES, i);
      low = min(low, value);
      high = max(high, value);
    }
  }
  store<i64>(stats, low, STATS_MIN);
  store<i64>(stats, high, STATS_MAX);
}

/**
 * Writes one term's part of each code: the value less `least`, or `ofNull`, in 1, 2, 4 or 8 bytes.
 * Where those have no room for a null, a byte before them sets it apart.
 */
export function writeCodes(
  scratch: usize,
  term: usize,
  batch: usize,
  from: u32,
  to: u32,
  least: i64,
  ofNull: u64,
  width: u32,
  hasNullByte: bool,
  stride: usize,
  out: usize,
): void {
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    readRange(scratch, term, batch, from, count);
    for (let i = 0; i < count; i++, out += stride) {
      const present = load<u8>(scratch + i, SCRATCH_PRESENT);
      const code = select<u64>(
        u64(getAt<i64>(scratch + SCRATCH_VALUES, i) - least),
        ofNull,
        present,
      );
      if (hasNullByte) store<u8>(out, present ^ 1);
      const at = out + usize(hasNullByte);
      if (width == 1) store<u8>(at, u8(code));
      else if (width == 2) store<u16>(at, bswap<u16>(u16(code)));
      else if (width == 4) store<u32>(at, bswap<u32>(u32(code)));
      else store<u64>(at, bswap<u64>(code));
    }
  }
}

/** Writes a slice of `codes` for each of the lists [from, to). Without offsets, all have `size` items. */
export function sliceLists(
  batch: usize,
  node: i32,
  offsetWidth: usize,
  hasSizes: bool,
  size: u32,
  from: u32,
  to: u32,
  codes: usize,
  stride: u32,
  slices: usize,
): void {
  const offsets = mainPtr(batch, node);
  const sizes = dataPtr(batch, node);
  for (; from < to; from++, slices += 8) {
    let start = from * size;
    let length = size;
    if (offsetWidth) {
      const at = usize(from) * offsetWidth;
      start = load<u32>(offsets + at);
      length = hasSizes ? load<u32>(sizes + at) : load<u32>(offsets + at + offsetWidth) - start;
    }
    store<u64>(slices, stringValue(codes + start * stride, length * stride));
  }
}
