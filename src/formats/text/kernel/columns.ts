// Reads the cells of one column of a table. Each function takes `count` cells, whose places in the
// column are their own numbers if it `isDense`, and otherwise their CELL_SLOT. Its buffers are zeroed.

import { copyLoosely } from "../../../table/kernel/batch";
import * as L from "../layout";
import { MINUS, PLUS, POINT, COLON, COMMA, byteAt, digitAt, isBlank } from "./bytes";
import { spellsNull } from "./cells";
import { isAt } from "./dialect";
import { OPEN_ARRAY } from "./json";
import { kindOf, lengthOf, setKind } from "./scan";
import { pairAt, readDate } from "./times";

/** In place of a value's traits. */
const MISFIT = -1;
/** Among them: a float that two exact doubles do not give, which TypeScript reads. */
const IS_HARD = 1 << 30;
const NOT_NUMBER = L.NOT_INTEGER | L.NOT_POINTED | L.NOT_COMMAED;
const NOT_TIME = L.NOT_DATE | L.NOT_LOCAL | L.NOT_ZONED;
const MOST_FLOAT_DIGITS = 17;
/** The last power of ten that a double holds exactly. */
const MOST_EXACT_POWER = 22;
/** Whole seconds from 1970 that nanoseconds reach in both directions. */
const NEAR_SECONDS: i64 = 9_223_372_035;

export function slotOf(cell: usize, index: i32, isDense: bool): u32 {
  return isDense ? index : load<u32>(cell, L.CELL_SLOT);
}

function setBit(bitmap: usize, slot: u32): void {
  store<u8>(bitmap + (slot >> 3), load<u8>(bitmap + (slot >> 3)) | (1 << u8(slot & 7)));
}

/** Marks what is null in any type: an empty field with no quotes, and the caller's spellings. Returns traits. */
export function surveyCells(scan: usize, cell: usize, count: i32, keepsEmpty: bool): i32 {
  let traits = 0;
  const hasNa = load<i32>(scan, L.SCAN_NULL_COUNT) != 0;
  for (; count > 0; count--, cell += L.CELL_BYTES) {
    const kind = kindOf(cell);
    if (kind < u32(L.CELL_PLAIN)) continue;
    const start = load<usize>(cell, L.CELL_START);
    const length = lengthOf(cell);
    const isBare = length == 0 && !keepsEmpty && !isAt(scan + L.SCAN_QUOTE, start);
    if (isBare || (hasNa && spellsNull(scan, start, length))) setKind(cell, L.CELL_NULL);
    else if (kind == L.CELL_PLAIN) traits |= length ? L.HAS_STRING : L.HAS_STRING | L.HAS_EMPTY;
    else if (kind == L.CELL_ESCAPED) traits |= L.HAS_STRING | L.HAS_ESCAPES;
    else if (kind == L.CELL_NUMBER) traits |= L.HAS_NUMBER;
    else if (kind == L.CELL_BOOLEAN) traits |= L.HAS_BOOLEAN;
    else traits |= byteAt(start) == OPEN_ARRAY ? L.HAS_ARRAY : L.HAS_OBJECT;
  }
  return traits;
}

/** Up to eight bytes in lower case, as a little-endian number, or 0. */
function wordOf(from: usize, to: usize): u64 {
  let word: u64 = 0;
  for (let at = to; at > from && to - from <= 8; at--) {
    const byte = byteAt(at - 1);
    word = (word << 8) | (byte - 0x41 < 26 ? byte | 0x20 : byte || 0xff);
  }
  return word;
}

/** As isNullWord in converting/reading.ts: na, n/a, #n/a, null, none, nat, \n and -. */
function isNullWord(from: usize, to: usize): bool {
  const word = wordOf(from, to);
  if (word == 0x616e || word == 0x612f6e || word == 0x612f6e23 || word == 0x6c6c756e) return true;
  return word == 0x656e6f6e || word == 0x74616e || word == 0x6e5c || word == 0x2d;
}

function readBool(from: usize, to: usize, out: usize): i32 {
  const word = wordOf(from, to);
  if (word != 0x65757274 && word != 0x65736c6166) return MISFIT;
  store<u8>(out, u32(word == 0x65757274));
  return L.HAS_VALUE | NOT_NUMBER | NOT_TIME;
}

