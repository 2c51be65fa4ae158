// Prints rows of delimited text. It knows the commonest values, and TypeScript prints the others for it.

import { copyLoosely } from "../../../table/kernel/batch";
import * as L from "../layout";

const DAY_SECONDS: u64 = 86_400;
/** From 0000-03-01, with which the leap day ends a year, to 1970 and to the year 10000. */
const EPOCH_DAYS = 719_468;
const MOST_DAYS: u64 = 3_652_365;
const ERA_DAYS: u32 = 146_097;

function integerAt(ptr: usize, width: u32, isSigned: bool): i64 {
  if (width == 8) return load<i64>(ptr);
  const unused = 64 - 8 * width;
  const high = load<i64>(ptr) << unused;
  return isSigned ? high >> unused : high >>> unused;
}

/** Two digits, as a little-endian number. */
function pairOf(value: u32): u32 {
  const tens = (value * 103) >> 10;
  return 0x3030 + tens + ((value - 10 * tens) << 8);
}

/** Eight digits likewise, but counted from 0 and not from its character. */
function digitsOf(value: u32): u64 {
  const fours = u64(value / 10_000) | (u64(value % 10_000) << 32);
  const hundreds = ((fours * 10_486) >> 20) & 0x7f0000007f;
  const twos = hundreds | ((fours - 100 * hundreds) << 16);
  const tens = ((twos * 103) >> 10) & 0x000f000f000f000f;
  return tens | ((twos - 10 * tens) << 8);
}

function putSize(out: usize, size: u64): usize {
  const isLong = size >= 100_000_000;
  if (isLong) out = putSize(out, size / 100_000_000);
  const digits = inline.always(digitsOf(u32(isLong ? size % 100_000_000 : size)));
  const zeros = isLong ? 0 : ctz<u64>(digits | (1 << 56)) >> 3;
  store<u64>(out, (digits | 0x3030303030303030) >> (8 * zeros));
  return out + 8 - usize(zeros);
}

function putDate(out: usize, days: u32): void {
  const quarters = 4 * days + 3;
  const inCentury = (quarters % ERA_DAYS) | 3;
  const fifths = 5 * ((inCentury % 1461) >> 2) + 2;
  const month = fifths / 153 + 3;
  const year = 100 * (quarters / ERA_DAYS) + inCentury / 1461 + u32(month > 12);
  store<u32>(out, pairOf(year / 100) | (pairOf(year % 100) << 16));
  store<u32>(out, 0x2d00002d | (pairOf(month > 12 ? month - 12 : month) << 8), 4);
  store<u16>(out, pairOf((fifths % 153) / 5 + 1), 8);
}

/** Returns its end, or 0 if its year has not four digits. */
function putTime(out: usize, value: i64, column: usize): usize {
  const ticks = load<u32>(column, L.COLUMN_TICKS);
  const whole = value / ticks;
  let rest = value - whole * ticks;
  const seconds = u64(whole - i64(rest < 0)) + DAY_SECONDS * EPOCH_DAYS;
  if (seconds >= DAY_SECONDS * MOST_DAYS) return 0;
  // Only in 32 bits does V8 divide by multiplying.
  const days = u32(seconds >> 7) / u32(DAY_SECONDS >> 7);
  const clock = u32(seconds - days * DAY_SECONDS);
  inline.always(putDate(out, days));
  store<u32>(out, 0x3a000054 | (pairOf(clock / 3600) << 8), 10);
  store<u32>(out, 0x3a0000 | pairOf((clock / 60) % 60), 14);
  store<u16>(out, pairOf(clock % 60), 17);
  out += 19;
  if (rest < 0) rest += ticks;
  if (rest) store<u8>(out++, 0x2e);
  for (let left = u32(rest), unit = ticks / 1000; left; left %= unit, unit /= 1000, out += 3)
    store<u32>(out, u32((digitsOf(left / unit) | 0x3030303030303030) >> 40));
  store<u8>(out, 0x5a);
  return out + usize(load<u32>(column, L.COLUMN_KIND) == L.ZONED_TIME);
}

/** Whether it needs no quotes, and no spreadsheet would run it. */
function isPlain(from: usize, length: u32, delimiter: u32): bool {
  const first = load<u8>(from);
  let odd = i32(length == 0) | i32(first == 0x3d) | i32(first == 0x40);
  odd |= i32(first == 0x2b) | i32(first == 0x2d);
  for (let at: u32 = 0; at < length; at += 16) {
    const bytes = v128.load(from + at);
    const marks = v128.or(
      i8x16.eq(bytes, i8x16.splat(0x22)),
      i8x16.eq(bytes, i8x16.splat(i8(delimiter))),
    );
    const bits = i8x16.bitmask(v128.or(marks, i8x16.lt_u(bytes, i8x16.splat(0x0e))));
    odd |= bits & ((1 << min<u32>(16, length - at)) - 1);
  }
  return !odd;
}

/**
 * Returns the bytes that were written, which `ends` gets for each row. See NO_ROOM for the failures: a
 * column is named if it has a value that needs more care.
 */
export function printDelimited(
  columns: usize,
  count: u32,
  from: u32,
  to: u32,
  delimiter: u32,
  start: usize,
  room: u32,
  ends: usize,
): i32 {
  const last = columns + count * L.COLUMN_BYTES;
  let out = start;
  for (let row = from; row < to; row++) {
    for (let column = columns; column < last; column += L.COLUMN_BYTES) {
      const kind = load<i32>(column, L.COLUMN_KIND);
      const validity = load<usize>(column, L.COLUMN_VALIDITY);
      const width = load<u32>(column, L.COLUMN_WIDTH);
      const ptr = load<usize>(column, L.COLUMN_VALUES) + row * width;
      if (out - start + L.MOST_FIELD_BYTES > room) return L.NO_ROOM;
      if (!validity || (u32(load<u8>(validity + (row >> 3))) >> (row & 7)) & 1) {
        const value = width
          ? inline.always(integerAt(ptr, width, kind != L.UNSIGNED && kind < L.STRING))
          : row;
        if (kind >= L.STRING) {
          const step = load<u32>(column, L.COLUMN_OFFSET_WIDTH);
          const offset = load<usize>(column, L.COLUMN_OFFSETS) + u32(value) * step;
          const text = load<usize>(column, L.COLUMN_DATA) + load<u32>(offset);
          const length = load<u32>(offset + step) - load<u32>(offset);
          if (out - start + length + L.MOST_FIELD_BYTES > room) return L.NO_ROOM;
          inline.always(copyLoosely(out, text, length));
          out =
            kind == L.PRINTED || inline.always(isPlain(text, length, delimiter)) ? out + length : 0;
        } else if (kind <= L.UNSIGNED) {
          const isNegative = kind == L.SIGNED && value < 0;
          store<u8>(out, 0x2d);
          out = putSize(out + usize(isNegative), select<i64>(-value, value, isNegative));
        } else if (kind != L.DATE) out = putTime(out, value, column);
        else if (u64(value + EPOCH_DAYS) < MOST_DAYS) {
          putDate(out, u32(value + EPOCH_DAYS));
          out += 10;
        } else out = 0;
        if (!out) return L.NO_ROOM - 1 - i32((column - columns) / L.COLUMN_BYTES);
      }
      store<u8>(out++, delimiter);
    }
    store<u8>(out - 1, 0x0a);
    store<u32>(ends + 4 * (row - from), u32(out - start));
  }
  return i32(out - start);
}
