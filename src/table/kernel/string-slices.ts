// Names strings by slices, each an address and a length, and reads them through those.

import { CHUNK_KEYS, LANE_IDS } from "../../sort/layout";
import { bytesOf, getAt, setAt, touch } from "../../sort/kernel/memory";
import { copyLoosely } from "./batch";
import { readRange } from "./key-values";
import { LANE_PRESENT, LANE_VALUES } from "./lane";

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

/** Copies the strings that the words' lower halves name, each with a zero after it. Returns the bytes. */
export function joinStrings(
  lane: usize,
  slices: usize,
  words: usize,
  count: i32,
  start: usize,
): u32 {
  const list = lane + LANE_IDS;
  let out = start;
  for (; count > 0; count -= CHUNK_KEYS, words += bytesOf<u64>(CHUNK_KEYS)) {
    const chunk = min(CHUNK_KEYS, count);
    for (let i = 0; i < chunk; i++)
      setAt<usize>(list, i, usize(getAt<u64>(slices, i32(getAt<u64>(words, i)))));
    touch(list, list + bytesOf<u32>(chunk));
    for (let i = 0; i < chunk; i++) {
      const slice = getAt<u64>(slices, i32(getAt<u64>(words, i)));
      copyLoosely(out, usize(slice), usize(slice >> 32));
      out += usize(slice >> 32);
      store<u8>(out++, 0);
    }
  }
  return u32(out - start);
}
