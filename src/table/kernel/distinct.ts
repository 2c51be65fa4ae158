// Finds the distinct strings among slices, in one hash table that all workers fill together. Each
// string gets a stand-in: the number of an equal one that is in the table, which may be its own.

import { CHUNK_KEYS, SCRATCH_IDS } from "../../sort/layout";
import { bitLength, bytesOf, getAt, setAt, touch } from "../../sort/kernel/memory";
import { SCRAMBLE } from "../../sort/kernel/scramble";
import { equalBytes, hashBytes, hashLeading, leadingBytes } from "./hash";
import { SCRATCH_PREFIXES, SCRATCH_VALUES } from "./scratch";

/**
 * Longer strings count as equal only if they are the same bytes of memory, so that a view costs
 * the same however much it names. Equal strings that are kept apart tie in the sort that follows.
 */
const COMPARED_BYTES: u32 = 256;
const HOMES = SCRATCH_VALUES;
const TAGS = SCRATCH_PREFIXES;

function hashOf(slice: u64, seed: u64): u64 {
  const length = u32(slice >> 32);
  if (length > COMPARED_BYTES) return rotl<u64>((slice ^ seed) * SCRAMBLE, 32) * SCRAMBLE;
  if (length > 16) seed += hashBytes(usize(slice) + 16, length - 16, seed);
  return hashLeading(usize(slice), length, seed + length);
}

function areEqual(a: u64, b: u64): bool {
  const length = u32(a >> 32);
  if (length != u32(b >> 32) || length > COMPARED_BYTES) return a == b;
  if (v128.any_true(v128.xor(leadingBytes(usize(a), length), leadingBytes(usize(b), length))))
    return false;
  return length <= 16 || equalBytes(usize(a) + 16, usize(b) + 16, length - 16);
}

/** Brings into the cache each string's cell, then the slice that it names, then that one's bytes. */
function lookAhead(scratch: usize, slices: usize, mask: u32, count: i32): void {
  const list = scratch + SCRATCH_IDS;
  for (let step = 0; step < 3; step++) {
    for (let i = 0; i < count; i++) {
      let at = getAt<usize>(scratch + HOMES, i);
      if (step > 0) at = slices + bytesOf<u64>(max<u32>(1, load<u32>(at) & mask) - 1);
      setAt<usize>(list, i, step > 1 ? load<usize>(at) : at);
    }
    touch(list, list + bytesOf<u32>(count));
  }
}

/**
 * Writes a u32 for each of the strings [from, to) of `total`. There are two u32 cells for each, which
 * start as zeros: a string's number plus one, and above that some of its hash. Returns the strings
 * that stand for themselves.
 */
export function findStandIns(
  scratch: usize,
  slices: usize,
  total: i32,
  cells: usize,
  seed: u64,
  from: i32,
  to: i32,
  standIns: usize,
): i32 {
  const mask = (u32(1) << bitLength(total)) - 1;
  const cellsEnd = cells + bytesOf<u64>(total);
  let distinct = 0;
  for (; from < to; from += CHUNK_KEYS) {
    const count = min(CHUNK_KEYS, to - from);
    for (let i = 0; i < count; i++) {
      const hash = hashOf(getAt<u64>(slices, from + i), seed);
      setAt<usize>(scratch + HOMES, i, cells + 4 * usize(((hash >> 32) * 2 * total) >> 32));
      setAt<u32>(scratch + TAGS, i, u32(hash) & ~mask);
    }
    lookAhead(scratch, slices, mask, count);
    for (let i = 0; i < count; i++) {
      const slice = getAt<u64>(slices, from + i);
      const tag = getAt<u32>(scratch + TAGS, i);
      let standIn = from + i;
      for (let cell = getAt<usize>(scratch + HOMES, i); ; cell += 4) {
        if (cell == cellsEnd) cell = cells;
        let found = load<u32>(cell);
        if (!found) found = atomic.cmpxchg<u32>(cell, 0, tag | (standIn + 1));
        if (!found) break;
        const other = i32(found & mask) - 1;
        if ((found & ~mask) != tag || !areEqual(slice, getAt<u64>(slices, other))) continue;
        standIn = other;
        break;
      }
      distinct += i32(standIn == from + i);
      setAt<i32>(standIns, from + i, standIn);
    }
  }
  return distinct;
}

/** Copies the slices of the strings [from, to) that stand for themselves. Returns their bytes. */
export function collectDistinct(
  slices: usize,
  standIns: usize,
  from: i32,
  to: i32,
  out: usize,
): f64 {
  let bytes: u64 = 0;
  for (; from < to; from++) {
    if (getAt<i32>(standIns, from) != from) continue;
    store<u64>(out, getAt<u64>(slices, from));
    bytes += load<u32>(out, 4);
    out += 8;
  }
  return f64(bytes);
}

function copyValue(out: usize, to: i32, values: usize, from: i32, width: i32): void {
  if (width == 4) setAt<u32>(out, to, getAt<u32>(values, from));
  else setAt<u64>(out, to, getAt<u64>(values, from));
}

/** The reverse of collectDistinct, for values of 4 or 8 bytes. */
export function placeDistinct(
  values: usize,
  width: i32,
  standIns: usize,
  from: i32,
  to: i32,
  out: usize,
): void {
  for (let next = 0; from < to; from++) {
    if (getAt<i32>(standIns, from) == from) copyValue(out, from, values, next++, width);
  }
}

/** Gives each of the strings [from, to) the value that its stand-in has. */
export function followStandIns(width: i32, standIns: usize, from: i32, to: i32, out: usize): void {
  for (; from < to; from++) copyValue(out, from, out, getAt<i32>(standIns, from), width);
}
