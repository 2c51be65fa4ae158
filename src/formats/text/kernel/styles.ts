// Ways to write values under which equal ones are spelled alike. A key that keeps to one of them is
// sorted without a look at its spellings.

import * as L from "../layout";
import { MINUS, PLUS, POINT, byteAt, digitAt } from "./bytes";
import { kindOf, lengthOf } from "./scan";

const PLAIN_NUMBER: i32 = 1;
const DATE_BYTES: u32 = 10;
/** With nine decimals of a second. Further ones do not count for its value. */
const LONGEST_TIME_BYTES: u32 = 29;

/** Whether [ptr, end) is a number with no exponent, and no sign, zero or point that it could do without. */
export function isPlainNumber(ptr: usize, end: usize): bool {
  if (end - ptr > usize(L.MAX_SPELLED_NUMBER)) return false;
  const first = ptr + usize(byteAt(ptr) == MINUS);
  if (first >= end || digitAt(first) > 9) return false;
  if (digitAt(first) == 0 && (first + 1 < end ? byteAt(first + 1) != POINT : first > ptr))
    return false;
  let points = 0;
  for (ptr = first + 1; ptr < end; ptr++) {
    if (digitAt(ptr) > 9 && byteAt(ptr) != POINT) return false;
    points += i32(byteAt(ptr) == POINT);
  }
  return points == 0 || (points == 1 && digitAt(end - 1) - 1 <= 8);
}

/** For what readDate has taken: its length and its marks, unless it has an offset. */
function styleOfDate(start: usize, length: u32): i32 {
  if (length < DATE_BYTES || length > LONGEST_TIME_BYTES) return L.MIXED_STYLES;
  const style = length | (byteAt(start + 4) << 8);
  if (length == DATE_BYTES) return style;
  const sign = byteAt(start + length - 6);
  if (sign == PLUS || sign == MINUS) return L.MIXED_STYLES;
  const endsInZ = digitAt(start + length - 1) > 9;
  return style | (byteAt(start + DATE_BYTES) << 16) | (u32(endsInZ) << 24);
}

/** The style of all the cells, which have been read as TYPE_SPELLING. */
export function commonStyle(cell: usize, rows: i32, areDates: bool): i32 {
  let common = L.ANY_STYLE;
  for (let row = 0; row < rows; row++, cell += L.CELL_BYTES) {
    if (kindOf(cell) == L.CELL_NULL) continue;
    if (kindOf(cell) != L.CELL_TEXT) return L.MIXED_STYLES;
    const start = load<usize>(cell, L.CELL_START);
    let style = L.MIXED_STYLES;
    if (areDates) style = styleOfDate(start, lengthOf(cell));
    else if (isPlainNumber(start, start + lengthOf(cell))) style = PLAIN_NUMBER;
    if (style == L.MIXED_STYLES || (common != style && common != L.ANY_STYLE))
      return L.MIXED_STYLES;
    common = style;
  }
  return common;
}
