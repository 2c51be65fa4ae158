// Moves values between the forms that pages and batches give them. A slice names a string, as its
// address and above that its length. Outputs need OVERREAD bytes after them.

import { bitAt, clearVectors, fillKeys, getAt, setAt } from "../../../sort/kernel/memory";
import { copyLoosely } from "../../../table/kernel/batch";
import { INLINE_VIEW_BYTES } from "../../../table/layout";

function setSlice(slices: usize, index: i32, ptr: usize, length: u32): void {
  setAt<u64>(slices, index, (u64(length) << 32) | ptr);
}

/** A typed array's own fill takes shared memory a byte at a time. */
export function fillBytes(ptr: usize, count: i32, byte: u8): void {
  fillKeys<u8>(ptr, count, byte);
}

/** Of strings that each follow their length. False if they run past the end. */
export function slicePlain(ptr: usize, end: usize, skip: i32, count: i32, slices: usize): bool {
  for (let at = -skip; at < count; at++) {
    const length = load<u32>(ptr);
    if (u64(length) + 4 > end - ptr) return false;
    if (at >= 0) setSlice(slices, at, ptr + 4, length);
    ptr += 4 + length;
  }
  return true;
}

/** Of strings that lie end to end from `ptr` on. Returns their bytes, which may be more than there are. */
export function sliceLengths(lengths: usize, count: i32, ptr: usize, slices: usize): f64 {
  let bytes: u64 = 0;
  for (let at = 0; at < count; at++) {
    const length = getAt<u32>(lengths, at);
    setSlice(slices, at, ptr + usize(bytes), length);
    bytes += length;
  }
  return f64(bytes);
}

export function sliceOffsets(
  offsets: usize,
  width: u32,
  count: i32,
  data: usize,
  slices: usize,
): void {
  for (let at = 0; at < count; at++, offsets += width)
    setSlice(
      slices,
      at,
      data + load<u32>(offsets),
      load<u32>(offsets + width) - load<u32>(offsets),
    );
}

/** Of views that name one buffer. */
export function sliceViews(views: usize, count: i32, data: usize, slices: usize): void {
  for (let at = 0; at < count; at++, views += 16) {
    const isInline = load<u32>(views) <= u32(INLINE_VIEW_BYTES);
    setSlice(slices, at, isInline ? views + 4 : data + load<u32>(views, 12), load<u32>(views));
  }
}

/** Returns their bytes, and writes their lengths unless `lengths` is 0. */
export function measureSlices(slices: usize, count: i32, lengths: usize): f64 {
  let bytes: u64 = 0;
  for (let at = 0; at < count; at++) {
    const length = getAt<u64>(slices, at) >> 32;
    if (lengths) setAt<u32>(lengths, at, u32(length));
    bytes += length;
  }
  return f64(bytes);
}

/** Copies each string after a `gap` of 0 or 4 bytes, which holds its length. */
export function joinSlices(slices: usize, count: i32, gap: u32, out: usize): void {
  for (let at = 0; at < count; at++) {
    const slice = getAt<u64>(slices, at);
    const length = u32(slice >> 32);
    store<u32>(out, length);
    copyLoosely(out + gap, usize(slice), length);
    out += gap + length;
  }
}

/** Writes one offset more than there are lengths. */
export function sumLengths(lengths: usize, count: i32, width: u32, out: usize): void {
  let sum: u64 = 0;
  for (let at = 0; at <= count; at++, out += width) {
    store<u64>(out, sum);
    sum += getAt<u32>(lengths, at);
  }
}

/** Puts the values where the bitmap has a 1, and zeros elsewhere. */
export function spreadValues(
  values: usize,
  width: u32,
  bitmap: usize,
  length: u32,
  out: usize,
): void {
  for (let at: u32 = 0; at < length; at++, out += width) {
    const bit = bitAt(bitmap, at);
    if (width <= 8) store<u64>(out, load<u64>(values) & -u64(bit));
    else if (bit) copyLoosely(out, values, width);
    else clearVectors(out, width);
    values += bit * width;
  }
}

/** Reads BYTE_STREAM_SPLIT, whose streams lie `stride` bytes apart. */
export function joinStreams(ptr: usize, stride: u32, width: u32, count: u32, out: usize): void {
  for (let byte: u32 = 0; byte < width; byte++, ptr += stride) {
    for (let at: u32 = 0; at < count; at++) store<u8>(out + at * width + byte, load<u8>(ptr + at));
  }
}
