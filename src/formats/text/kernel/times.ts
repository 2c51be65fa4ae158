// Turns a time into a value, in 10^-KEY_SCALE seconds since 1970, and a tail of nanoseconds.

import { CELL_EXACT, CELL_FINE, CELL_START, CELL_VALUE, KEY_SCALE } from "../layout";
import { COLON, MINUS, PLUS, POINT, SPACE, byteAt, digitAt } from "./bytes";
import { setKind } from "./scan";

export const TIME_TAIL_BYTES: i32 = 4;
/** Above any part of a date or a time. */
const NOT_DIGITS: i32 = 100_000;
/** A bit for each byte of 2024-03-05T14:07 that is a digit of the date, and of the time. */
const DATE_DIGITS = 0b0000_0011_0110_1111;
const CLOCK_DIGITS = 0b1101_1000_0000_0000;

/** Returns the bytes of the tail. */
export function setTime(scan: usize, cell: usize, seconds: f64, nanoseconds: u32): i32 {
  let value = i64(seconds);
  let unit: u32 = 1_000_000_000;
  for (let digits = load<i32>(scan, KEY_SCALE); digits > 0; digits--) {
    value *= 10;
    unit /= 10;
  }
  const rest = nanoseconds ? nanoseconds % unit : 0;
  store<i64>(cell, nanoseconds ? value + nanoseconds / unit : value, CELL_VALUE);
  setKind(cell, rest ? CELL_FINE : CELL_EXACT);
  store<u32>(cell, rest, CELL_START);
  return rest ? TIME_TAIL_BYTES : 0;
}

export function pairAt(ptr: usize): i32 {
  return digitAt(ptr) > 9 || digitAt(ptr + 1) > 9
    ? NOT_DIGITS
    : 10 * digitAt(ptr) + digitAt(ptr + 1);
}

function daysIn(year: i32, month: i32): i32 {
  if (month != 2) return 30 + ((month + (month >> 3)) & 1);
  return 28 + i32(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0));
}

/** Years are taken to start in March, so that a leap day is their last, and 400 later, to be positive. */
function daysSince1970(year: i32, month: i32, day: i32): i32 {
  const isEarly = u32(month <= 2);
  const years = u32(year) + 400 - isEarly;
  const dayOfYear = (153 * (u32(month) + 12 * isEarly - 3) + 2) / 5 + u32(day) - 1;
  const centuries = years / 100;
  return i32(365 * years + years / 4 - centuries + centuries / 4 + dayOfYear) - 865_565;
}

/**
 * Reads [from, to) into `cell` if it is spelt as 2024-03-05T14:07:09.5+01:00 is, or as a start of
 * that. Returns the bytes of its tail, or -1 for any other text.
 */
export function readDate(scan: usize, cell: usize, from: usize, to: usize): i32 {
  const divider = byteAt(from + 4);
  if (to - from < 10 || (divider != MINUS && divider != 0x2f) || byteAt(from + 7) != divider)
    return -1;
  // The first 16 bytes have six pairs of digits: century, year, month, day, hour and minute.
  const digits = i8x16.sub(v128.load(from), i8x16.splat(0x30));
  const others = i8x16.bitmask(i8x16.gt_u(digits, i8x16.splat(9)));
  const paired = i8x16.shuffle(digits, digits, 0, 1, 2, 3, 5, 6, 8, 9, 11, 12, 14, 15, 0, 0, 0, 0);
  const pairs = i16x8.shr_u(i16x8.mul(paired, i16x8.splat(0x0a01)), 8);
  const year = 100 * i32(i16x8.extract_lane_u(pairs, 0)) + i32(i16x8.extract_lane_u(pairs, 1));
  const month = i32(i16x8.extract_lane_u(pairs, 2));
  const day = i32(i16x8.extract_lane_u(pairs, 3));
  if (others & DATE_DIGITS || u32(month - 1) > 11 || day < 1) return -1;
  if (day > 28 && day > daysIn(year, month)) return -1;

  let ptr = from + 10;
  let seconds = 0;
  let nanoseconds: u32 = 0;
  if (ptr < to) {
    if ((byteAt(ptr) != 0x54 && byteAt(ptr) != SPACE) || byteAt(ptr + 3) != COLON) return -1;
    const hour = i32(i16x8.extract_lane_u(pairs, 4));
    const minute = i32(i16x8.extract_lane_u(pairs, 5));
    if (others & CLOCK_DIGITS || hour > 23 || minute > 59) return -1;
    seconds = 3600 * hour + 60 * minute;
    ptr += 6;
    if (ptr < to && byteAt(ptr) == COLON) {
      if (pairAt(ptr + 1) > 59) return -1;
      seconds += pairAt(ptr + 1);
      ptr += 3;
      if (ptr + 1 < to && byteAt(ptr) == POINT && digitAt(ptr + 1) <= 9) {
        for (let unit: u32 = 100_000_000; ++ptr < to && digitAt(ptr) <= 9; unit /= 10) {
          nanoseconds += unit * digitAt(ptr);
        }
      }
    }
    const sign = byteAt(ptr);
    if (ptr + 1 == to && sign == 0x5a) ptr = to;
    else if (ptr + 6 == to && (sign == PLUS || sign == MINUS) && byteAt(ptr + 3) == COLON) {
      if (pairAt(ptr + 1) > 23 || pairAt(ptr + 4) > 59) return -1;
      seconds += (sign == PLUS ? -60 : 60) * (60 * pairAt(ptr + 1) + pairAt(ptr + 4));
      ptr = to;
    }
  }
  if (ptr != to) return -1;
  return setTime(scan, cell, 86_400 * f64(daysSince1970(year, month, day)) + seconds, nanoseconds);
}
