// Names strings by slices, each an address and a length, and reads them through those.

import { CHUNK_KEYS, SCRATCH_IDS } from "../../sort/layout";
import { bytesOf, getAt, setAt, touch } from "../../sort/kernel/memory";
import { copyLoosely } from "./batch";
import { readRange } from "./key-values";
import { SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";

/** Writes a slice for each of the strings [from, to), an empty one for a null. Returns their bytes. */
export function sliceStrings(
  scratch: usize,
  term: usize,
  batch: usize,
  from: u32,
  to: u32,
  slices: usize,
): f64 {
  let bytes: u64 = 0;
  for (; from < to; from += CHUNK_KEYS) {
    const count = i32(min<u32>(CHUNK_KEYS, to - from));
    readRange(scratch, term, batch, from, count);
    for (let i = 0; i < count; i++, slices += 8) {
      const value = getAt<u64>(scratch + SCRATCH_VALUES, i);
      const slice = select<u64>(value, u64(batch), load<u8>(scratch + i, SCRATCH_PRESENT));
      store<u64>(slices, slice);
      bytes += slice >> 32;
    }
  }
  return f64(bytes);
}

/** Copies the strings that the sort keys' lower halves name, each with a zero after it. Returns the bytes. */
export function joinStrings(
  scratch: usize,
  slices: usize,
  sortKeys: usize,
  count: i32,
  start: usize,
): u32 {
  const list = scratch + SCRATCH_IDS;
  let out = start;
  for (; count > 0; count -= CHUNK_KEYS, sortKeys += bytesOf<u64>(CHUNK_KEYS)) {
    const chunk = min(CHUNK_KEYS, count);
    for (let i = 0; i < chunk; i++)
      setAt<usize>(list, i, usize(getAt<u64>(slices, i32(getAt<u64>(sortKeys, i)))));
    touch(list, list + bytesOf<u32>(chunk));
    for (let i = 0; i < chunk; i++) {
      const slice = getAt<u64>(slices, i32(getAt<u64>(sortKeys, i)));
      copyLoosely(out, usize(slice), usize(slice >> 32));
      out += usize(slice >> 32);
      store<u8>(out++, 0);
    }
  }
  return u32(out - start);
}
