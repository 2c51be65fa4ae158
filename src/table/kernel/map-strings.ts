// Derives strings whose bytes give another order than those of their source: each character is
// replaced as a character map says, and each run of digits by a number. Bytes that are no UTF-8 stay.

import { getAt } from "../../sort/kernel/memory";
import { MAP_CHARACTERS, MAP_PAGES, MAP_PAGE_BYTES, MAP_PAGE_SHIFT } from "../layout";
import { stringValue } from "./key-values";
import { SHORT_DIGITS, digitsAt, skipDigits, writeNumber, writeShortNumber } from "./natural";

/** The bytes that are searched for digits and other characters at a time. */
const WINDOW: u32 = 32;
/** The most that is written between two looks at the room that is left, but for a long number. */
const STEP_BYTES: usize = 48;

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

/** A bit for each byte of a window that is no ASCII. */
function beyondAscii(at: usize): u64 {
  return u32(i8x16.bitmask(v128.load(at)) | (i8x16.bitmask(v128.load(at, 16)) << 16));
}

/** Copies 16 bytes, and sets `smallBit` in those from A to Z. */
function copySmall(out: usize, at: usize, smallBit: v128): void {
  const bytes = v128.load(at);
  const capitals = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x41)), i8x16.splat(26));
  v128.store(out, v128.or(bytes, v128.and(capitals, smallBit)));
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
  limit -= STEP_BYTES;
  for (let i = 0; i < count; i++, slices += 8) {
    let at = load<usize>(slices);
    const end = at + min(longest, load<u32>(slices, 4));
    const start = out;
    while (at < end) {
      const size = min(WINDOW, u32(end - at));
      const inside = (u64(1) << size) - 1;
      const digits = zero ? inline.always(digitsAt(at)) & inside : 0;
      const stops =
        digits | (mapsAscii ? inside : map ? inline.always(beyondAscii(at)) : 0) | ~inside;
      let place: u32 = 0;
      while (place < size) {
        if (out > limit) return i;
        if (!mapsAscii) {
          inline.always(copySmall(out, at + place, smallBit));
          inline.always(copySmall(out + 16, at + place + 16, smallBit));
          const plain = u32(ctz<u64>(stops >> place));
          out += plain;
          place += plain;
          if (place >= size) break;
        }
        const run = u32(ctz<u64>(~(digits >> place)));
        if (run == 0) {
          const character = inline.always(characterAt(at + place, end));
          const entry = inline.always(entryOf(map, character & 0xffffff));
          store<u64>(out, select<u64>(entry, load<u64>(at + place), entry != 0));
          out += select<usize>(usize(entry >> 56) - 1, character >> 24, entry != 0);
          place += character >> 24;
        } else if (run <= SHORT_DIGITS && place + run < WINDOW) {
          out = inline.always(writeShortNumber(at + place, run, zero, out));
          place += run;
        } else {
          const numberEnd = skipDigits(at + place, end);
          if (out > limit || (numberEnd - at - place) >> 1 > limit - out) return i;
          out = writeNumber(at + place, numberEnd, zero, out);
          place = u32(numberEnd - at);
        }
      }
      at += place;
    }
    store<u64>(slices, stringValue(start, u32(out - start)));
  }
  return count;
}
