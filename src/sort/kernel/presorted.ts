import { readKey } from "./codec";
import { bytesOf, getAt, setAt } from "./memory";

const RISES = 1;
const FALLS = 2;

/** Bit 0: some key is above its predecessor. Bit 1: some key is below. Stops once both are set. */
export function trendOf<T>(scratch: usize, ptr: usize, count: i32, raw: bool): i32 {
  const end = ptr + bytesOf<T>(count);
  let previous = readKey<T>(scratch, ptr, raw);
  let trend = 0;
  for (; ptr < end && trend != (RISES | FALLS); ptr += sizeof<T>()) {
    const key = readKey<T>(scratch, ptr, raw);
    trend |= i32(key > previous) | (i32(key < previous) << 1);
    previous = key;
  }
  return trend;
}

/** Swaps the keys [from, to) with their mirror images in an array of `count`. */
export function mirror<T>(ptr: usize, count: i32, from: i32, to: i32): void {
  for (let i = from; i < to; i++) {
    const key = getAt<T>(ptr, i);
    setAt<T>(ptr, i, getAt<T>(ptr, count - 1 - i));
    setAt<T>(ptr, count - 1 - i, key);
  }
}

/** Finishes encoded keys that are ascending, descending or constant, and says if they were. */
export function settleIfPresorted<T>(scratch: usize, ptr: usize, count: i32): bool {
  const trend = trendOf<T>(scratch, ptr, count, false);
  if (trend == FALLS) mirror<T>(ptr, count, 0, count >> 1);
  return trend != (RISES | FALLS);
}
