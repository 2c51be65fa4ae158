// Takes a column of checked JSON apart, one level at a time: objects into a column for each name, and
// arrays into one of their items. The text is the worker's own copy, and escapes are undone in place.

import { equalBytes, hashBytes, leadingBytes } from "../../../table/kernel/hash";
import * as L from "../layout";
import { COMMA, byteAt, matches } from "./bytes";
import { slotOf } from "./columns";
import { BACKSLASH, CLOSE_ARRAY, CLOSE_OBJECT, QUOTE, escapedBy, findInString } from "./json";
import { finishString, hexAt, skipSpace, skipValue } from "./json";
import { describe } from "./json-members";
import { utf8Of } from "./json-paths";
import { kindOf, lengthOf, recordAt, setCell } from "./scan";

/** Returns the new end, or 0 if an escape is half of a character. */
function unescape(from: usize, to: usize): usize {
  let out = from;
  while (from < to) {
    if (byteAt(from) != BACKSLASH) {
      store<u8>(out++, byteAt(from++));
      continue;
    }
    let point = escapedBy(byteAt(from + 1));
    from += point ? 2 : 6;
    if (!point) point = hexAt(from - 4);
    if (point - 0xd800 < 0x800) {
      const low = load<u16>(from) == 0x755c ? u32(hexAt(from + 2)) - 0xdc00 : 0x400;
      if (point >= 0xdc00 || low >= 0x400) return 0;
      point = 0x10000 + ((point - 0xd800) << 10) + low;
      from += 6;
    }
    const encoded = utf8Of(point);
    for (let at: u32 = 0; at < u32(encoded >> 32); at++) store<u8>(out++, u32(encoded) >> (8 * at));
  }
  return out;
}

/** Returns the address of a string that has half of a character, or 0. */
export function unescapeCells(cell: usize, count: i32): usize {
  for (; count > 0; count--, cell += L.CELL_BYTES) {
    if (kindOf(cell) != L.CELL_ESCAPED) continue;
    const start = load<usize>(cell, L.CELL_START);
    const end = unescape(start, start + lengthOf(cell));
    if (!end) return start;
    setCell(cell, L.CELL_PLAIN, start, end);
  }
  return 0;
}

/** Writes a cell for each record. */
export function describeRecords(scan: usize, cell: usize): void {
  for (let row: u32 = 0; row < load<u32>(scan, L.SCAN_ROWS); row++, cell += L.CELL_BYTES) {
    let end = load<usize>(recordAt(scan, row), 4);
    while (byteAt(end - 1) <= 0x20) end--;
    describe(cell, skipSpace(load<usize>(recordAt(scan, row))), end);
    store<u32>(cell, row, L.CELL_SLOT);
  }
}

/** How often a byte stands in the nested cells, which bounds their members or items. */
export function countInCells(cell: usize, count: i32, byte: u32): u32 {
  let found: u32 = 0;
  for (; count > 0; count--, cell += L.CELL_BYTES) {
    if (kindOf(cell) != L.CELL_NESTED) continue;
    const to = load<usize>(cell, L.CELL_START) + lengthOf(cell);
    for (let at = load<usize>(cell, L.CELL_START); at < to; at += 32) {
      const bits = inline.always(matches(at, byte));
      found += popcnt<u32>(to - at < 32 ? bits & ((u32(1) << u32(to - at)) - 1) : bits);
    }
  }
  return found;
}

/** From the end of a name or a value, past any colon or comma, to what follows. */
function skipMark(ptr: usize): usize {
  if (byteAt(ptr) <= 0x20) ptr = skipSpace(ptr);
  if ((byteAt(ptr) | 0x20) == CLOSE_OBJECT) return ptr;
  return byteAt(ptr + 1) <= 0x20 ? skipSpace(ptr + 1) : ptr + 1;
}

/** Describes the value at `ptr`, and returns its end. */
function takeValue(scan: usize, cell: usize, ptr: usize): usize {
  if (byteAt(ptr) == QUOTE) {
    const stop = inline.always(findInString(ptr + 1));
    const end = byteAt(stop) == QUOTE ? stop + 1 : finishString(scan, stop);
    setCell(cell, end == stop + 1 ? L.CELL_PLAIN : L.CELL_ESCAPED, ptr + 1, end - 1);
    return end;
  }
  if (byteAt(ptr) <= 0x39) {
    let end = ptr + 1;
    // A number is known to be sound, and has no comma, bracket or brace.
    while (byteAt(end) > 0x20 && byteAt(end) != COMMA && (byteAt(end) | 0x20) != CLOSE_OBJECT)
      end++;
    setCell(cell, L.CELL_NUMBER, ptr, end);
    return end;
  }
  const end = skipValue(scan, ptr, 0);
  inline.always(describe(cell, ptr, end));
  return end;
}

