// Rows of delimited text, read as spreadsheets do: a quote opens a field only at the field's start,
// and text after the closing quote joins the field.

import {
  CELL_ABSENT,
  CELL_ESCAPED,
  CELL_PLAIN,
  FAULT_BROKEN_QUOTE,
  FAULT_OPEN_QUOTE,
  FIELD_BYTES,
  FIELD_KEY,
  FIELD_POSITION,
  SCAN_BLANKS,
  SCAN_BLANK_LINES,
  SCAN_DELIMITER,
  SCAN_DELIMITER_BYTES,
  SCAN_FIELDS,
  SCAN_FIELD_COUNT,
  SCAN_QUOTE,
  SCAN_QUOTE_BYTES,
  SCAN_ROWS,
  SCAN_SPANS_LINES,
} from "../layout";
import {
  CR,
  LF,
  addRecord,
  byteAt,
  cellAt,
  count,
  fail,
  findStop,
  isBlank,
  matches,
  recordAt,
  setCell,
} from "./scan";

/** The most bytes of a character, and so of a delimiter or a quote. */
const CHARACTER_BYTES: usize = 4;

/** Whether the character at SCAN_DELIMITER or SCAN_QUOTE stands at `ptr`. */
function isAt(character: usize, ptr: usize): bool {
  const bytes = load<u32>(character, 4);
  return bytes != 0 && (load<u32>(ptr) ^ load<u32>(character)) << (32 - 8 * bytes) == 0;
}

/** Its first byte, to search for. A line feed stands in for one that is absent. */
function leadOf(character: usize): u32 {
  return load<u32>(character, 4) ? byteAt(character) : LF;
}

function endsLine(ptr: usize): bool {
  return byteAt(ptr) == LF || byteAt(ptr) == CR;
}

function endsField(scan: usize, ptr: usize): bool {
  if (load<i32>(scan, SCAN_BLANKS)) return isBlank(byteAt(ptr)) || endsLine(ptr);
  return isAt(scan + SCAN_DELIMITER, ptr) || endsLine(ptr);
}

function startsField(scan: usize, ptr: usize, row: usize): bool {
  if (ptr == row) return true;
  if (load<i32>(scan, SCAN_BLANKS)) return isBlank(byteAt(ptr - 1));
  const bytes = load<usize>(scan, SCAN_DELIMITER_BYTES);
  return ptr - row >= bytes && isAt(scan + SCAN_DELIMITER, ptr - bytes);
}

function skipBlanks(ptr: usize): usize {
  while (isBlank(byteAt(ptr))) ptr++;
  return ptr;
}

/** Returns the end of the closing quote, or 0 with a fault. */
function skipQuoted(scan: usize, opening: usize, to: usize, last: bool): usize {
  const bytes = load<usize>(scan, SCAN_QUOTE_BYTES);
  const quotes = leadOf(scan + SCAN_QUOTE);
  let spansLines = false;
  let ptr = findStop(opening + bytes, quotes);
  for (; ptr < to; ptr = findStop(ptr, quotes)) {
    if (!isAt(scan + SCAN_QUOTE, ptr)) {
      if (!endsLine(ptr++)) continue;
      spansLines = true;
      store<i32>(scan, 1, SCAN_SPANS_LINES);
    } else if (isAt(scan + SCAN_QUOTE, ptr + bytes)) ptr += 2 * bytes;
    else if (!spansLines || endsField(scan, ptr + bytes)) return ptr + bytes;
    else if (!last && ptr + bytes + CHARACTER_BYTES > to) break;
    else return fail(scan, FAULT_BROKEN_QUOTE, opening);
  }
  return fail(scan, FAULT_OPEN_QUOTE, opening);
}

/** Lists the whole rows in [from, to), each with its line end. Returns the bytes that they take. */
export function splitRows(scan: usize, from: usize, to: usize, last: bool): u32 {
  const quotes = leadOf(scan + SCAN_QUOTE);
  let start = from;
  for (let ptr = findStop(from, quotes); ptr < to; ptr = findStop(ptr, quotes)) {
    if (!endsLine(ptr)) {
      const opens = isAt(scan + SCAN_QUOTE, ptr) && startsField(scan, ptr, start);
      ptr = opens ? skipQuoted(scan, ptr, to, last) : ptr + 1;
      if (!ptr) break;
      continue;
    }
    const blank = (load<i32>(scan, SCAN_BLANKS) ? skipBlanks(start) : start) == ptr;
    if (byteAt(ptr++) == CR) {
      // Text that was given Windows line ends twice has two returns before each line feed.
      const feed = ptr + usize(byteAt(ptr) == CR);
      if (feed >= to && !last) break;
      if (feed > ptr) store<i32>(scan, 1, SCAN_SPANS_LINES);
      if (byteAt(feed) == LF) ptr = feed + 1;
    }
    if (blank) count(scan, SCAN_BLANK_LINES, 1);
    else if (!addRecord(scan, start, ptr)) return u32(ptr - from);
    start = ptr;
  }
  return u32(start - from);
}

