// Checks on the contents of uploaded buffers, whose sizes the caller has checked. Each returns
// the index of the first bad value, or -1.

import { INLINE_VIEW_BYTES, NODE_DATA_BYTES, NODE_INDEX_WIDTH, NODE_LENGTH } from "../layout";
import { bitAt } from "../../sort/kernel/memory";
import { dataPtr, isValid, loadUnsigned, mainPtr, nodeAt, viewedPtr } from "./batch";

function lengthOf(batch: usize, node: i32): u32 {
  return load<u32>(nodeAt(batch, node), NODE_LENGTH);
}

export function countOnes(bitmap: usize, length: u32): u32 {
  let ones: u32 = 0;
  let index: u32 = 0;
  for (; index + 64 <= length; index += 64)
    ones += u32(popcnt<u64>(load<u64>(bitmap + (index >> 3))));
  for (; index < length; index++) ones += bitAt(bitmap, index);
  return ones;
}

/** The quick test, which says nothing of where the fault is. False for fewer than four values. */
function riseWithin(offsets: usize, width: u32, length: u32, highest: u64): bool {
  const last = offsets + length * width;
  if (length < 4 || loadUnsigned(last, width) > highest) return false;
  // Each half of a wide offset must not fall, and the last one's upper half is zero.
  let sound = i32x4.ge_u(v128.load(last - 16 + width), v128.load(last - 16));
  for (; offsets + 16 <= last; offsets += 16) {
    sound = v128.and(sound, i32x4.ge_u(v128.load(offsets + width), v128.load(offsets)));
  }
  return i32x4.all_true(sound);
}

/** Offsets must not fall, and must stay within [0, limit]. */
export function findBadOffset(batch: usize, node: i32, width: u32, limit: u32): i32 {
  const offsets = mainPtr(batch, node);
  const length = lengthOf(batch, node);
  const highest = width == 4 ? min<u64>(limit, i32.MAX_VALUE) : u64(limit);
  if (riseWithin(offsets, width, length, highest)) return -1;
  let previous: u64 = 0;
  for (let index: u32 = 0; index <= length; index++) {
    const offset = loadUnsigned(offsets + index * width, width);
    if (offset < previous || offset > highest) return index;
    previous = offset;
  }
  return -1;
}

export function findBadIndex(batch: usize, node: i32, limit: u32): i32 {
  const indices = mainPtr(batch, node);
  const width = load<u32>(nodeAt(batch, node), NODE_INDEX_WIDTH);
  const length = lengthOf(batch, node);
  // A vector of bytes or of 16-bit indices is passed over if none of them reaches the limit.
  const last =
    width == 1 ? i8x16.splat(i8(min(256, limit) - 1)) : i16x8.splat(i16(min(65536, limit) - 1));
  for (let index: u32 = 0; index < length; index++) {
    const vector = v128.load(indices + index * width);
    const beyond = width == 1 ? i8x16.sub_sat_u(vector, last) : i16x8.sub_sat_u(vector, last);
    if (width <= 2 && limit > 0 && !v128.any_true(beyond)) index += (16 >> (width - 1)) - 1;
    else if (loadUnsigned(indices + index * width, width) >= limit && isValid(batch, node, index))
      return index;
  }
  return -1;
}

/** The end of the ASCII that starts at `ptr`. It may lie past `end`. */
function skipAscii(ptr: usize, end: usize): usize {
  for (; ptr < end; ptr += 16) {
    const high = i8x16.bitmask(v128.load(ptr));
    if (high) return ptr + ctz<i32>(high);
  }
  return ptr;
}

/** The number of leading bytes that are whole characters of UTF-8. */
export function validTextBytes(start: usize, length: u32): f64 {
  const end = start + length;
  let ptr = skipAscii(start, end);
  for (; ptr < end; ptr = skipAscii(ptr, end)) {
    const lead = u32(load<u8>(ptr));
    const size: u32 = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || end - ptr < size) break;
    let point = lead & (0x7f >> size);
    let i: u32 = 1;
    for (; i < size && (load<u8>(ptr + i) & 0xc0) == 0x80; i++) {
      point = (point << 6) | (load<u8>(ptr + i) & 0x3f);
    }
    if (i < size) break;
    if (size == 3 && (point < 0x800 || point - 0xd800 < 0x800)) break;
    if (size == 4 && point - 0x10000 >= 0x100000) break;
    ptr += size;
  }
  return f64(min(ptr, end) - start);
}

function isUtf8(ptr: usize, end: usize): bool {
  return skipAscii(ptr, end) >= end || validTextBytes(ptr, u32(end - ptr)) == f64(end - ptr);
}

/** Whether no string starts inside a character. Call after findBadOffset. */
export function startCharacters(batch: usize, node: i32, width: u32): bool {
  const data = dataPtr(batch, node);
  let offsets = mainPtr(batch, node);
  const last = offsets + lengthOf(batch, node) * width;
  const end = load<u32>(last);
  let isInside = 0;
  for (; offsets < last; offsets += width) {
    const start = load<u32>(offsets);
    isInside |= i32(load<i8>(data + start) < -64) & i32(start < end);
  }
  return !isInside;
}

/** Call after findBadOffset. */
export function findBadText(batch: usize, node: i32, width: u32): i32 {
  const offsets = mainPtr(batch, node);
  const data = dataPtr(batch, node);
  const length = lengthOf(batch, node);
  for (let index: u32 = 0; index < length; index++) {
    const offset = offsets + index * width;
    if (!isValid(batch, node, index)) continue;
    if (!isUtf8(data + load<u32>(offset), data + load<u32>(offset + width))) return index;
  }
  return -1;
}

/** The bytes that the views name in their buffers. For a bad view, -1 less its index. */
export function measureViews(batch: usize, node: i32): f64 {
  const bufferCount = load<u32>(nodeAt(batch, node), NODE_DATA_BYTES) >> 3;
  const count = lengthOf(batch, node);
  let named: u64 = 0;
  for (let index: u32 = 0; index < count; index++) {
    const view = mainPtr(batch, node) + (index << 4);
    const length = load<u32>(view);
    if (length <= u32(INLINE_VIEW_BYTES) || !isValid(batch, node, index)) continue;
    const buffer = load<u32>(view, 8);
    const sound =
      buffer < bufferCount &&
      i32(length | load<u32>(view, 12)) >= 0 &&
      length + load<u32>(view, 12) <= load<u32>(dataPtr(batch, node) + (buffer << 3), 4) &&
      load<u32>(viewedPtr(batch, node, view)) == load<u32>(view, 4);
    if (!sound) return -1 - f64(index);
    named += length;
  }
  return f64(named);
}

/** Call after measureViews. */
export function findBadViewText(batch: usize, node: i32): i32 {
  const count = lengthOf(batch, node);
  for (let index: u32 = 0; index < count; index++) {
    if (!isValid(batch, node, index)) continue;
    const view = mainPtr(batch, node) + (index << 4);
    const bytes = viewedPtr(batch, node, view);
    if (!isUtf8(bytes, bytes + load<u32>(view))) return index;
  }
  return -1;
}
