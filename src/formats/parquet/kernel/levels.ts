// Between Parquet's levels, a byte each, and Arrow's bitmaps and offsets.

import { addAt, bitAt, getAt, setAt } from "../../../sort/kernel/memory";
import { loadUnsigned } from "../../../table/kernel/batch";

/** Writes a bit for each byte: whether it is `least` or more. Returns the ones. */
export function packAtLeast(bytes: usize, count: i32, least: u8, out: usize): u32 {
  let ones: u32 = 0;
  for (let at = 0; at < count; at += 16) {
    const found = i8x16.bitmask(i8x16.ge_u(v128.load(bytes + at), i8x16.splat(least)));
    const bits = found & ((1 << min(16, count - at)) - 1);
    store<u16>(out + (at >> 3), bits);
    ones += popcnt<i32>(bits);
  }
  return ones;
}

/**
 * Finds the slots of one node, which start at levels of at most `repetition` and at least `least`. Writes
 * the definition level of each, and for a list, whose items have `itemLeast` or more, its size as a u32.
 * Returns their number, or -1 if a list without items is continued.
 */
export function findSlots(
  definitions: usize,
  repetitions: usize,
  count: u32,
  repetition: u32,
  least: u32,
  itemLeast: u32,
  levels: usize,
  sizes: usize,
): i32 {
  let slots = 0;
  let hasItems = false;
  for (let at: u32 = 0; at < count; at++) {
    const definition = u32(load<u8>(definitions + at));
    const own = u32(load<u8>(repetitions + at));
    if (own <= repetition) {
      hasItems = definition >= itemLeast;
      store<u8>(levels + slots, definition);
      setAt<u32>(sizes, slots, u32(hasItems));
      slots += i32(definition >= least);
    } else if (own == repetition + 1 && itemLeast > 0) {
      if (!hasItems || definition < itemLeast) return -1;
      addAt(sizes, slots - 1, 1);
    }
  }
  return slots;
}

/** The place among the repetition levels at which the row after `rows` starts, or else `count`. */
export function findRow(repetitions: usize, count: u32, rows: i32): u32 {
  for (let at: u32 = 0; at < count; at++) {
    rows -= i32(load<u8>(repetitions + at) == 0);
    if (rows < 0) return at;
  }
  return count;
}

// A column is shredded from the top down, as one entry for each level that it will have.
const ENTRY_BYTES = 8;
/** The entry's place in the current node, or ENDED once it has met a null or an empty list. */
const INDEX = 0;
const DEFINITION = 4;
const REPETITION = 5;
const ENDED = -1;

/** Ends the entries that are null, and returns how many. The others reach `definition`. */
export function followNulls(entries: usize, count: u32, bitmap: usize, definition: u8): u32 {
  let nulls: u32 = 0;
  for (const end = entries + count * ENTRY_BYTES; entries < end; entries += ENTRY_BYTES) {
    const index = load<i32>(entries, INDEX);
    if (index == ENDED) continue;
    const isValid = bitmap ? bitAt(bitmap, index) : 1;
    store<i32>(entries, index | (isValid - 1), INDEX);
    store<u8>(entries, select<u8>(definition, load<u8>(entries, DEFINITION), isValid), DEFINITION);
    nulls += 1 - isValid;
  }
  return nulls;
}

/** Leads the entries from a dictionary's indices to its values, and back to their level before. */
export function followIndices(
  entries: usize,
  count: u32,
  indices: usize,
  width: u32,
  back: u8,
): void {
  for (const end = entries + count * ENTRY_BYTES; entries < end; entries += ENTRY_BYTES) {
    const index = load<i32>(entries, INDEX);
    if (index == ENDED) continue;
    store<u32>(entries, u32(loadUnsigned(indices + index * width, width)), INDEX);
    store<u8>(entries, load<u8>(entries, DEFINITION) - back, DEFINITION);
  }
}

/** Makes an entry for each item of the lists, which are slices. Returns their number. `out` may be 0. */
export function followLists(entries: usize, count: u32, lists: usize, level: u8, out: usize): f64 {
  let made: u64 = 0;
  for (const end = entries + count * ENTRY_BYTES; entries < end; entries += ENTRY_BYTES) {
    const index = load<i32>(entries, INDEX);
    const list = index == ENDED ? 0 : getAt<u64>(lists, index);
    const size = u32(list >> 32);
    made += max(1, size);
    for (let item: u32 = 0; out != 0 && item < max(1, size); item++, out += ENTRY_BYTES) {
      store<i32>(out, size ? u32(list) + item : ENDED, INDEX);
      store<u8>(out, load<u8>(entries, DEFINITION) + u8(size > 0), DEFINITION);
      store<u8>(out, item ? level : load<u8>(entries, REPETITION), REPETITION);
    }
  }
  return f64(made);
}

/** Writes the levels, and in place of the entries a u32 for each value: its index. Returns the values. */
export function splitEntries(
  entries: usize,
  count: u32,
  definitions: usize,
  repetitions: usize,
): i32 {
  let values = 0;
  for (let at: u32 = 0; at < count; at++) {
    const entry = entries + at * ENTRY_BYTES;
    const index = load<i32>(entry, INDEX);
    store<u8>(definitions + at, load<u8>(entry, DEFINITION));
    store<u8>(repetitions + at, load<u8>(entry, REPETITION));
    setAt<i32>(entries, values, index);
    values += i32(index != ENDED);
  }
  return values;
}
