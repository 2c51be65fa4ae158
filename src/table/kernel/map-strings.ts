// Derives strings whose bytes give another order than those of their source: each character is
// replaced as a character map says, and each run of digits by a number. Bytes that are no UTF-8 stay.

import { CHUNK_KEYS } from "../../sort/layout";
import { getAt } from "../../sort/kernel/memory";
import { MAP_CHARACTERS, MAP_PAGES, MAP_PAGE_BYTES, MAP_PAGE_SHIFT } from "../layout";
import { readRange, stringValue } from "./key-values";
import { LANE_PRESENT, LANE_VALUES } from "./lane";

const ZERO: u32 = 0x30;
/** A number starts with the digit that says how many it has. This one says that their count follows. */
const LONG_NUMBER: usize = 9;
/** A count of this or more takes four further bytes. */
const LONG_COUNT: usize = 255;
/** The most that is written between two looks at the room that is left. */
const STEP_BYTES: usize = 32;

/** Writes a slice for each of the strings [from, to), an empty one for a null. Returns their bytes. */
export function sliceStrings(
  lane: usize,
  term: usize,
  batch: usize,
  from: u32,
  to: u32,
  slices: usize,
): f64 {
  let bytes: u64 = 0;
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    readRange(lane, term, batch, from, count);
    for (let i = 0; i < count; i++, slices += 8) {
      const value = getAt<u64>(lane + LANE_VALUES, i);
      const slice = select<u64>(value, u64(batch), load<u8>(lane + i, LANE_PRESENT));
      store<u64>(slices, slice);
      bytes += slice >> 32;
    }
  }
  return f64(bytes);
}

function isDigit(byte: u32): bool {
  return byte - ZERO < 10;
}

/** The digits at [at, end) have no leading zero, and go two to a byte. Returns the next byte. */
function writeNumber(at: usize, end: usize, zero: u32, out: usize): usize {
  const digits = end - at;
  store<u8>(out++, zero + u32(min(digits, LONG_NUMBER)));
  if (digits >= LONG_NUMBER) store<u8>(out++, min(digits, LONG_COUNT));
  if (digits >= LONG_COUNT) {
    store<u32>(out, bswap<u32>(u32(digits)));
    out += 4;
  }
  for (; at + 1 < end; at += 2) store<u8>(out++, (load<u8>(at) << 4) | (load<u8>(at, 1) & 15));
  if (at < end) store<u8>(out++, load<u8>(at) << 4);
  return out;
}

function continues(at: usize): bool {
  return (load<u8>(at) & 0xc0) == 0x80;
}

/** The character at `at`, and in the top byte its size. A stray byte is one that no map has. */
function characterAt(at: usize, end: usize): u32 {
  const lead = u32(load<u8>(at));
  if (lead < 0x80) return lead | (1 << 24);
  const stray = u32(MAP_CHARACTERS) | (1 << 24);
  if (lead < 0xc2 || at + 2 > end || !continues(at + 1)) return stray;
  const two = ((lead & 0x1f) << 6) | (load<u8>(at, 1) & 0x3f);
  if (lead < 0xe0) return two | (2 << 24);
  if (at + 3 > end || !continues(at + 2)) return stray;
  const three = (two << 6) | (load<u8>(at, 2) & 0x3f);
  if (lead < 0xf0) return three < 0x800 ? stray : three | (3 << 24);
  if (at + 4 > end || !continues(at + 3)) return stray;
  const four = ((three & 0xffff) << 6) | (load<u8>(at, 3) & 0x3f);
  return four < 0x10000 ? stray : four | (4 << 24);
}

function entryOf(map: usize, character: u32): u64 {
  if (character >= u32(MAP_CHARACTERS)) return 0;
  const page = usize(getAt<u16>(map, character >> MAP_PAGE_SHIFT));
  if (!page) return 0;
  const place = character & ((1 << MAP_PAGE_SHIFT) - 1);
  return getAt<u64>(map + MAP_PAGES + (page - 1) * MAP_PAGE_BYTES, place);
}

/**
 * Maps the first `longest` bytes of each slice into [out, limit), and makes it a slice of those.
 * `map` may be 0. Unless it `mapsAscii`, it is taken to make A to Z small. `zero` is the byte that
 * starts the number 0, or 0 if digits are ordinary characters. Returns the slices that had room.
 */
export function mapStrings(
  slices: usize,
  count: i32,
  longest: u32,
  map: usize,
  mapsAscii: bool,
  zero: u32,
  out: usize,
  limit: usize,
): i32 {
  const smallBit = i8x16.splat(map ? 0x20 : 0);
  const mapped = map ? 0xffff : 0;
  const digitCount = i8x16.splat(zero ? 10 : 0);
  limit -= STEP_BYTES;
  for (let i = 0; i < count; i++, slices += 8) {
    let at = load<usize>(slices);
    const end = at + min(longest, load<u32>(slices, 4));
    const start = out;
    while (at < end) {
      if (out > limit) return i;
      if (!mapsAscii) {
        const bytes = v128.load(at);
        const capitals = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x41)), i8x16.splat(26));
        v128.store(out, v128.or(bytes, v128.and(capitals, smallBit)));
        const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(i8(ZERO))), digitCount);
        const others = i8x16.bitmask(digits) | (i8x16.bitmask(bytes) & mapped);
        const plain = min<usize>(ctz(others | 0x10000), end - at);
        at += plain;
        out += plain;
        if (at == end || plain == 16) continue;
      }
      if (zero && isDigit(load<u8>(at))) {
        while (at < end && load<u8>(at) == ZERO) at++;
        const first = at;
        while (at < end && isDigit(load<u8>(at))) at++;
        if (out > limit || (at - first) >> 1 > limit - out) return i;
        out = writeNumber(first, at, zero, out);
        continue;
      }
      const character = characterAt(at, end);
      const entry = entryOf(map, character & 0xffffff);
      store<u64>(out, select<u64>(entry, load<u64>(at), entry != 0));
      out += select<usize>(usize(entry >> 56) - 1, character >> 24, entry != 0);
      at += character >> 24;
    }
    store<u64>(slices, stringValue(start, u32(out - start)));
  }
  return count;
}
