// What every scanner of text needs: searching, and noting what it finds.

import * as L from "../layout";

export const TAB: u32 = 0x09;
export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const POINT: u32 = 0x2e;
export const COLON: u32 = 0x3a;

export function byteAt(ptr: usize): u32 {
  return load<u8>(ptr);
}

/** Over 9 for any other byte. */
export function digitAt(ptr: usize): u32 {
  return byteAt(ptr) - 0x30;
}

export function isBlank(byte: u32): bool {
  return byte == SPACE || byte == TAB;
}

/** A bit for each of the 32 bytes from `ptr` on that is this one. */
export function matches(ptr: usize, byte: u32): u32 {
  const wanted = i8x16.splat(i8(byte));
  const low = i8x16.bitmask(i8x16.eq(v128.load(ptr), wanted));
  return low | (i8x16.bitmask(i8x16.eq(v128.load(ptr, 16), wanted)) << 16);
}

/** The first of either byte, or line feed or carriage return, from `ptr` on. */
export function findStop(ptr: usize, byte: u32, other: u32): usize {
  const first = i8x16.splat(i8(byte));
  const second = i8x16.splat(i8(other));
  let found: i32;
  do {
    const bytes = v128.load(ptr);
    const ends = v128.or(i8x16.eq(bytes, i8x16.splat(0x0a)), i8x16.eq(bytes, i8x16.splat(0x0d)));
    found = i8x16.bitmask(v128.or(ends, v128.or(i8x16.eq(bytes, first), i8x16.eq(bytes, second))));
    ptr += 16;
  } while (!found);
  return ptr - 16 + ctz<i32>(found);
}

export function recordAt(scan: usize, row: u32): usize {
  return load<usize>(scan, L.SCAN_RECORDS) + row * L.RECORD_BYTES;
}

/** Returns false once the list is full. */
export function addRecord(scan: usize, start: usize, end: usize): bool {
  const rows = load<u32>(scan, L.SCAN_ROWS);
  store<u64>(recordAt(scan, rows), (u64(end) << 32) | u64(start));
  store<u32>(scan, rows + 1, L.SCAN_ROWS);
  store<usize>(scan, load<usize>(scan, L.SCAN_RECORD_BYTES) + end - start, L.SCAN_RECORD_BYTES);
  return rows + 1 < load<u32>(scan, L.SCAN_MOST_ROWS);
}

export function count(scan: usize, field: usize, amount: u32): void {
  store<u32>(scan + field, load<u32>(scan + field) + amount);
}

/** Returns 0, which no scanner takes for an address. */
export function fail(scan: usize, fault: i32, at: usize): usize {
  store<i32>(scan, fault, L.SCAN_FAULT);
  store<usize>(scan, at, L.SCAN_FAULT_AT);
  return 0;
}

export function noteLacking(scan: usize, row: u32, key: u32): void {
  if (load<u32>(scan, L.SCAN_LACKING_ROW)) return;
  store<u32>(scan, row + 1, L.SCAN_LACKING_ROW);
  store<u32>(scan, key, L.SCAN_LACKED_KEY);
}

export function cellAt(scan: usize, key: u32, row: u32): usize {
  const index = key * load<u32>(scan, L.SCAN_MOST_ROWS) + row;
  return load<usize>(scan, L.SCAN_CELLS) + index * L.CELL_BYTES;
}

export function setCell(cell: usize, kind: u32, start: usize, end: usize): void {
  store<usize>(cell, start, L.CELL_START);
  store<u32>(cell, (kind << L.KIND_SHIFT) | u32(end - start), L.CELL_SIZE);
}

export function kindOf(cell: usize): u32 {
  return load<u32>(cell, L.CELL_SIZE) >> L.KIND_SHIFT;
}

export function lengthOf(cell: usize): u32 {
  return load<u32>(cell, L.CELL_SIZE) & L.LENGTH_MASK;
}

export function setKind(cell: usize, kind: u32): void {
  store<u32>(cell, (kind << L.KIND_SHIFT) | lengthOf(cell), L.CELL_SIZE);
}
