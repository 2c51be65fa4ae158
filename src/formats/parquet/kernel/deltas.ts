// Reads DELTA_BINARY_PACKED, and rebuilds the strings of DELTA_BYTE_ARRAY.

import { copyBytes, getAt } from "../../../sort/kernel/memory";
import { copyLoosely } from "../../../table/kernel/batch";
import { packedAt, varintAt, varintEnd } from "./runs";

// The state of a reader, which takes 64 bytes.
const NEXT_VALUE = 0;
const LEAST_DELTA = 8;
/** Values that have yet to be read. */
const LEFT = 16;
const MINIBLOCKS = 20;
const MINIBLOCK_LENGTH = 24;
/** The current miniblock: its bits, the deltas that were taken from it, and the address of its width. */
const PACKED = 28;
const TAKEN = 32;
const WIDTH = 36;
const WIDTHS_END = 40;

function signedAt(ptr: usize): i64 {
  const folded = varintAt(ptr);
  return i64(folded >> 1) ^ -i64(folded & 1);
}

function beginBlock(state: usize, ptr: usize): void {
  const widths = varintEnd(ptr, ptr + 10);
  store<i64>(state, signedAt(ptr), LEAST_DELTA);
  store<usize>(state, widths, WIDTH);
  store<usize>(state, widths + load<u32>(state, MINIBLOCKS), WIDTHS_END);
  store<usize>(state, load<usize>(state, WIDTHS_END), PACKED);
}

/** Checks all the blocks, which must hold `least` values or more. Returns where they end, or -1. */
export function beginDeltas(state: usize, ptr: usize, end: usize, least: u32): f64 {
  const second = varintEnd(ptr, end);
  const third = second ? varintEnd(second, end) : 0;
  const fourth = third ? varintEnd(third, end) : 0;
  const blocks = fourth ? varintEnd(fourth, end) : 0;
  if (blocks == 0) return -1;
  const block = varintAt(ptr);
  const miniblocks = varintAt(second);
  const count = varintAt(third);
  if (count < least || (count | block | miniblocks) >> 31 || miniblocks == 0) return -1;
  const length = block / miniblocks;
  if (length == 0 || block % (8 * miniblocks)) return -1;
  ptr = blocks;
  // The first value stands in the header.
  for (let left = i64(count) - 1; left > 0;) {
    let width = varintEnd(ptr, end);
    if (width == 0 || end - width < miniblocks) return -1;
    ptr = width + usize(miniblocks);
    for (const last = ptr; width < last && left > 0; width++, left -= length) {
      const bits = u64(load<u8>(width));
      if (bits > 64 || min<u64>(left, length) * bits > 8 * u64(end - ptr)) return -1;
      ptr += usize(min<u64>((length * bits) >> 3, end - ptr));
    }
  }
  store<i64>(state, signedAt(fourth), NEXT_VALUE);
  store<u32>(state, u32(count), LEFT);
  store<u32>(state, u32(miniblocks), MINIBLOCKS);
  store<u32>(state, u32(length), MINIBLOCK_LENGTH);
  store<u32>(state, 0, TAKEN);
  if (count > 1) beginBlock(state, blocks);
  return ptr;
}

/** Writes the next values in `width` bytes each, which is 0 to skip them. */
export function readDeltas(state: usize, count: u32, width: u32, out: usize): void {
  const length = load<u32>(state, MINIBLOCK_LENGTH);
  let value = load<i64>(state, NEXT_VALUE);
  // Each value is followed by the delta that leads to the next, but for the last of all.
  const left = load<u32>(state, LEFT) - count;
  const endsAll = count > 0 && left == 0;
  store<u32>(state, left, LEFT);
  for (count -= u32(endsAll); count > 0;) {
    if (load<u32>(state, TAKEN) == length) {
      const spent = load<usize>(state, WIDTH);
      store<usize>(state, load<usize>(state, PACKED) + (length >> 3) * load<u8>(spent), PACKED);
      store<usize>(state, spent + 1, WIDTH);
      store<u32>(state, 0, TAKEN);
      if (spent + 1 == load<usize>(state, WIDTHS_END))
        beginBlock(state, load<usize>(state, PACKED));
    }
    const packed = load<usize>(state, PACKED);
    const bits = u32(load<u8>(load<usize>(state, WIDTH)));
    const least = load<i64>(state, LEAST_DELTA);
    const from = load<u32>(state, TAKEN);
    const to = min(length, from + count);
    if ((bits | width) == 0) value += least * (to - from);
    for (let at = from; at < to && (bits | width) != 0; at++, out += width) {
      store<i64>(out, value);
      value += least + (bits ? packedAt(packed, bits, at) : 0);
    }
    store<u32>(state, to, TAKEN);
    count -= to - from;
  }
  if (endsAll) store<i64>(out, value);
  store<i64>(state, value, NEXT_VALUE);
}

/**
 * Each string is a prefix of the one before, and a suffix. `last` holds that one, after a u32 with its
 * length, and has room for all suffixes. They go to `out` unless that is 0. False if a prefix is too long.
 */
export function joinPrefixes(
  prefixes: usize,
  suffixes: usize,
  count: i32,
  last: usize,
  out: usize,
): bool {
  for (let at = 0; at < count; at++) {
    const prefix = getAt<u32>(prefixes, at);
    const suffix = getAt<u64>(suffixes, at);
    if (prefix > load<u32>(last)) return false;
    const length = prefix + u32(suffix >> 32);
    copyBytes(last + 4 + prefix, usize(suffix), usize(suffix >> 32));
    store<u32>(last, length);
    if (out == 0) continue;
    copyLoosely(out, last + 4, length);
    store<u64>(suffixes + 8 * at, (u64(length) << 32) | out);
    out += length;
  }
  return true;
}
