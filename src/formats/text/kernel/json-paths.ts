// Follows a key's path through JSON that has been checked.
//
// A path matches a member of that very name, or else reaches through a member that is named as the
// path is up to a dot. The longest name that leads to a value wins, and of equal ones the last. A
// byte also matches the one that lies `other` bytes further, which is how letter case is ignored.

import {
  BACKSLASH,
  CLOSE_OBJECT,
  OPEN_OBJECT,
  QUOTE,
  escapedBy,
  findInString,
  finishString,
  hexAt,
  skipColon,
  skipComma,
  skipSpace,
  skipValue,
} from "./json";
import { POINT, byteAt } from "./bytes";

/** A code point's bytes in UTF-8, the first lowest, with their number above them. */
export function utf8Of(point: u32): u64 {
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
export function matchName(name: usize, path: usize, end: usize, other: usize): i32 {
  let at = path;
  for (let byte = byteAt(name); byte != QUOTE; byte = byteAt(name)) {
    if (byte != BACKSLASH) {
      if (at == end || (byteAt(at) != byte && byteAt(at + other) != byte)) return -1;
      at++;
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
    const differs = (load<u32>(at) ^ u32(encoded)) << (32 - 8 * bytes);
    if (end - at < bytes) return -1;
    if (differs && (load<u32>(at + other) ^ u32(encoded)) << (32 - 8 * bytes)) return -1;
    at += bytes;
  }
  return at == end || byteAt(at) == POINT ? i32(at - path) : -1;
}

/** The value that [path, end) leads to from a checked value whose name took `matched` of it, or 0. */
export function follow(
  scan: usize,
  value: usize,
  path: usize,
  end: usize,
  matched: i32,
  other: usize,
): usize {
  if (path + matched == end) return value;
  if (byteAt(value) != OPEN_OBJECT) return 0;
  path += matched + 1;
  let best: usize = 0;
  let longest = 0;
  for (let ptr = skipSpace(value + 1); byteAt(ptr) != CLOSE_OBJECT;) {
    const length = matchName(ptr + 1, path, end, other);
    ptr = skipColon(scan, finishString(scan, findInString(ptr + 1)));
    if (length >= longest) {
      const found = follow(scan, ptr, path, end, length, other);
      if (found || length == longest) {
        best = found;
        longest = found ? length : 0;
      }
    }
    ptr = skipComma(scan, skipValue(scan, ptr, 0), CLOSE_OBJECT);
  }
  return best;
}
