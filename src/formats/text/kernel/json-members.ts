// Finds the keys' values in JSON records, and checks each record on the way.
//
// A key's path matches a member of that very name, or else reaches through a member that is named as
// the path is up to a dot. The longest name that leads to a value wins, and of equal ones the last.

import {
  CELL_ABSENT,
  CELL_BOOLEAN,
  CELL_ESCAPED,
  CELL_NESTED,
  CELL_NULL,
  CELL_NUMBER,
  CELL_PLAIN,
  CELL_VALUE,
  FAULT_SYNTAX,
  FIELD_BYTES,
  FIELD_KEY,
  FIELD_NAME,
  FIELD_NAME_BYTES,
  FIELD_POSITION,
  FIELD_SELF,
  SCAN_FIELDS,
  SCAN_FIELD_COUNT,
  SCAN_ROWS,
} from "../layout";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  FALS,
  NULL,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  TRUE,
  escapedBy,
  findInString,
  finishString,
  hexAt,
  skipColon,
  skipComma,
  skipSpace,
  skipValue,
} from "./json";
import { POINT, byteAt, cellAt, fail, recordAt, setCell } from "./scan";

/** A code point's bytes in UTF-8, the first lowest, with their number above them. */
function utf8Of(point: u32): u64 {
  if (point < 0x80) return (u64(1) << 32) | point;
  const bytes: u32 = point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
  let packed: u32 = 0;
  for (let left = bytes; left > 1; left--, point >>= 6)
    packed = (packed | 0x80 | (point & 0x3f)) << 8;
  return (u64(bytes) << 32) | packed | ((u32(0xf00) >> bytes) & 0xf0) | point;
}

/**
 * The bytes of the path [path, end) that the checked name at `name` stands for, if the path ends or
 * has a dot there. Otherwise -1.
 */
function matchName(name: usize, path: usize, end: usize): i32 {
  let at = path;
  for (let byte = byteAt(name); byte != QUOTE; byte = byteAt(name)) {
    if (byte != BACKSLASH) {
      if (at == end || byteAt(at++) != byte) return -1;
      name++;
      continue;
    }
    let point = escapedBy(byteAt(name + 1));
    name += point ? 2 : 6;
    if (!point) point = hexAt(name - 4);
    if (
      point - 0xd800 < 0x400 &&
      load<u16>(name) == 0x755c &&
      u32(hexAt(name + 2)) - 0xdc00 < 0x400
    ) {
      point = 0x10000 + ((point - 0xd800) << 10) + hexAt(name + 2) - 0xdc00;
      name += 6;
    }
    const encoded = utf8Of(point);
    const bytes = u32(encoded >> 32);
    if (end - at < bytes || (load<u32>(at) ^ u32(encoded)) << (32 - 8 * bytes)) return -1;
    at += bytes;
  }
  return at == end || byteAt(at) == POINT ? i32(at - path) : -1;
}

/** The value that [path, end) leads to from a checked value whose name took `matched` of it, or 0. */
function follow(scan: usize, value: usize, path: usize, end: usize, matched: i32): usize {
  if (path + matched == end) return value;
  if (byteAt(value) != OPEN_OBJECT) return 0;
  path += matched + 1;
  let best: usize = 0;
  let longest = 0;
  for (let ptr = skipSpace(value + 1); byteAt(ptr) != CLOSE_OBJECT;) {
    const length = matchName(ptr + 1, path, end);
    ptr = skipColon(scan, finishString(scan, findInString(ptr + 1)));
    if (length >= longest) {
      const found = follow(scan, ptr, path, end, length);
      if (found || length == longest) {
        best = found;
        longest = found ? length : 0;
      }
    }
    ptr = skipComma(scan, skipValue(scan, ptr, 0), CLOSE_OBJECT);
  }
  return best;
}

function describe(cell: usize, value: usize, end: usize): void {
  const first = byteAt(value);
  const word = load<u32>(value);
  if (first == QUOTE) {
    setCell(
      cell,
      findInString(value + 1) == end - 1 ? CELL_PLAIN : CELL_ESCAPED,
      value + 1,
      end - 1,
    );
  } else if (first == OPEN_ARRAY || first == OPEN_OBJECT) setCell(cell, CELL_NESTED, value, end);
  else if (word == TRUE || word == FALS) setCell(cell, CELL_BOOLEAN, value, end);
  else setCell(cell, word == NULL ? CELL_NULL : CELL_NUMBER, value, end);
}