function readInteger(from: usize, to: usize, out: usize): i32 {
  const negative = u32(byteAt(from) == MINUS);
  const digits = u32(to - from) - negative;
  let ptr = from + negative;
  // Minus zero is a float.
  if (digits - 1 > 18 || (digitAt(ptr) == 0 && digits + negative > 1)) return MISFIT;
  let size: u64 = 0;
  for (; ptr < to; ptr++) {
    if (digitAt(ptr) > 9) return MISFIT;
    size = 10 * size + digitAt(ptr);
  }
  if (size > u64(i64.MAX_VALUE) + negative) return MISFIT;
  store<u64>(out, negative ? -size : size);
  const isFloat = digits < 16 || (digits <= u32(MOST_FLOAT_DIGITS) && u64(f64(size)) == size);
  return L.HAS_VALUE | L.NOT_BOOL | NOT_TIME | (isFloat ? 0 : L.NOT_POINTED | L.NOT_COMMAED);
}

/** nan, inf or infinity. */
function readNonFinite(from: usize, to: usize, negative: bool, out: usize): i32 {
  const word = wordOf(from, to);
  if (word == 0x6e616e && !negative) store<f64>(out, NaN);
  else if (word == 0x666e69 || word == 0x7974696e69666e69)
    store<f64>(out, negative ? -Infinity : Infinity);
  else return MISFIT;
  return L.NOT_BOOL | L.NOT_INTEGER | NOT_TIME;
}

function readFloat(from: usize, to: usize, mark: u32, out: usize): i32 {
  const negative = byteAt(from) == MINUS;
  const first = from + usize(negative);
  let ptr = first;
  let size: u64 = 0;
  let digits = 0;
  for (; ptr < to && digitAt(ptr) <= 9; ptr++, digits += i32(size > 0 || digits > 0))
    size = 10 * size + digitAt(ptr);
  const whole = i32(ptr - first);
  if (whole > 1 && digitAt(first) == 0) return MISFIT;
  let traits = L.HAS_VALUE | L.NOT_BOOL | NOT_TIME;
  let power = 0;
  if (ptr < to && byteAt(ptr) == mark) {
    for (
      ptr++;
      ptr < to && digitAt(ptr) <= 9;
      ptr++, power--, digits += i32(size > 0 || digits > 0)
    )
      size = 10 * size + digitAt(ptr);
    traits |= L.NOT_INTEGER | (mark == POINT ? L.NOT_COMMAED : L.NOT_POINTED);
    if (power != -3 || whole > 3 || digitAt(first) - 1 > 8) traits |= L.HAS_PLAIN_MARK;
  }
  if (whole == 0 && power == 0) return readNonFinite(first, to, negative, out);
  if (ptr < to) {
    if ((byteAt(ptr++) | 0x20) != 0x65) return MISFIT;
    const isDown = ptr < to && byteAt(ptr) == MINUS;
    if (isDown || (ptr < to && byteAt(ptr) == PLUS)) ptr++;
    if (ptr == to || to - ptr > 3) return MISFIT;
    let exponent = 0;
    for (; ptr < to; ptr++) {
      if (digitAt(ptr) > 9) return MISFIT;
      exponent = 10 * exponent + digitAt(ptr);
    }
    power += isDown ? -exponent : exponent;
  }
  if (digits > MOST_FLOAT_DIGITS) return MISFIT;
  if (size >> 53 || abs(power) > MOST_EXACT_POWER) return traits | IS_HARD;
  let scale: f64 = 1;
  for (let left = abs(power); left > 0; left--) scale *= 10;
  const value = power < 0 ? f64(size) / scale : f64(size) * scale;
  store<f64>(out, negative ? -value : value);
  return traits;
}

/** The seconds east of Z, +01, +0100 or +01:00, or a day for other text. */
function offsetOf(ptr: usize, to: usize): i32 {
  const length = to - ptr;
  if (byteAt(ptr) == 0x5a) return length == 1 ? 0 : 86_400;
  const isSound = length == 3 || length == 5 || (length == 6 && byteAt(ptr + 3) == COLON);
  const minutes = length > 3 ? pairAt(to - 2) : 0;
  if (!isSound || pairAt(ptr + 1) > 23 || minutes > 59) return 86_400;
  return (byteAt(ptr) == PLUS ? 60 : -60) * (60 * pairAt(ptr + 1) + minutes);
}