/** Writes their items as cells, and notes how many each array has. Returns the number of all. */
export function spreadItems(
  scan: usize,
  cell: usize,
  count: i32,
  isDense: bool,
  lengths: usize,
  out: usize,
): u32 {
  let items: u32 = 0;
  for (let index = 0; index < count; index++, cell += L.CELL_BYTES) {
    if (kindOf(cell) != L.CELL_NESTED) continue;
    const first = items;
    for (
      let ptr = skipSpace(load<usize>(cell, L.CELL_START) + 1);
      byteAt(ptr) != CLOSE_ARRAY;
      out += L.CELL_BYTES
    ) {
      ptr = skipMark(takeValue(scan, out, ptr));
      store<u32>(out, items++, L.CELL_SLOT);
    }
    store<u32>(lengths + 4 * slotOf(cell, index, isDense), items - first);
  }
  return items;
}

function isNamed(name: usize, start: usize, length: u32): bool {
  const own = load<usize>(name);
  if (load<u32>(name, L.NAME_LENGTH) != length) return false;
  if (length > 16) return equalBytes(own, start, length);
  return !v128.any_true(v128.xor(leadingBytes(own, length), leadingBytes(start, length)));
}

/**
 * Lists their members as cells with a CELL_NAME. `names` is zeroed and has room for `most` after its
 * first, whose address becomes their number and whose count that of the members. `index` is a zeroed hash
 * table of `mask` + 1 numbers. Returns 0, 1 for too many names, or the address of a name with half a character.
 */
export function listMembers(
  scan: usize,
  cell: usize,
  count: i32,
  names: usize,
  most: u32,
  index: usize,
  mask: u32,
  seed: u32,
  out: usize,
): usize {
  let known: u32 = 0;
  let members: u32 = 0;
  for (; count > 0; count--, cell += L.CELL_BYTES) {
    if (kindOf(cell) != L.CELL_NESTED) continue;
    let before = names;
    for (
      let ptr = skipSpace(load<usize>(cell, L.CELL_START) + 1);
      byteAt(ptr) != CLOSE_OBJECT;
      members++
    ) {
      const start = ptr + 1;
      let end = inline.always(findInString(start));
      // Most objects have the names of the one before, in the same order. Then nothing waits for `end`.
      let number = load<u32>(before, L.NAME_NEXT);
      const length = load<u32>(names + number * L.NAME_BYTES, L.NAME_LENGTH);
      ptr = start + length + 1;
      const isLikely = number && end + 1 == ptr && byteAt(end) == QUOTE;
      if (!isLikely || !inline.always(isNamed(names + number * L.NAME_BYTES, start, length))) {
        ptr = finishString(scan, end);
        end = unescape(start, ptr - 1);
        if (!end) return start;
        let place = hashBytes(start, u32(end - start), u64(seed));
        for (; ; place++) {
          number = load<u32>(index + 4 * (place & mask));
          if (!number || isNamed(names + number * L.NAME_BYTES, start, u32(end - start))) break;
        }
        if (!number) {
          if (known == most) return 1;
          number = ++known;
          store<u32>(index + 4 * (place & mask), number);
          store<usize>(names + number * L.NAME_BYTES, start);
          store<usize>(names + number * L.NAME_BYTES, end - start, L.NAME_LENGTH);
        }
        store<u32>(before, number, L.NAME_NEXT);
      }
      before = names + number * L.NAME_BYTES;
      store<u32>(before, load<u32>(before, L.NAME_COUNT) + 1, L.NAME_COUNT);
      ptr = inline.always(
        skipMark(inline.always(takeValue(scan, out, inline.always(skipMark(ptr))))),
      );
      store<u32>(out, load<u32>(cell, L.CELL_SLOT), L.CELL_SLOT);
      store<u32>(out, number, L.CELL_NAME);
      out += L.CELL_BYTES;
    }
  }
  store<u32>(names, known);
  store<u32>(names, members, L.NAME_COUNT);
  return 0;
}

/**
 * Moves the listed members to `out`, name by name. A name's NAME_NEXT then has the address of its cells,
 * and its NAME_COUNT their number. Of a name that one object has twice, the last counts.
 */
export function groupMembers(names: usize, member: usize, out: usize): void {
  for (let number: u32 = 1; number <= load<u32>(names); number++) {
    const name = names + number * L.NAME_BYTES;
    store<usize>(name, out, L.NAME_NEXT);
    out += load<u32>(name, L.NAME_COUNT) * L.CELL_BYTES;
    store<u32>(name, 0, L.NAME_COUNT);
  }
  for (let left = load<u32>(names, L.NAME_COUNT); left > 0; left--, member += L.CELL_BYTES) {
    const name = names + load<u32>(member, L.CELL_NAME) * L.NAME_BYTES;
    let count = load<u32>(name, L.NAME_COUNT);
    const cells = load<usize>(name, L.NAME_NEXT);
    if (
      count &&
      load<u32>(cells + (count - 1) * L.CELL_BYTES, L.CELL_SLOT) == load<u32>(member, L.CELL_SLOT)
    )
      count--;
    v128.store(cells + count * L.CELL_BYTES, v128.load(member));
    store<u32>(name, count + 1, L.NAME_COUNT);
  }
}
