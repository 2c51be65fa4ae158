// Hashing and comparing strings.

import { SCRAMBLE } from "../../sort/kernel/scramble";

/** Up to eight bytes, of which `left` count. */
function wordAt(ptr: usize, left: u32): u64 {
  return load<u64>(ptr) & (u64.MAX_VALUE >> (64 - 8 * min<u32>(8, left)));
}

export function hashBytes(ptr: usize, length: u32, seed: u64): i32 {
  let hash = seed + length;
  for (let at: u32 = 0; at < length; at += 8) {
    hash = (hash ^ wordAt(ptr + at, length - at)) * SCRAMBLE;
    hash = (hash ^ (hash >> 32)) * (seed | 1);
    hash ^= hash >> 29;
  }
  return i32((hash * SCRAMBLE) >> 33);
}

/** The first 16 bytes of a string, padded with zeros. Short strings are compared so with no branch. */
export function leadingBytes(ptr: usize, length: u32): v128 {
  const places = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(ptr), i8x16.gt_s(i8x16.splat(i8(min<u32>(16, length))), places));
}

export function hashLeading(ptr: usize, length: u32, seed: u64): u64 {
  const bytes = leadingBytes(ptr, length);
  let hash = (u64(i64x2.extract_lane(bytes, 0)) ^ seed) * SCRAMBLE;
  hash = (hash ^ (hash >> 32)) * (seed | 1) + u64(i64x2.extract_lane(bytes, 1));
  hash = (hash ^ (hash >> 32)) * SCRAMBLE;
  return (hash ^ (hash >> 29)) * SCRAMBLE;
}

export function equalBytes(a: usize, b: usize, length: u32): bool {
  for (let at: u32 = 0; at < length; at += 8) {
    if (wordAt(a + at, length - at) != wordAt(b + at, length - at)) return false;
  }
  return true;
}
