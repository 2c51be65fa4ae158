// Reads the cells of one key, as far as they are spelt in the commonest ways. TypeScript reads the rest.

import { equalBytes } from "../../../table/kernel/hash";
import { validTextBytes } from "../../../table/kernel/validation";
import {
  CELL_BOOLEAN,
  CELL_BYTES,
  CELL_ESCAPED,
  CELL_EXACT,
  CELL_NESTED,
  CELL_NULL,
  CELL_NUMBER,
  CELL_PLAIN,
  CELL_START,
  CELL_TEXT,
  CELL_VALUE,
  KEY_BYTES,
  KEY_DECIMAL,
  KEY_KEEPS_EMPTY,
  KEY_NULLS,
  KEY_TYPE,
  KEY_UNREAD,
  SCAN_NULLS,
  SCAN_NULL_COUNT,
  SCAN_ROWS,
  TYPE_BOOLEAN,
  TYPE_DATE,
  TYPE_NUMBER,
  TYPE_SPELLING,
  TYPE_TEXT,
} from "../layout";
import { readNumber, readShortNumber, setFactors } from "./numbers";
import { POINT, byteAt, kindOf, lengthOf, setKind } from "./scan";
import { isPlainNumber } from "./styles";
import { readDate } from "./times";

export function isAscii(from: usize, to: usize): bool {
  let seen = i32x4.splat(0);
  for (; from + 16 <= to; from += 16) seen = v128.or(seen, v128.load(from));
  return !(i8x16.bitmask(seen) | (i8x16.bitmask(v128.load(from)) & ((1 << i32(to - from)) - 1)));
}

/** -1 less the row of the first cell that is not UTF-8, or else 1 if some cell is not ASCII, or 0. */
export function judgeUtf8(cell: usize, rows: i32): i32 {
  let found = 0;
  for (let row = 0; row < rows; row++, cell += CELL_BYTES) {
    const start = load<usize>(cell, CELL_START);
    if (isAscii(start, start + lengthOf(cell))) continue;
    if (validTextBytes(start, lengthOf(cell)) != f64(lengthOf(cell))) return -1 - row;
    found = 1;
  }
  return found;
}

function spellsNull(scan: usize, start: usize, length: u32): bool {
  let spelling = load<usize>(scan, SCAN_NULLS);
  for (let left = load<i32>(scan, SCAN_NULL_COUNT); left > 0; left--, spelling += 8) {
    if (load<u32>(spelling, 4) == length && equalBytes(load<usize>(spelling), start, length))
      return true;
  }
  return false;
}

/** Returns the bytes of the cell's string or tail, or -1 if it is left unread. */
function readValue(scan: usize, cell: usize, kind: u32, start: usize, end: usize): i32 {
  const type = load<i32>(scan, KEY_TYPE);
  if (type == TYPE_TEXT || type == TYPE_SPELLING) {
    if (type == TYPE_SPELLING && kind == CELL_NUMBER && !isPlainNumber(start, end)) return -1;
    setKind(cell, CELL_TEXT);
    return i32(end - start);
  }
  // A spelling of null that has spaces around it is left for TypeScript to see.
  if (load<i32>(scan, SCAN_NULL_COUNT) && min(byteAt(start), byteAt(end - 1)) <= 0x20) return -1;
  if (type == TYPE_NUMBER) {
    const decimal = kind == CELL_NUMBER ? POINT : load<u32>(scan, KEY_DECIMAL);
    if (readShortNumber(scan, cell, start, end, decimal)) return 0;
    return readNumber(scan, cell, start, end, decimal, 0);
  }
  if (type == TYPE_DATE) return readDate(scan, cell, start, end);
  if (type != TYPE_BOOLEAN || kind != CELL_BOOLEAN) return -1;
  store<i64>(cell, i64(byteAt(start) == 0x74), CELL_VALUE);
  setKind(cell, CELL_EXACT);
  return 0;
}

/** Leaves KEY_NULLS, KEY_UNREAD and KEY_BYTES. With `asciiOnly`, other characters are left unread. */
export function readCells(scan: usize, cell: usize, asciiOnly: bool): void {
  let nulls = 0;
  let unread = 0;
  let total = 0;
  const hasNa = load<i32>(scan, SCAN_NULL_COUNT) && load<i32>(scan, KEY_TYPE) != TYPE_SPELLING;
  setFactors(scan);
  for (
    const last = cell + load<usize>(scan, SCAN_ROWS) * CELL_BYTES;
    cell < last;
    cell += CELL_BYTES
  ) {
    const kind = kindOf(cell);
    const start = load<usize>(cell, CELL_START);
    const length = lengthOf(cell);
    if (
      kind == CELL_ESCAPED ||
      kind == CELL_NESTED ||
      (asciiOnly && !isAscii(start, start + length))
    ) {
      unread++;
    } else if (
      kind < u32(CELL_PLAIN) ||
      (length == 0 && !load<i32>(scan, KEY_KEEPS_EMPTY)) ||
      (hasNa && spellsNull(scan, start, length))
    ) {
      setKind(cell, CELL_NULL);
      nulls++;
    } else {
      const bytes = inline.always(readValue(scan, cell, kind, start, start + length));
      if (bytes < 0) unread++;
      else total += bytes;
    }
  }
  store<i32>(scan, nulls, KEY_NULLS);
  store<i32>(scan, unread, KEY_UNREAD);
  store<i32>(scan, total, KEY_BYTES);
}
