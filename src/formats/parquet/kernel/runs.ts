// Parquet's hybrid of run lengths and bit packing, which holds levels, dictionary codes and booleans.
// Whatever reads it gives -1 if the runs end too early. Outputs need OVERREAD bytes after them.

import { bytesOf, fillKeys, getAt, setAt } from "../../../sort/kernel/memory";

/** Up to this width, a value with its shift lies in one 32-bit lane. */
const LANE_BITS: u32 = 25;
/** The header of 63 packed groups, which is the most that one byte can state. */
const FULL_HEADER: u8 = 127;

/** The address after a varint, or 0 if it is cut off. */
export function varintEnd(ptr: usize, end: usize): usize {
  for (const last = min(end, ptr + 10); ptr < last; ptr++) if (load<i8>(ptr) >= 0) return ptr + 1;
  return 0;
}

export function varintAt(ptr: usize): u64 {
  let value: u64 = load<u8>(ptr) & 127;
  for (let shift: u64 = 7; load<i8>(ptr++) < 0; shift += 7)
    value |= u64(load<u8>(ptr) & 127) << shift;
  return value;
}

/** One of some packed values, which have 1 to 64 bits each. */
export function packedAt(ptr: usize, bits: u32, index: u32): u64 {
  const bit = u64(index) * bits;
  ptr += usize(bit >> 3);
  const spilled = (load<u64>(ptr, 8) << 1) << (63 - (bit & 7));
  return ((load<u64>(ptr) >> (bit & 7)) | spilled) & (u64.MAX_VALUE >> (64 - bits));
}

/** Four values that start at these bits. Lanes have no shifts of their own, so they are multiplied. */
function lanesAt(ptr: usize, starts: v128, mask: v128): v128 {
  const firsts = i32x4.mul(i32x4.shr_u(starts, 3), i32x4.splat(0x01010101));
  const bytes = i8x16.swizzle(v128.load(ptr), i32x4.add(firsts, i32x4.splat(0x03020100)));
  const shifts = v128.or(v128.and(starts, i32x4.splat(7)), i32x4.splat(0x08080800));
  const factors = i8x16.swizzle(i64x2(0x0102040810204080, 0), shifts);
  return v128.and(i32x4.shr_u(i32x4.mul(bytes, factors), 7), mask);
}

/** Writes the values [from, to), and returns the highest. */
function unpack<T>(ptr: usize, bits: u32, from: u32, to: u32, out: usize): u32 {
  const mask = i32x4.splat(i32(u32.MAX_VALUE >> (32 - bits)));
  const early = i32x4.mul(i32x4(0, 1, 2, 3), i32x4.splat(bits));
  const late = i32x4.add(early, i32x4.splat((4 * bits) & 7));
  let highest = i32x4.splat(0);
  while (from < to) {
    if (from & 7 || to - from < 8 || bits > LANE_BITS) {
      const value = u32(packedAt(ptr, bits, from++));
      store<T>(out, value as T);
      out += sizeof<T>();
      highest = i32x4.max_u(highest, i32x4.splat(value));
      continue;
    }
    const group = ptr + (from >> 3) * bits;
    const low = lanesAt(group, early, mask);
    const high = lanesAt(group + (bits >> 1), late, mask);
    const halves = i16x8.narrow_i32x4_u(low, high);
    if (sizeof<T>() == 4) v128.store(out, high, 16);
    if (sizeof<T>() == 1) v128.store(out, i8x16.narrow_i16x8_u(halves, halves));
    else v128.store(out, sizeof<T>() == 2 ? halves : low);
    highest = i32x4.max_u(highest, i32x4.max_u(low, high));
    from += 8;
    out += 8 * sizeof<T>();
  }
  highest = i32x4.max_u(highest, v128.shuffle<u64>(highest, highest, 1, 0));
  return max<u32>(i32x4.extract_lane(highest, 0), i32x4.extract_lane(highest, 1));
}

/** Writes a byte for each of the bits [from, to). */
export function unpackBits(ptr: usize, from: u32, to: u32, out: usize): void {
  unpack<u8>(ptr, 1, from, to, out);
}

/** The values of the run with this header, as far as the bytes from `ptr` on hold them. */
function lengthOfRun(header: u64, bits: u32, ptr: usize, end: usize): u64 {
  if (header & 1) return min(8 * (header >> 1), (8 * u64(end - ptr)) / bits);
  return end - ptr < (bits + 7) >> 3 ? 0 : header >> 1;
}

function endOfRun(header: u64, bits: u32, ptr: usize, end: usize): usize {
  const bytes = header & 1 ? min<u64>(header >> 1, end) * bits : (bits + 7) >> 3;
  return ptr + usize(min<u64>(bytes, end - ptr));
}

function repeatedAt(ptr: usize, bits: u32): u32 {
  return u32(packedAt(ptr, (bits + 7) & ~7, 0));
}