function fieldsEnd(scan: usize): usize {
  return load<usize>(scan, SCAN_FIELDS) + load<usize>(scan, SCAN_FIELD_COUNT) * FIELD_BYTES;
}

/** Until a cell is read, its value is the length of the name that led to it. */
function offerMember(
  scan: usize,
  row: u32,
  field: usize,
  name: usize,
  value: usize,
  end: usize,
): void {
  const path = load<usize>(field, FIELD_NAME);
  const pathEnd = path + load<usize>(field, FIELD_NAME_BYTES);
  const cell = cellAt(scan, load<u32>(field, FIELD_KEY), row);
  const length = matchName(name, path, pathEnd);
  if (length < load<i32>(cell, CELL_VALUE)) return;
  const found = follow(scan, value, path, pathEnd, length);
  if (!found && length > load<i32>(cell, CELL_VALUE)) return;
  store<i32>(cell, found ? length : 0, CELL_VALUE);
  if (found) describe(cell, found, found == value ? end : skipValue(scan, found, 0));
  else setCell(cell, CELL_ABSENT, 0, 0);
}

function searchObject(scan: usize, row: u32, ptr: usize): usize {
  const fields = load<usize>(scan, SCAN_FIELDS);
  const last = fieldsEnd(scan);
  for (ptr = skipSpace(ptr + 1); byteAt(ptr) != CLOSE_OBJECT;) {
    if (byteAt(ptr) != QUOTE) return fail(scan, FAULT_SYNTAX, ptr);
    const name = ptr + 1;
    let value = finishString(scan, findInString(name));
    if (value) value = skipColon(scan, value);
    const end = value ? skipValue(scan, value, 1) : 0;
    if (!end) return 0;
    const first = byteAt(name);
    for (let field = fields; field < last; field += FIELD_BYTES) {
      const path = load<usize>(field, FIELD_NAME);
      if (path && (first == byteAt(path) || first == BACKSLASH || first == QUOTE)) {
        offerMember(scan, row, field, name, value, end);
      }
    }
    ptr = skipComma(scan, end, CLOSE_OBJECT);
    if (!ptr) return 0;
  }
  return ptr + 1;
}

function searchArray(scan: usize, row: u32, ptr: usize): usize {
  ptr = skipSpace(ptr + 1);
  for (let position = 0; byteAt(ptr) != CLOSE_ARRAY; position++) {
    const end = skipValue(scan, ptr, 1);
    if (!end) return 0;
    for (
      let field = load<usize>(scan, SCAN_FIELDS);
      field < fieldsEnd(scan);
      field += FIELD_BYTES
    ) {
      if (load<i32>(field, FIELD_POSITION) != position) continue;
      describe(cellAt(scan, load<u32>(field, FIELD_KEY), row), ptr, end);
    }
    ptr = skipComma(scan, end, CLOSE_ARRAY);
    if (!ptr) return 0;
  }
  return ptr + 1;
}

/** Returns the number of records before the first that is not one JSON value. */
export function locateMembers(scan: usize): u32 {
  const rows = load<u32>(scan, SCAN_ROWS);
  const fields = load<usize>(scan, SCAN_FIELDS);
  const last = fieldsEnd(scan);
  for (let row: u32 = 0; row < rows; row++) {
    for (let field = fields; field < last; field += FIELD_BYTES) {
      v128.store(cellAt(scan, load<u32>(field, FIELD_KEY), row), i32x4.splat(0));
    }
    const start = skipSpace(load<usize>(recordAt(scan, row)));
    const recordEnd = load<usize>(recordAt(scan, row), 4);
    const isObject = byteAt(start) == OPEN_OBJECT;
    let end: usize;
    if (isObject) end = searchObject(scan, row, start);
    else
      end = byteAt(start) == OPEN_ARRAY ? searchArray(scan, row, start) : skipValue(scan, start, 0);
    if (!end) return row;
    if (end > recordEnd || skipSpace(end) < recordEnd) {
      fail(scan, FAULT_SYNTAX, end);
      return row;
    }
    for (let field = fields; field < last; field += FIELD_BYTES) {
      if (!load<i32>(field, FIELD_SELF) || (isObject && load<usize>(field, FIELD_NAME))) continue;
      describe(cellAt(scan, load<u32>(field, FIELD_KEY), row), start, end);
    }
  }
  return rows;
}
