// Puts right keys that lie within a few places of where they belong.

import { bytesOf } from "./memory";

/** Keys that insertion sorts faster than another round would, even in their worst order. */
export const INSERTION_KEYS = 24;
/** From this many keys on, sweeping two halves at once pays for mending the seam. */
export const SWEEP_KEYS = 256;
/** The integers from SWEEP_LEAST on, over SWEEP_RANGE, are the bits of ascending normal floats. */
export const SWEEP_LEAST: i64 = i64(1) << 52;
export const SWEEP_RANGE: u64 = u64(1) << 62;

/**
 * Insertion sort from `from` into `to`, which may be the same. The two largest keys so far wait
 * in registers, so a key that is at most two places late costs no branch.
 */
export function insertInto<T>(to: usize, from: usize, count: i32): void {
  if (count < 2) {
    if (count == 1) store<T>(to, load<T>(from));
    return;
  }
  let second = min<T>(load<T>(from), load<T>(from, sizeof<T>()));
  let largest = max<T>(load<T>(from), load<T>(from, sizeof<T>()));
  let written = (sizeof<T>() == 8 ? i64.MIN_VALUE : i32.MIN_VALUE) as T;
  let out = to;
  const end = from + bytesOf<T>(count);
  for (from += 2 * sizeof<T>(); from < end; from += sizeof<T>()) {
    const key = load<T>(from);
    const low = min<T>(key, second);
    const high = max<T>(key, second);
    second = min<T>(high, largest);
    largest = max<T>(high, largest);
    if (low >= written) {
      store<T>(out, low);
      written = low;
    } else {
      let hole = out;
      do {
        store<T>(hole, load<T>(hole - sizeof<T>()));
        hole -= sizeof<T>();
      } while (hole > to && load<T>(hole - sizeof<T>()) > low);
      store<T>(hole, low);
    }
    out += sizeof<T>();
  }
  store<T>(out, second);
  store<T>(out, largest, sizeof<T>());
}

/** Moves the key at `at` down among the sorted keys that start at `first`. */
function sink(first: usize, at: usize): void {
  const key = load<i64>(at);
  for (; at > first && load<i64>(at - 8) > key; at -= 8) store<i64>(at, load<i64>(at - 8));
  store<i64>(at, key);
}

function loadBoth(ptr: usize, half: usize): v128 {
  return v128.load64_lane(ptr + half, v128.load64_zero(ptr), 1);
}

function storeBoth(ptr: usize, half: usize, keys: v128): void {
  v128.store64_lane(ptr, keys, 0);
  v128.store64_lane(ptr + half, keys, 1);
}

/**
 * As insertInto, for 64-bit keys in slots of at most INSERTION_KEYS, which `from` holds less
 * `base` so that they compare as floats. Floats have a vector minimum and maximum, and integers
 * do not. Each lane takes one half, and keeps its three largest keys so far in registers.
 */
export function sweepInto(to: usize, from: usize, count: i32, base: i64): void {
  const half = bytesOf<i64>(count >> 1);
  const bases = i64x2.splat(base);
  const lower = f64x2.pmin(loadBoth(from, half), loadBoth(from + 8, half));
  const upper = f64x2.pmax(loadBoth(from, half), loadBoth(from + 8, half));
  const middle = f64x2.pmax(lower, loadBoth(from + 16, half));
  let third = f64x2.pmin(lower, loadBoth(from + 16, half));
  let second = f64x2.pmin(middle, upper);
  let largest = f64x2.pmax(middle, upper);
  let written = f64x2.splat(0);
  let at: usize = 0;
  for (; at + 24 < half; at += 8) {
    const key = loadBoth(from + at + 24, half);
    const low = f64x2.pmin(key, third);
    third = f64x2.pmin(f64x2.pmax(key, third), second);
    second = f64x2.pmin(f64x2.pmax(key, second), largest);
    largest = f64x2.pmax(key, largest);
    storeBoth(to + at, half, i64x2.add(low, bases));
    if (v128.any_true(f64x2.lt(low, written))) {
      sink(to, to + at);
      sink(to + half, to + half + at);
    }
    written = f64x2.pmax(written, low);
  }
  storeBoth(to + at, half, i64x2.add(third, bases));
  storeBoth(to + at + 8, half, i64x2.add(second, bases));
  storeBoth(to + at + 16, half, i64x2.add(largest, bases));

  if (count & 1) {
    store<i64>(to + 2 * half, load<i64>(from + 2 * half) + base);
    sink(to + half, to + 2 * half);
  }
  // One slot may straddle the halves.
  for (at = half; at < half + bytesOf<i64>(INSERTION_KEYS); at += 8) sink(to, to + at);
}
