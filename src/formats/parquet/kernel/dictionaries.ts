// Numbers a chunk's values in the order in which they first appear. Codes are u32.

import { copyBytes, getAt, setAt } from "../../../sort/kernel/memory";
import { SCRAMBLE } from "../../../sort/kernel/scramble";
import { equalBytes, hashBytes } from "../../../table/kernel/hash";

function isSameSlice(a: u64, b: u64): bool {
  return a >> 32 == b >> 32 && inline.always(equalBytes(usize(a), usize(b), u32(a >> 32)));
}

/** A short string is its own key, with its length above it. */
function keyOfSlice(slice: u64, seed: u64): u64 {
  const length = slice >> 32;
  if (length > 7) return hashBytes(usize(slice), u32(length), seed);
  return (load<u64>(usize(slice)) & ((u64(1) << (8 * length)) - 1)) | (length << 56);
}

/** `T` is i64 for slices. */
function number<T>(
  values: usize,
  count: i32,
  most: i32,
  table: usize,
  bits: u32,
  seed: u64,
  codes: usize,
  distinct: usize,
): i32 {
  const mask = (1 << bits) - 1;
  let found = 0;
  for (let at = 0; at < count; at++) {
    const value = u64(getAt<T>(values, at));
    const key = isSigned<T>() ? inline.always(keyOfSlice(value, seed)) : value;
    const mixed = (key ^ seed) * SCRAMBLE;
    const hash = i32(((mixed ^ (mixed >> 32)) * SCRAMBLE) >> 32);
    let cell = hash >>> (32 - bits);
    // The rest of the hash stands above the code, and spares most comparisons.
    const tag = hash << bits;
    for (let held = getAt<i32>(table, cell); held; held = getAt<i32>(table, cell)) {
      if ((held & ~mask) == tag) {
        const known = u64(getAt<T>(distinct, (held & mask) - 1));
        if (isSigned<T>() ? inline.always(isSameSlice(known, value)) : known == value) break;
      }
      cell = (cell + 1) & mask;
    }
    let code = (getAt<i32>(table, cell) & mask) - 1;
    if (code < 0) {
      if (found == most) return -1;
      code = found++;
      setAt<T>(distinct, code, value as T);
      setAt<i32>(table, cell, tag | found);
    }
    setAt<i32>(codes, at, code);
  }
  return found;
}

/** Values that lie close together are their own hashes. Their lowest 32 bits are enough. */
function numberClose<T>(
  values: usize,
  count: i32,
  low: u32,
  table: usize,
  codes: usize,
  distinct: usize,
): i32 {
  let found = 0;
  for (let at = 0; at < count; at++) {
    const value = getAt<T>(values, at);
    const known = getAt<i32>(table, u32(value) - low);
    // There is no branch, since new values and known ones may take turns at random.
    setAt<T>(distinct, found, value);
    found += i32(known == 0);
    const code = select<i32>(known, found, known);
    setAt<i32>(table, u32(value) - low, code);
    setAt<i32>(codes, at, code - 1);
  }
  return found;
}

/** Of integers of 1, 2, 4 or 8 bytes. `table` has a zeroed cell for each from `low` on. Returns how many are distinct. */
export function numberInRange(
  values: usize,
  count: i32,
  width: u32,
  low: u32,
  table: usize,
  codes: usize,
  distinct: usize,
): i32 {
  if (width == 8) return numberClose<u64>(values, count, low, table, codes, distinct);
  if (width == 4) return numberClose<u32>(values, count, low, table, codes, distinct);
  if (width == 2) return numberClose<u16>(values, count, low, table, codes, distinct);
  return numberClose<u8>(values, count, low, table, codes, distinct);
}

/**
 * Of values of 4 or 8 bytes, or with a width of 0 of slices. `table` has 2^bits zeroed cells, more than
 * `most`. Returns how many are distinct, or -1 if more than `most` are.
 */
export function numberValues(
  values: usize,
  count: i32,
  width: u32,
  most: i32,
  table: usize,
  bits: u32,
  seed: u64,
  codes: usize,
  distinct: usize,
): i32 {
  if (width == 0) return number<i64>(values, count, most, table, bits, seed, codes, distinct);
  if (width == 8) return number<u64>(values, count, most, table, bits, seed, codes, distinct);
  return number<u32>(values, count, most, table, bits, seed, codes, distinct);
}

/** Copies so many `neighbours` from each of some places. Even steps could miss values that come in a cycle. */
export function sampleValues(
  values: usize,
  count: u32,
  width: u32,
  places: u32,
  neighbours: u32,
  out: usize,
): void {
  const stride = count / places;
  for (let place: u32 = 0; place < places; place++, out += neighbours * width) {
    const jitter = u32((u64(place) * place * SCRAMBLE) >> 32) % (stride - neighbours);
    copyBytes(out, values + (place * stride + jitter) * width, neighbours * width);
  }
}

/** Copies the slices that some codes name, each once. `marks` has a zeroed byte for each. Returns how many. */
export function pickUsed(
  slices: usize,
  entries: i32,
  codes: usize,
  count: i32,
  marks: usize,
  out: usize,
): i32 {
  for (let at = 0; at < count; at++) store<u8>(marks + getAt<u32>(codes, at), 1);
  let found = 0;
  for (let entry = 0; entry < entries; entry++) {
    setAt<u64>(out, found, getAt<u64>(slices, entry));
    found += load<u8>(marks + entry);
  }
  return found;
}
