// Finds the least and the greatest of one value or more, and writes the two side by side.

import { bytesOf, commonPrefix, getAt, leadingWord, setAt } from "../../../sort/kernel/memory";

/** There is room for two vectors at `out`. */
function boundIntegers<T>(values: usize, count: i32, out: usize): void {
  const end = values + bytesOf<T>(count);
  let lows = v128.splat<T>(load<T>(values));
  let highs = lows;
  for (; values + 16 <= end; values += 16) {
    const vector = v128.load(values);
    if (sizeof<T>() < 8) {
      lows = v128.min<T>(lows, vector);
      highs = v128.max<T>(highs, vector);
    } else {
      // Wide lanes compare only as signed.
      const flip = i64x2.splat(isSigned<T>() ? 0 : i64.MIN_VALUE);
      const own = v128.xor(vector, flip);
      lows = v128.bitselect(vector, lows, i64x2.lt_s(own, v128.xor(lows, flip)));
      highs = v128.bitselect(vector, highs, i64x2.gt_s(own, v128.xor(highs, flip)));
    }
  }
  v128.store(out, lows);
  v128.store(out, highs, 16);
  let low = load<T>(out);
  let high = low;
  for (let at: usize = 0; at < 32 + end - values; at += sizeof<T>()) {
    const value = load<T>(at < 32 ? out + at : values + at - 32);
    low = min<T>(low, value);
    high = max<T>(high, value);
  }
  setAt<T>(out, 0, low);
  setAt<T>(out, 1, high);
}

/** `width` is negative for signed ones. */
export function findIntegerBounds(values: usize, count: i32, width: i32, out: usize): void {
  if (width == 1) boundIntegers<u8>(values, count, out);
  else if (width == 2) boundIntegers<u16>(values, count, out);
  else if (width == 4) boundIntegers<u32>(values, count, out);
  else if (width == 8) boundIntegers<u64>(values, count, out);
  else if (width == -1) boundIntegers<i8>(values, count, out);
  else if (width == -2) boundIntegers<i16>(values, count, out);
  else if (width == -4) boundIntegers<i32>(values, count, out);
  else boundIntegers<i64>(values, count, out);
}

/** Returns the NaNs, with which the bounds mean nothing. The least zero is -0, and the greatest +0. */
export function findFloatBounds(values: usize, count: i32, width: u32, out: usize): u32 {
  const spare = 64 - 8 * width;
  const infinity: i64 = i64(width == 2 ? 0x7c00 : width == 4 ? 0x7f80 : 0x7ff0) << 48;
  let low = i64.MAX_VALUE;
  let high = i64.MIN_VALUE;
  let nans: u32 = 0;
  for (; count > 0; count--, values += width) {
    const bits = load<i64>(values) << spare;
    const size = bits & i64.MAX_VALUE;
    const rank = (size ^ (bits >> 63)) - (bits >> 63);
    nans += u32(size > infinity);
    low = min(low, rank);
    high = max(high, rank);
  }
  store<i64>(out, (low > 0 ? low : -low | i64.MIN_VALUE) >> spare);
  store<i64>(out + width, (high >= 0 ? high : -high | i64.MIN_VALUE) >> spare);
  return nans;
}

function wordOf(slice: u64, at: u32): u64 {
  const left = u32(slice >> 32) - at;
  return left ? leadingWord(usize(slice) + at, left) : 0;
}

function sharedBytes(a: u64, b: u64, from: u32, most: u32): u32 {
  return commonPrefix(usize(a), usize(b), from, min(most, u32(min(a >> 32, b >> 32))));
}

function isBelow(a: u64, b: u64, flip: u64): bool {
  const at = sharedBytes(a, b, 0, u32.MAX_VALUE);
  if (at == min(a >> 32, b >> 32)) return a >> 32 < b >> 32;
  const sign = at ? 0 : u32(flip >> 56);
  return (load<u8>(usize(a) + at) ^ sign) < (load<u8>(usize(b) + at) ^ sign);
}

/**
 * Signed ones are big-endian integers of one width. Most values lie between the bounds so far, which shows
 * in the first word after the bytes that those share.
 */
export function findSliceBounds(slices: usize, count: i32, isSigned: bool, out: usize): void {
  const flip = u64(isSigned) << 63;
  let low = load<u64>(slices);
  let high = low;
  let shared: u32 = 0;
  let lowWord = u64.MAX_VALUE;
  let highWord: u64 = 0;
  for (let at = 1; at < count; at++) {
    const slice = getAt<u64>(slices, at);
    if (!shared || sharedBytes(slice, low, 0, shared) == shared) {
      const word = wordOf(slice, shared) ^ (shared ? 0 : flip);
      if (word > lowWord && word < highWord) continue;
    }
    if (isBelow(slice, low, flip)) low = slice;
    else if (isBelow(high, slice, flip)) high = slice;
    else continue;
    shared = sharedBytes(low, high, 0, u32.MAX_VALUE);
    lowWord = wordOf(low, shared) ^ (shared ? 0 : flip);
    highWord = wordOf(high, shared) ^ (shared ? 0 : flip);
  }
  setAt<u64>(out, 0, low);
  setAt<u64>(out, 1, high);
}
