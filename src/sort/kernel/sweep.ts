// Insertion sort without branches. Each lane of a vector takes one half of the keys, and keeps its
// six largest so far in registers. Keys are shifted so that they compare as floats, because floats
// have a vector minimum and maximum and 64-bit integers do not.

import { INSERTION_KEYS } from "./insertion";
import { bytesOf, loadPair } from "./memory";

/** From this many keys on, sweeping pays for mending the ends and the seam. */
const SWEEP_KEYS = 48;
/** The integers from LEAST on, over SWEEP_RANGE, are the bits of ascending normal floats. */
const SWEEP_RANGE: u64 = u64(1) << 62;
const LEAST: i64 = i64(1) << 52;
const HELD_KEYS = 6;

export function isSwept(count: i32, range: u64): bool {
  return count >= SWEEP_KEYS && range < SWEEP_RANGE;
}

/** Moves each key of [at, end) down among the sorted keys that start at `first`. */
function sink<T>(first: usize, at: usize, end: usize): void {
  for (; at < end; at += sizeof<T>()) {
    const key = load<T>(at);
    let hole = at;
    for (; hole > first && load<T>(hole - sizeof<T>()) > key; hole -= sizeof<T>()) {
      store<T>(hole, load<T>(hole - sizeof<T>()));
    }
    store<T>(hole, key);
  }
}

/** Writes two keys to each half. The first lanes of `a` and `b` go to the first half. */
function storePairs<T>(ptr: usize, half: usize, a: v128, b: v128, bases: v128): void {
  a = i64x2.add(a, bases);
  b = i64x2.add(b, bases);
  if (sizeof<T>() == 8) {
    v128.store(ptr, v128.shuffle<u64>(a, b, 0, 2));
    v128.store(ptr + half, v128.shuffle<u64>(a, b, 1, 3));
  } else {
    v128.store64_lane(ptr, v128.shuffle<u32>(a, b, 0, 4, 1, 5), 0);
    v128.store64_lane(ptr + half, v128.shuffle<u32>(a, b, 2, 6, 3, 7), 0);
  }
}

/**
 * Sorts SWEEP_KEYS keys or more from `from` into `to`. They are in ordered slots of at most
 * INSERTION_KEYS, and within SWEEP_RANGE above `low`. Returns how often a key came too late for
 * the registers.
 */
export function sweepInto<T>(to: usize, from: usize, count: i32, low: i64): i32 {
  const pair = bytesOf<T>(2);
  const half = bytesOf<T>(2 * (count >> 2));
  const bases = i64x2.splat(low - LEAST);
  // The registers start below every key. What they give up first is left out.
  let held0 = f64x2.splat(0);
  let held1 = held0;
  let held2 = held0;
  let held3 = held0;
  let held4 = held0;
  let held5 = held0;
  let written = held0;
  const filled = from + bytesOf<T>(HELD_KEYS);
  let out = to;
  let misses = 0;
  for (let at = from, end = from + half; at < end; at += pair) {
    const front = loadPair<T>(at);
    const back = loadPair<T>(at + half);
    const a = i64x2.sub(v128.shuffle<u64>(front, back, 0, 2), bases);
    const b = i64x2.sub(v128.shuffle<u64>(front, back, 1, 3), bases);
    const first = f64x2.pmin(a, held0);
    held0 = f64x2.pmin(f64x2.pmax(a, held0), held1);
    held1 = f64x2.pmin(f64x2.pmax(a, held1), held2);
    held2 = f64x2.pmin(f64x2.pmax(a, held2), held3);
    held3 = f64x2.pmin(f64x2.pmax(a, held3), held4);
    held4 = f64x2.pmin(f64x2.pmax(a, held4), held5);
    held5 = f64x2.pmax(a, held5);
    const second = f64x2.pmin(b, held0);
    held0 = f64x2.pmin(f64x2.pmax(b, held0), held1);
    held1 = f64x2.pmin(f64x2.pmax(b, held1), held2);
    held2 = f64x2.pmin(f64x2.pmax(b, held2), held3);
    held3 = f64x2.pmin(f64x2.pmax(b, held3), held4);
    held4 = f64x2.pmin(f64x2.pmax(b, held4), held5);
    held5 = f64x2.pmax(b, held5);
    if (at < filled) continue;
    storePairs<T>(out, half, first, second, bases);
    const before = f64x2.pmax(written, first);
    const late = v128.or(f64x2.lt(first, written), f64x2.lt(second, before));
    written = f64x2.pmax(before, second);
    if (i64x2.bitmask(late)) {
      misses++;
      sink<T>(to, out, out + pair);
      sink<T>(to + half, out + half, out + half + pair);
    }
    out += pair;
  }
  storePairs<T>(out, half, held0, held1, bases);
  storePairs<T>(out + pair, half, held2, held3, bases);
  storePairs<T>(out + 2 * pair, half, held4, held5, bases);
  const bytes = bytesOf<T>(count);
  for (let at = half << 1; at < bytes; at += sizeof<T>()) store<T>(to + at, load<T>(from + at));
  sink<T>(to, out, to + half);
  sink<T>(to + half, out + half, to + bytes);
  // One slot may straddle the halves.
  sink<T>(to, to + half, to + half + bytesOf<T>(INSERTION_KEYS));
  return misses;
}
