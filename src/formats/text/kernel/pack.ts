// Writes a chunk's records and cells as the buffers of a batch. The caller sizes each buffer, and
// leaves OVERREAD bytes after it.

import { copyLoosely } from "../../../table/kernel/batch";
import * as L from "../layout";
import { readNumber } from "./numbers";
import { POINT } from "./bytes";
import { kindOf, lengthOf, recordAt } from "./scan";
import { TIME_TAIL_BYTES } from "./times";

/** Each record is written after the `leadBytes` at `lead`. There is at least one. */
export function packRecords(
  scan: usize,
  lead: usize,
  leadBytes: usize,
  offsets: usize,
  data: usize,
): void {
  const rows = load<u32>(scan, L.SCAN_ROWS);
  const first = load<usize>(recordAt(scan, 0));
  const bytes = load<usize>(scan, L.SCAN_RECORD_BYTES);
  store<u32>(offsets, 0);
  if (leadBytes == 0 && load<usize>(recordAt(scan, rows - 1), 4) - first == bytes) {
    for (let row: u32 = 0; row < rows; row++) {
      store<usize>(offsets + 4 * (row + 1), load<usize>(recordAt(scan, row), 4) - first);
    }
    return copyLoosely(data, first, bytes);
  }
  let out = data;
  for (let row: u32 = 0; row < rows; row++) {
    const start = load<usize>(recordAt(scan, row));
    const length = load<usize>(recordAt(scan, row), 4) - start;
    copyLoosely(out, lead, leadBytes);
    copyLoosely(out + leadBytes, start, length);
    out += leadBytes + length;
    store<usize>(offsets + 4 * (row + 1), out - data);
  }
}

export function packValidity(cell: usize, rows: i32, out: usize): void {
  for (let row = 0; row < rows; row += 32, out += 4) {
    let word: u32 = 0;
    for (let bit = 0; bit < min(32, rows - row); bit++, cell += L.CELL_BYTES) {
      word |= u32(kindOf(cell) != L.CELL_NULL) << bit;
    }
    store<u32>(out, word);
  }
}

export function packValues(cell: usize, rows: i32, out: usize): void {
  for (let row = 0; row < rows; row++, cell += L.CELL_BYTES) {
    store<i64>(out + 8 * row, load<i64>(cell, L.CELL_VALUE));
  }
}

/** Writes the cells' strings or tails, and leaves gaps for those that are kept apart. */
export function packBytes(scan: usize, cell: usize, offsets: usize, data: usize): void {
  let out = data;
  store<u32>(offsets, 0);
  for (let row = 0; row < load<i32>(scan, L.SCAN_ROWS); row++, cell += L.CELL_BYTES) {
    const kind = kindOf(cell);
    const start = load<usize>(cell, L.CELL_START);
    if (kind == L.CELL_TEXT) copyLoosely(out, start, lengthOf(cell));
    if (kind == L.CELL_TEXT || kind == L.CELL_APART) out += lengthOf(cell);
    else if (kind == L.CELL_FINE) {
      store<u32>(out, bswap<u32>(u32(start)));
      out += TIME_TAIL_BYTES;
    } else if (kind == L.CELL_LONG) {
      // A JSON number has a point, whatever the strings beside it have.
      const end = start + lengthOf(cell);
      const bytes = readNumber(scan, cell, start, end, POINT, out);
      out +=
        bytes < 0 ? readNumber(scan, cell, start, end, load<u32>(scan, L.KEY_DECIMAL), out) : bytes;
    }
    store<usize>(offsets + 4 * (row + 1), out - data);
  }
}
