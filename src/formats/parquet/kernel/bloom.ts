// Parquet's split-block Bloom filter, over XXH64 with a seed of 0.

import { getAt } from "../../../sort/kernel/memory";
import { loadUnsigned } from "../../../table/kernel/batch";

const P1: u64 = 0x9e3779b185ebca87;
const P2: u64 = 0xc2b2ae3d27d4eb4f;
const P3: u64 = 0x165667b19e3779f9;
const P4: u64 = 0x85ebca77c2b2ae63;
const P5: u64 = 0x27d4eb2f165667c5;

function round(sum: u64, word: u64): u64 {
  return rotl<u64>(sum + word * P2, 31) * P1;
}

/** One of the four sums over the stripes of 32 bytes. */
function lane(ptr: usize, length: u32, sum: u64): u64 {
  for (let at: u32 = 0; at + 32 <= length; at += 32) sum = round(sum, load<u64>(ptr + at));
  return sum;
}

function merge(hash: u64, sum: u64): u64 {
  return (hash ^ round(0, sum)) * P1 + P4;
}

function xxh64(ptr: usize, length: u32): u64 {
  let hash = P5;
  if (length >= 32) {
    const a = lane(ptr, length, P1 + P2);
    const b = lane(ptr + 8, length, P2);
    const c = lane(ptr + 16, length, 0);
    const d = lane(ptr + 24, length, 0 - P1);
    hash = rotl<u64>(a, 1) + rotl<u64>(b, 7) + rotl<u64>(c, 12) + rotl<u64>(d, 18);
    hash = merge(merge(merge(merge(hash, a), b), c), d);
  }
  hash += length;
  const end = ptr + length;
  for (ptr += length & ~31; ptr + 8 <= end; ptr += 8)
    hash = rotl<u64>(hash ^ round(0, load<u64>(ptr)), 27) * P1 + P4;
  for (; ptr + 4 <= end; ptr += 4)
    hash = rotl<u64>(hash ^ (u64(load<u32>(ptr)) * P1), 23) * P2 + P3;
  for (; ptr < end; ptr++) hash = rotl<u64>(hash ^ (u64(load<u8>(ptr)) * P5), 11) * P1;
  hash = (hash ^ (hash >> 33)) * P2;
  hash = (hash ^ (hash >> 29)) * P3;
  return hash ^ (hash >> 32);
}

function setBits(words: usize, hash: u64, salts: v128): void {
  const places = i32x4.shr_u(i32x4.mul(i32x4.splat(i32(hash)), salts), 27);
  store<i32>(words, load<i32>(words) | (1 << i32x4.extract_lane(places, 0)));
  store<i32>(words, load<i32>(words, 4) | (1 << i32x4.extract_lane(places, 1)), 4);
  store<i32>(words, load<i32>(words, 8) | (1 << i32x4.extract_lane(places, 2)), 8);
  store<i32>(words, load<i32>(words, 12) | (1 << i32x4.extract_lane(places, 3)), 12);
}

function insert(ptr: usize, length: u32, filter: usize, blocks: u32): void {
  const hash = xxh64(ptr, length);
  const block = filter + 32 * usize(((hash >> 32) * blocks) >> 32);
  setBits(block, hash, i32x4(0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d));
  setBits(block + 16, hash, i32x4(0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31));
}

/** Of plain values, or with a width of 0 of slices. A float's zero is entered with both signs. */
export function fillBloomFilter(
  values: usize,
  count: i32,
  width: u32,
  isFloat: bool,
  filter: usize,
  blocks: u32,
): void {
  for (let at = 0; at < count; at++) {
    const ptr = width ? values + at * width : usize(getAt<u64>(values, at));
    insert(ptr, width ? width : u32(getAt<u64>(values, at) >> 32), filter, blocks);
    if (!isFloat || loadUnsigned(ptr, width) << (65 - 8 * width)) continue;
    const sign = ptr + width - 1;
    store<u8>(sign, load<u8>(sign) ^ 128);
    insert(ptr, width, filter, blocks);
    store<u8>(sign, load<u8>(sign) ^ 128);
  }
}
