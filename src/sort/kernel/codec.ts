// The sort sees only signed integers in ascending order. A value becomes one, and back, through
//
//   key = (fold(bits) ^ flip) + rotation
//
// `fold` inverts a negative float's magnitude. `flip` turns unsigned into signed and descending
// into ascending. `rotation` wraps the NaNs of one end around to join those of the other. Each
// step is a bijection, so every value comes back with the bits it had.

import { LANE_FLIP, LANE_FOLD, LANE_ROTATION } from "../layout";
import { bytesOf } from "./memory";

function fold<T>(bits: T, mask: T): T {
  return (bits ^ ((bits >> ((sizeof<T>() * 8 - 1) as T)) & mask)) as T;
}

function foldVector<T>(bits: v128, mask: v128): v128 {
  return v128.xor(bits, v128.and(v128.lt<T>(bits, i32x4.splat(0)), mask));
}

function toKey<T>(lane: usize, bits: T): T {
  const folded = fold<T>(bits, load<T>(lane, LANE_FOLD));
  return ((folded ^ load<T>(lane, LANE_FLIP)) + load<T>(lane, LANE_ROTATION)) as T;
}

export function fromKey<T>(lane: usize, key: T): T {
  const folded = ((key - load<T>(lane, LANE_ROTATION)) ^ load<T>(lane, LANE_FLIP)) as T;
  return fold<T>(folded, load<T>(lane, LANE_FOLD));
}

/** The key at `ptr`, where `raw` says that it is not encoded yet. */
export function readKey<T>(lane: usize, ptr: usize, raw: bool): T {
  return raw ? toKey<T>(lane, load<T>(ptr)) : load<T>(ptr);
}

function isIdentity(lane: usize): bool {
  return !(
    load<i64>(lane, LANE_FOLD) |
    load<i64>(lane, LANE_FLIP) |
    load<i64>(lane, LANE_ROTATION)
  );
}

function encodeVector<T>(bits: v128, mask: v128, flip: v128, rotation: v128): v128 {
  return v128.add<T>(v128.xor(foldVector<T>(bits, mask), flip), rotation);
}

function decodeVector<T>(keys: v128, mask: v128, flip: v128, rotation: v128): v128 {
  return foldVector<T>(v128.xor(v128.sub<T>(keys, rotation), flip), mask);
}

export function encodeKeys<T>(lane: usize, ptr: usize, count: i32): void {
  if (isIdentity(lane)) return;
  const end = ptr + bytesOf<T>(count);
  const mask = v128.splat<T>(load<T>(lane, LANE_FOLD));
  const flip = v128.splat<T>(load<T>(lane, LANE_FLIP));
  const rotation = v128.splat<T>(load<T>(lane, LANE_ROTATION));
  for (; ptr + 64 <= end; ptr += 64) {
    v128.store(ptr, encodeVector<T>(v128.load(ptr), mask, flip, rotation));
    v128.store(ptr, encodeVector<T>(v128.load(ptr, 16), mask, flip, rotation), 16);
    v128.store(ptr, encodeVector<T>(v128.load(ptr, 32), mask, flip, rotation), 32);
    v128.store(ptr, encodeVector<T>(v128.load(ptr, 48), mask, flip, rotation), 48);
  }
  for (; ptr < end; ptr += sizeof<T>()) store<T>(ptr, toKey<T>(lane, load<T>(ptr)));
}

export function decodeKeys<T>(lane: usize, ptr: usize, count: i32): void {
  if (isIdentity(lane)) return;
  const end = ptr + bytesOf<T>(count);
  const mask = v128.splat<T>(load<T>(lane, LANE_FOLD));
  const flip = v128.splat<T>(load<T>(lane, LANE_FLIP));
  const rotation = v128.splat<T>(load<T>(lane, LANE_ROTATION));
  for (; ptr + 64 <= end; ptr += 64) {
    v128.store(ptr, decodeVector<T>(v128.load(ptr), mask, flip, rotation));
    v128.store(ptr, decodeVector<T>(v128.load(ptr, 16), mask, flip, rotation), 16);
    v128.store(ptr, decodeVector<T>(v128.load(ptr, 32), mask, flip, rotation), 32);
    v128.store(ptr, decodeVector<T>(v128.load(ptr, 48), mask, flip, rotation), 48);
  }
  for (; ptr < end; ptr += sizeof<T>()) store<T>(ptr, fromKey<T>(lane, load<T>(ptr)));
}
