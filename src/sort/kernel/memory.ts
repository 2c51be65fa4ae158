// memory.copy and memory.fill leave WebAssembly for the runtime, which is slow on shared memory.

/** Copies upwards, so the ranges may overlap when `to` is below `from`. */
export function copyBytes(to: usize, from: usize, bytes: usize): void {
  let at: usize = 0;
  for (; at + 32 <= bytes; at += 32) {
    const first = v128.load(from + at);
    const second = v128.load(from + at, 16);
    v128.store(to + at, first);
    v128.store(to + at, second, 16);
  }
  for (; at + 8 <= bytes; at += 8) store<u64>(to + at, load<u64>(from + at));
  for (; at < bytes; at++) store<u8>(to + at, load<u8>(from + at));
}

/** Copies a multiple of 128 bytes between ranges that do not overlap. */
export function copyBlock(to: usize, from: usize, bytes: usize): void {
  for (const end = to + bytes; to < end; to += 128, from += 128) {
    v128.store(to, v128.load(from));
    v128.store(to, v128.load(from, 16), 16);
    v128.store(to, v128.load(from, 32), 32);
    v128.store(to, v128.load(from, 48), 48);
    v128.store(to, v128.load(from, 64), 64);
    v128.store(to, v128.load(from, 80), 80);
    v128.store(to, v128.load(from, 96), 96);
    v128.store(to, v128.load(from, 112), 112);
  }
}

export function clearBytes(to: usize, bytes: usize): void {
  fillKeys<u8>(to, i32(bytes), 0);
}

/** Zeroes `bytes`, rounded up to a multiple of 16. */
export function clearVectors(to: usize, bytes: usize): void {
  const zero = i32x4.splat(0);
  for (const end = to + bytes; to < end; to += 16) v128.store(to, zero);
}

export function fillKeys<T>(to: usize, count: i32, key: T): void {
  const end = to + bytesOf<T>(count);
  const keys = v128.splat<T>(key);
  for (; to + 16 <= end; to += 16) v128.store(to, keys);
  for (; to < end; to += sizeof<T>()) store<T>(to, key);
}

export function bytesOf<T>(count: i32): usize {
  return usize(count) << alignof<T>();
}

export function getAt<T>(arrayPtr: usize, index: i32): T {
  return load<T>(arrayPtr + bytesOf<T>(index));
}

/** Two keys as 64-bit lanes. */
export function loadPair<T>(ptr: usize): v128 {
  return sizeof<T>() == 8 ? v128.load(ptr) : v128.load32x2_s(ptr);
}

/** Up to eight bytes, as a number that orders as they do. WebAssembly swaps bytes only in a vector. */
export function leadingWord(ptr: usize, bytes: u32): u64 {
  const reversal = i8x16(7, 6, 5, 4, 3, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  const word = i64x2.extract_lane(i8x16.swizzle(v128.load64_zero(ptr), reversal), 0);
  return select<u64>(word & (u64.MAX_VALUE << (64 - 8 * min<u32>(8, bytes))), 0, bytes);
}

/** The first position in [from, limit) at which two strings differ, or else the larger bound. */
export function commonPrefix(a: usize, b: usize, from: u32, limit: u32): u32 {
  if (a != b) {
    for (let at = from; at < limit; at += 8) {
      const difference = load<u64>(a + at) ^ load<u64>(b + at);
      if (difference) return min(limit, at + u32(ctz<u64>(difference) >> 3));
    }
  }
  return max(from, limit);
}

export function setAt<T>(arrayPtr: usize, index: i32, value: T): void {
  store<T>(arrayPtr + bytesOf<T>(index), value);
}

export function addAt(arrayPtr: usize, index: i32, amount: i32): void {
  setAt<i32>(arrayPtr, index, getAt<i32>(arrayPtr, index) + amount);
}

export function bitAt(bitmapPtr: usize, index: u32): u32 {
  return (u32(load<u8>(bitmapPtr + (index >> 3))) >> (index & 7)) & 1;
}

export function bitLength(value: u64): i32 {
  return 64 - i32(clz<u64>(value));
}

/**
 * Brings bytes into the cache, at the full speed of a stream. A loop that works on them would stall the
 * stream at each mispredicted branch.
 */
export function fetch(ptr: usize, bytes: usize): void {
  for (; bytes >= 256; bytes -= 256, ptr += 256) {
    load<u8>(ptr);
    load<u8>(ptr, 64);
    load<u8>(ptr, 128);
    load<u8>(ptr, 192);
  }
}

/** A quarter of a usual second-level cache. */
const AHEAD_BYTES: usize = 1 << 18;

/** Fetches the start of a long range, and returns where that ends. */
export function fetchAhead(ptr: usize, end: usize): usize {
  const bytes = min(end - ptr, AHEAD_BYTES);
  fetch(ptr, bytes);
  return ptr + bytes;
}

/**
 * Brings 16 bytes at each of a list of addresses into the cache. WebAssembly has no prefetch, but a loop
 * that only loads keeps far more misses in flight than one that also works on what it reads.
 */
export function touch(list: usize, end: usize): void {
  const first = list;
  let seen = i32x4.splat(0);
  for (; list + 16 <= end; list += 16) {
    seen = v128.or(seen, v128.or(vectorAt(list), vectorAt(list + 4)));
    seen = v128.or(seen, v128.or(vectorAt(list + 8), vectorAt(list + 12)));
  }
  for (; list < end; list += 4) seen = v128.or(seen, vectorAt(list));
  // Keeps the loads from being optimised away.
  store<u32>(first, i32x4.extract_lane(seen, 0));
}

function vectorAt(addressPtr: usize): v128 {
  return v128.load(load<usize>(addressPtr));
}