/** The first quote from `ptr` on. A whole row has one there. */
function findQuote(scan: usize, ptr: usize): usize {
  const quotes = leadOf(scan + SCAN_QUOTE);
  ptr = findStop(ptr, quotes);
  while (!isAt(scan + SCAN_QUOTE, ptr)) ptr = findStop(ptr + 1, quotes);
  return ptr;
}

function findFieldEnd(scan: usize, ptr: usize): usize {
  if (load<i32>(scan, SCAN_BLANKS)) {
    while (!endsField(scan, ptr)) ptr++;
    return ptr;
  }
  const delimiters = leadOf(scan + SCAN_DELIMITER);
  ptr = findStop(ptr, delimiters);
  while (!endsField(scan, ptr)) ptr = findStop(ptr + 1, delimiters);
  return ptr;
}

/** Describes the field at `start` in `cell`, and returns its end. */
function readField(scan: usize, start: usize, cell: usize): usize {
  if (!isAt(scan + SCAN_QUOTE, start)) {
    const end = findFieldEnd(scan, start);
    setCell(cell, CELL_PLAIN, start, end);
    return end;
  }
  const bytes = load<usize>(scan, SCAN_QUOTE_BYTES);
  const first = findQuote(scan, start + bytes);
  let end = first + bytes;
  if (endsField(scan, end)) {
    setCell(cell, CELL_PLAIN, start + bytes, first);
    return end;
  }
  while (isAt(scan + SCAN_QUOTE, end)) end = findQuote(scan, end + bytes) + bytes;
  end = findFieldEnd(scan, end);
  setCell(cell, CELL_ESCAPED, start, end);
  return end;
}

/** The start of the field after the one that ends at `end`, or 0 if the row has no more. */
function nextField(scan: usize, end: usize): usize {
  if (!load<i32>(scan, SCAN_BLANKS)) {
    return endsLine(end) ? 0 : end + load<usize>(scan, SCAN_DELIMITER_BYTES);
  }
  end = skipBlanks(end);
  return endsLine(end) ? 0 : end;
}

/**
 * As locateRow, where the delimiter is one byte. False if a quote, or the row's end, comes before the
 * last key has ended.
 */
function locateBareRow(scan: usize, row: u32, field: usize, last: usize): bool {
  let start = load<usize>(recordAt(scan, row));
  let stop = load<usize>(recordAt(scan, row), 4) - 1;
  while (byteAt(stop - 1) == CR) stop--;
  let wanted = load<i32>(field, FIELD_POSITION);
  for (let block = start, position = 0; block <= stop; block += 32) {
    const end = stop - block < 32 ? u32(1) << u32(stop - block) : 0;
    const quoted = inline.always(matches(block, leadOf(scan + SCAN_QUOTE))) & (end - 1);
    const beforeQuote = (quoted & -quoted) - 1;
    let found =
      ((inline.always(matches(block, byteAt(scan + SCAN_DELIMITER))) & (end - 1)) | end) &
      beforeQuote;
    for (; found; found &= found - 1, position++) {
      const fieldEnd = block + ctz<u32>(found);
      for (; position == wanted; wanted = load<i32>((field += FIELD_BYTES), FIELD_POSITION)) {
        setCell(cellAt(scan, load<u32>(field, FIELD_KEY), row), CELL_PLAIN, start, fieldEnd);
        if (field == last) return true;
      }
      start = fieldEnd + 1;
    }
    if (quoted) break;
  }
  return false;
}

function locateRow(scan: usize, row: u32, field: usize, last: usize): void {
  let start = load<usize>(recordAt(scan, row));
  if (load<i32>(scan, SCAN_BLANKS)) start = skipBlanks(start);
  for (let position = 0; field <= last; field += FIELD_BYTES) {
    const cell = cellAt(scan, load<u32>(field, FIELD_KEY), row);
    for (; start && position < load<i32>(field, FIELD_POSITION); position++) {
      start = nextField(scan, readField(scan, start, cell));
    }
    if (start) readField(scan, start, cell);
    else setCell(cell, CELL_ABSENT, 0, 0);
  }
}

/** Finds every key's cell in the rows that have been split. */
export function locateFields(scan: usize): void {
  const first = load<usize>(scan, SCAN_FIELDS);
  const last = first + (load<usize>(scan, SCAN_FIELD_COUNT) - 1) * FIELD_BYTES;
  const mayBeBare = load<u32>(scan, SCAN_DELIMITER_BYTES) == 1;
  for (let row: u32 = 0; row < load<u32>(scan, SCAN_ROWS); row++) {
    if (!mayBeBare || !locateBareRow(scan, row, first, last)) locateRow(scan, row, first, last);
  }
}
