// Turns a number into two keys that order it exactly, however long it is:
//
// - its value: the number times 10^KEY_SCALE, rounded down, and held to VALUE_DIGITS digits;
// - its tail: empty if the value is exact, and otherwise what was left out, as the power of its
//   first digit and then its digits. A negative number's tail has every bit flipped, and a last
//   byte that is above any digit.
//
// The scale is chosen so that tails are rare. A poor one costs only time.

import { CELL_EXACT, CELL_LONG, CELL_VALUE, KEY_FACTORS, KEY_SCALE, VALUE_DIGITS } from "../layout";
import { MINUS, PLUS, byteAt, digitAt, isBlank } from "./bytes";
import { kindOf, setKind } from "./scan";

/** 10^VALUE_DIGITS. */
const CEILING: i64 = i64(1_000_000_000) * 1_000_000_000;
const POWER_BYTES: i32 = 4;
/** With this many digits, an exponent and a record's length still add up within 32 bits. */
const EXPONENT_DIGITS: usize = 9;
const NO_EXPONENT = i32.MIN_VALUE;

/** Sets an infinity, at 1 or -1 steps past all finite numbers, or a NaN, at 2 or -2. */
export function setBeyond(cell: usize, steps: i32): void {
  store<i64>(cell, (steps < 0 ? -CEILING - 1 : CEILING) + steps, CELL_VALUE);
  setKind(cell, CELL_EXACT);
}

/** A 64-bit word whose bytes are all this one. */
function eight(byte: u64): u64 {
  return (u64.MAX_VALUE / 0xff) * byte;
}

/** Eight bytes, in which each digit has become its value. */
function digitsAt(ptr: usize): u64 {
  return load<u64>(ptr) ^ eight(0x30);
}

/** The top bit of each byte that is above 9. */
function nonDigits(digits: u64): u64 {
  return (digits | ((digits & eight(0x7f)) + eight(0x76))) & eight(0x80);
}

/** The last digit is the highest byte. */
function valueOfDigits(digits: u64): i64 {
  digits = (10 * digits + (digits >> 8)) & (u64.MAX_VALUE / 0x101);
  digits = (100 * digits + (digits >> 16)) & (u64.MAX_VALUE / 0x10001);
  return i64(10_000 * u32(digits) + u32(digits >> 32));
}

function readExponent(ptr: usize, to: usize): i32 {
  if ((byteAt(ptr++) | 0x20) != 0x65 || ptr == to) return NO_EXPONENT;
  const negative = byteAt(ptr) == MINUS;
  if (negative || byteAt(ptr) == PLUS) ptr++;
  if (ptr == to || to - ptr > EXPONENT_DIGITS) return NO_EXPONENT;
  let exponent = 0;
  for (; ptr < to; ptr++) {
    if (digitAt(ptr) > 9) return NO_EXPONENT;
    exponent = 10 * exponent + digitAt(ptr);
  }
  return negative ? -exponent : exponent;
}

/** The digits [ptr, end) start and end with one that is not zero, and may hold the decimal mark. */
function writeTail(tail: usize, ptr: usize, end: usize, power: i32, negative: bool): void {
  const flip = negative ? u32.MAX_VALUE : 0;
  store<u32>(tail, bswap<u32>((u32(power) + 0x80000000) ^ flip));
  for (tail += POWER_BYTES; ptr < end; ptr++) {
    if (digitAt(ptr) <= 9) store<u8>(tail++, byteAt(ptr) ^ flip);
  }
  if (negative) store<u8>(tail, 0xff);
}

/** `power` is that of the first of the digits [ptr, end), once scaled. `mark` is their decimal mark. */
function splitDigits(
  cell: usize,
  ptr: usize,
  mark: usize,
  end: usize,
  power: i32,
  negative: bool,
  tail: usize,
): i32 {
  let value: i64 = 0;
  while (end > ptr && digitAt(end - 1) - 1 > 8) end--;
  for (; ptr < end && digitAt(ptr) - 1 > 8; ptr++) power -= i32(ptr != mark);
  if (ptr < end && power >= VALUE_DIGITS) value = CEILING;
  else if (ptr < end) {
    for (; power >= 0; power--) {
      if (ptr == mark) ptr++;
      value = 10 * value + (ptr < end ? digitAt(ptr++) : 0);
    }
    for (; ptr < end && digitAt(ptr) - 1 > 8; ptr++) power -= i32(ptr != mark);
  }
  const long = ptr < end;
  store<i64>(cell, negative ? -value - i64(long) : value, CELL_VALUE);
  setKind(cell, long ? CELL_LONG : CELL_EXACT);
  if (!long) return 0;
  if (tail) writeTail(tail, ptr, end, power, negative);
  return POWER_BYTES + i32(end - ptr) - i32(ptr < mark && mark < end) + i32(negative);
}

/**
 * Reads [from, to) into `cell` if it is a bare number: a sign, digits, a decimal mark, an exponent
 * and spaces around them. Returns the bytes of its tail, which go to `tail` unless that is 0. For
 * any other text it returns -1.
 */