/** `perSecond` is 0 for a date. The scan's KEY_SCALE is 0, and its first member serves as a cell. */
function readTime(scan: usize, from: usize, to: usize, type: i32, perSecond: i64, out: usize): i32 {
  let end = type == L.NOT_ZONED ? min(to, from + 16) : to;
  while (end < to && (digitAt(end) <= 9 || byteAt(end) == COLON || byteAt(end) == POINT)) end++;
  const offset = end < to ? offsetOf(end, to) : 0;
  const isDate = to - from == 10;
  if (byteAt(from + 4) != MINUS || end - from > 29 || offset == 86_400) return MISFIT;
  if (type == L.NOT_DATE ? !isDate : type == L.NOT_ZONED && end == to) return MISFIT;
  if (type == L.NOT_LOCAL && !isDate && (digitAt(to - 1) > 9 || hasOffset(from, to))) return MISFIT;
  const cell = scan + L.SCAN_MEMBERS;
  if (readDate(scan, cell, from, end) < 0) return MISFIT;
  const seconds = load<i64>(cell, L.CELL_VALUE) - offset;
  const nanoseconds = load<u32>(cell, L.CELL_START);
  const fraction = perSecond == 1_000_000 ? nanoseconds / 1000 : nanoseconds;
  if (type == L.NOT_DATE) store<i32>(out, i32(seconds / 86_400));
  else store<i64>(out, seconds * perSecond + fraction);
  let traits = L.HAS_VALUE | L.NOT_BOOL | NOT_NUMBER | (isDate ? 0 : L.NOT_DATE);
  if (nanoseconds % 1000) traits |= L.HAS_NANOSECONDS;
  if (abs(seconds) > NEAR_SECONDS) traits |= L.HAS_FAR_TIME;
  return traits | (type == L.NOT_ZONED ? L.NOT_LOCAL : L.NOT_ZONED);
}

function hasOffset(from: usize, to: usize): bool {
  return to - from >= 22 && (byteAt(to - 6) == PLUS || byteAt(to - 6) == MINUS);
}

/**
 * Reads them as the type that the trait `type` rules out, and returns the traits that they show. It
 * stops at one that does not fit. `hard` gets a count, and the address of each cell that is left unread.
 */
export function readColumn(
  scan: usize,
  cell: usize,
  count: i32,
  isDense: bool,
  type: i32,
  inNanoseconds: bool,
  values: usize,
  validity: usize,
  hard: usize,
): i32 {
  let traits = 0;
  let hardCount = 0;
  for (let index = 0; index < count; index++, cell += L.CELL_BYTES) {
    if (kindOf(cell) < u32(L.CELL_PLAIN)) continue;
    let from = load<usize>(cell, L.CELL_START);
    let to = from + lengthOf(cell);
    while (from < to && isBlank(byteAt(from))) from++;
    while (from < to && isBlank(byteAt(to - 1))) to--;
    if (from == to) continue;
    const slot = slotOf(cell, index, isDense);
    let found: i32;
    if (type == L.NOT_INTEGER) found = inline.always(readInteger(from, to, values + 8 * slot));
    else if (type == L.NOT_BOOL) found = readBool(from, to, values + slot);
    else if (type & NOT_NUMBER)
      found = readFloat(from, to, type == L.NOT_POINTED ? POINT : COMMA, values + 8 * slot);
    else {
      const out = values + (type == L.NOT_DATE ? 4 : 8) * slot;
      found = readTime(scan, from, to, type, inNanoseconds ? 1_000_000_000 : 1_000_000, out);
    }
    if (found == MISFIT) {
      if (isNullWord(from, to)) continue;
      return (traits & ~IS_HARD) | type;
    }
    if (found & IS_HARD) store<usize>(hard + 4 * ++hardCount, cell);
    traits |= found;
    inline.always(setBit(validity, slot));
  }
  store<i32>(hard, hardCount);
  return traits & ~IS_HARD;
}

/** Notes the length of each that is not null. `withQuotes` makes a JSON string's own quotes part of it. */
export function measureCells(
  cell: usize,
  count: i32,
  isDense: bool,
  withQuotes: bool,
  lengths: usize,
  validity: usize,
): f64 {
  let total: u64 = 0;
  for (let index = 0; index < count; index++, cell += L.CELL_BYTES) {
    const kind = kindOf(cell);
    if (kind < u32(L.CELL_PLAIN)) continue;
    if (withQuotes && kind <= u32(L.CELL_ESCAPED)) {
      store<u32>(cell, load<u32>(cell, L.CELL_START) - 1, L.CELL_START);
      store<u32>(cell, load<u32>(cell, L.CELL_SIZE) + 2, L.CELL_SIZE);
    }
    const slot = slotOf(cell, index, isDense);
    store<u32>(lengths + 4 * slot, lengthOf(cell));
    total += lengthOf(cell);
    inline.always(setBit(validity, slot));
  }
  return f64(total);
}

export function joinCells(cell: usize, count: i32, out: usize): void {
  for (; count > 0; count--, cell += L.CELL_BYTES) {
    if (kindOf(cell) < u32(L.CELL_PLAIN)) continue;
    inline.always(copyLoosely(out, load<usize>(cell, L.CELL_START), lengthOf(cell)));
    out += lengthOf(cell);
  }
}
