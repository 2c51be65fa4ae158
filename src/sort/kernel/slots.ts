// A counting sort's three passes. A key's slot is `((key - low) * factor) >>> shift`, and has a u32.

import { bytesOf } from "./memory";

function visit<T>(slots: usize, key: T, low: T, factor: T, shift: T, scatters: bool): void {
  const slot = slots + (usize(((key - low) * factor) >>> shift) << 2);
  const to = load<usize>(slot);
  store<usize>(slot, to + (scatters ? sizeof<T>() : 1));
  if (scatters) store<T>(to, key);
}

/**
 * Counts the keys of each slot. If it `scatters`, it writes each key to its slot instead, which then
 * holds the address of its end. Inline it, so that no loop tests that flag.
 */
export function visitKeys<T>(
  ptr: usize,
  end: usize,
  slots: usize,
  low: T,
  factor: T,
  shift: T,
  scatters: bool,
): void {
  for (; ptr + 8 * sizeof<T>() <= end; ptr += 8 * sizeof<T>()) {
    visit<T>(slots, load<T>(ptr), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 2 * sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 3 * sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 4 * sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 5 * sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 6 * sizeof<T>()), low, factor, shift, scatters);
    visit<T>(slots, load<T>(ptr, 7 * sizeof<T>()), low, factor, shift, scatters);
  }
  for (; ptr < end; ptr += sizeof<T>()) visit<T>(slots, load<T>(ptr), low, factor, shift, scatters);
}

/** Turns each count into the address in `copy` where its slot starts. Returns the top count. */
export function accumulate<T>(slots: usize, slotCount: i32, copy: usize): i32 {
  const zero = i32x4.splat(0);
  let carry = i32x4.splat(i32(copy));
  let most = zero;
  for (const end = slots + bytesOf<u32>(slotCount); slots < end; slots += 16) {
    const counts = v128.load(slots);
    most = i32x4.max_s(most, counts);
    const sizes = i32x4.shl(counts, alignof<T>());
    let sums = i32x4.add(sizes, i64x2.shl(sizes, 32));
    sums = i32x4.add(sums, v128.shuffle<u32>(zero, sums, 0, 1, 5, 5));
    v128.store(slots, i32x4.add(carry, i32x4.sub(sums, sizes)));
    carry = i32x4.add(carry, v128.shuffle<u32>(sums, sums, 3, 3, 3, 3));
  }
  most = i32x4.max_s(most, v128.shuffle<u32>(most, most, 2, 3, 0, 1));
  return max(i32x4.extract_lane(most, 0), i32x4.extract_lane(most, 1));
}