function read<T>(ptr: usize, end: usize, bits: u32, skip: u32, count: u32, out: usize): f64 {
  let highest: u32 = 0;
  if (bits == 0) fillKeys<T>(out, count, 0);
  while (bits > 0 && count > 0) {
    const body = varintEnd(ptr, end);
    if (body == 0) return -1;
    const header = varintAt(ptr);
    const length = lengthOfRun(header, bits, body, end);
    const from = u32(min<u64>(skip, length));
    const taken = u32(min<u64>(count, length - from));
    if (header & 1) highest = max(highest, unpack<T>(body, bits, from, from + taken, out));
    else if (taken > 0) {
      fillKeys<T>(out, taken, repeatedAt(body, bits) as T);
      highest = max(highest, repeatedAt(body, bits));
    }
    skip -= from;
    count -= taken;
    out += bytesOf<T>(taken);
    ptr = endOfRun(header, bits, body, end);
  }
  return highest;
}

/** Writes values of up to 32 `bits` in 1, 2 or 4 bytes each. Returns the highest, before it was cut. */
export function readRuns(
  ptr: usize,
  end: usize,
  bits: u32,
  skip: u32,
  count: u32,
  width: u32,
  out: usize,
): f64 {
  if (width == 1) return read<u8>(ptr, end, bits, skip, count, out);
  if (width == 2) return read<u16>(ptr, end, bits, skip, count, out);
  return read<u32>(ptr, end, bits, skip, count, out);
}

/**
 * Looks among `count` levels for those that are `level`. If there are more than `most`, it returns
 * `most` + 1 and the place of that one besides. Otherwise it returns how many there are.
 */
export function scanRuns(
  ptr: usize,
  end: usize,
  bits: u32,
  count: u32,
  level: u32,
  most: u32,
): f64 {
  let found: u32 = 0;
  for (let at: u32 = 0; at < count;) {
    const body = varintEnd(ptr, end);
    if (body == 0) return -1;
    const header = varintAt(ptr);
    const length = u32(min<u64>(count - at, lengthOfRun(header, bits, body, end)));
    if (header & 1) {
      for (let index: u32 = 0; index < length; index++) {
        found += u32(packedAt(body, bits, index) == level);
        if (found > most) return f64(found) + (at + index);
      }
    } else if (repeatedAt(body, bits) == level) {
      if (found + length > most) return f64(most + 1) + (at + most - found);
      found += length;
    }
    at += length;
    ptr = endOfRun(header, bits, body, end);
  }
  return found;
}

/** How many of `count` values equal the first. */
function leadingRun<T>(values: usize, count: u32): u32 {
  const first = v128.splat<T>(load<T>(values));
  let bytes: usize = 0;
  for (; bytes < bytesOf<T>(count); bytes += 16) {
    const differing = i8x16.bitmask(v128.ne<T>(v128.load(values + bytes), first));
    if (differing) return min(count, u32((bytes + ctz<i32>(differing)) >> alignof<T>()));
  }
  return count;
}

/** Packs eight values, two at a time. */
function pack<T>(values: usize, bits: u64, out: usize): void {
  let pending: u64 = 0;
  let filled: u64 = 0;
  for (let at = 0; at < 8; at += 2) {
    pending |= (u64(getAt<T>(values, at)) | (u64(getAt<T>(values, at + 1)) << bits)) << filled;
    filled += 2 * bits;
    store<u64>(out, pending);
    out += usize(filled >> 3);
    pending >>= filled & ~7;
    filled &= 7;
  }
}

function write<T>(values: usize, count: u32, bits: u32, start: usize): u32 {
  let out = start;
  // That of the packed run which is still open, if one is.
  let header: usize = 0;
  while (count > 0) {
    let taken = leadingRun<T>(values, count);
    if (taken >= 8 || count < 8) {
      let rest = 2 * taken;
      for (; rest > 127; rest >>= 7) store<u8>(out++, rest | 128);
      store<u8>(out++, rest);
      setAt<u32>(out, 0, u32(load<T>(values)));
      out += (bits + 7) >> 3;
      header = 0;
    } else {
      if (header == 0 || load<u8>(header) == FULL_HEADER) {
        header = out++;
        store<u8>(header, 1);
      }
      store<u8>(header, load<u8>(header) + 2);
      pack<T>(values, bits, out);
      out += bits;
      taken = 8;
    }
    values += bytesOf<T>(taken);
    count -= taken;
  }
  return u32(out - start);
}

/** Of values that have 1 or 4 bytes and up to 28 `bits`. Returns the bytes: at most 4 for each, and 8 more. */
export function writeRuns(values: usize, count: u32, width: u32, bits: u32, out: usize): u32 {
  return width == 1 ? write<u8>(values, count, bits, out) : write<u32>(values, count, bits, out);
}