export function readNumber(
  scan: usize,
  cell: usize,
  from: usize,
  to: usize,
  decimal: u32,
  tail: usize,
): i32 {
  while (from < to && isBlank(byteAt(from))) from++;
  while (from < to && isBlank(byteAt(to - 1))) to--;
  if (from == to) return -1;
  const negative = byteAt(from) == MINUS;
  const first = from + usize(negative || byteAt(from) == PLUS);
  let value: i64 = 0;
  let ptr = first;
  for (; ptr + 8 <= to && !nonDigits(digitsAt(ptr)); ptr += 8)
    value = 100_000_000 * value + valueOfDigits(digitsAt(ptr));
  for (; ptr < to && digitAt(ptr) <= 9; ptr++) value = 10 * value + digitAt(ptr);
  const mark = ptr;
  let decimals = 0;
  if (ptr < to && byteAt(ptr) == decimal) {
    for (ptr++; ptr < to && digitAt(ptr) <= 9; ptr++, decimals++) value = 10 * value + digitAt(ptr);
  }
  const whole = i32(mark - first);
  if (whole + decimals == 0) return -1;

  const scale = load<i32>(scan, KEY_SCALE);
  if (ptr == to && decimals <= scale && whole + scale <= VALUE_DIGITS) {
    for (; decimals < scale; decimals++) value *= 10;
    store<i64>(cell, negative ? -value : value, CELL_VALUE);
    setKind(cell, CELL_EXACT);
    return 0;
  }
  const exponent = ptr == to ? 0 : readExponent(ptr, to);
  if (exponent == NO_EXPONENT) return -1;
  return splitDigits(cell, first, mark, ptr, whole - 1 + exponent + scale, negative, tail);
}

/** Readies the scan for readShortNumber. */
export function setFactors(scan: usize): void {
  for (let decimals = 0; decimals < 8; decimals++) {
    let power = load<i32>(scan, KEY_SCALE) - decimals;
    let factor = i64(power >= 0 && power + 8 <= VALUE_DIGITS);
    for (; factor && power > 0; power--) factor *= 10;
    store<i64>(scan + 8 * decimals, factor, KEY_FACTORS);
  }
}

/**
 * As readNumber, with no branch that depends on the length or the sign, for a minus and up to eight
 * digits and marks. False for any other text.
 */
export function readShortNumber(
  scan: usize,
  cell: usize,
  from: usize,
  to: usize,
  decimal: u32,
): bool {
  const negative = u32(byteAt(from) == MINUS);
  const length = u32(to - from) - negative;
  if (length - 1 > 7) return false;
  // Zeros come before the first digit.
  let digits = digitsAt(from + negative) << (64 - 8 * length);
  const others = nonDigits(digits);
  let decimals: u32 = 0;
  if (others) {
    decimals = u32(clz<u64>(others)) >> 3;
    if (others & (others - 1) || length == 1 || byteAt(to - 1 - decimals) != decimal) return false;
    digits = (digits & -(others << 1)) | ((digits & ((others >> 7) - 1)) << 8);
  }
  const factor = load<i64>(scan + 8 * decimals, KEY_FACTORS);
  if (!factor) return false;
  const value = inline.always(valueOfDigits(digits)) * factor;
  store<i64>(cell, select<i64>(-value, value, negative), CELL_VALUE);
  setKind(cell, CELL_EXACT);
  return true;
}

/** 1 for K, 2 for M and so on, in either case, and 0 for any other byte. */
function prefixPower(byte: u32): i32 {
  const prefixes = i8x16(0, 0x6b, 0x6d, 0x67, 0x74, 0x70, 0x65, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  return ctz<i32>(i8x16.bitmask(i8x16.eq(prefixes, i8x16.splat(i8(byte | 0x20))))) & 7;
}

/**
 * As readShortNumber, for a number that is followed at once by a suffix such as K, Ki, KiB or kB.
 * converting/sizes.ts has the rules, and reads all other sizes.
 */
export function readShortSize(
  scan: usize,
  cell: usize,
  from: usize,
  to: usize,
  decimal: u32,
): bool {
  if (to - from < 2) return false;
  const hasB = (byteAt(to - 1) | 0x20) == 0x62;
  const hasI = (byteAt(to - 1 - usize(hasB)) | 0x20) == 0x69;
  const end = to - 1 - usize(hasB) - usize(hasI);
  if (end <= from || digitAt(from) > 9 || digitAt(end - 1) > 9) return false;
  const power = prefixPower(byteAt(end));
  const kind = kindOf(cell);
  if (!power || !readShortNumber(scan, cell, from, end, decimal)) return false;
  let factor = i64(1) << i64(10 * power);
  if (hasB && !hasI) {
    factor = 1;
    for (let step = 0; step < power; step++) factor *= 1000;
  }
  const value = load<i64>(cell, CELL_VALUE);
  // Half the ceiling leaves far more room than the floats' rounding needs.
  const fits = f64(value) * f64(factor) < f64(CEILING / 2);
  store<i64>(cell, value * factor, CELL_VALUE);
  setKind(cell, fits ? CELL_EXACT : kind);
  return fits;
}
