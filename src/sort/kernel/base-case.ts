// Finishes a cache-sized bucket. Keys are counted into slots of a few by interpolating between the
// bucket's minimum and maximum, which is LearnedSort's counting sort, and a sweep puts each slot in order.
// Slots that end up crowded get the same treatment again, which makes it an MSD radix sort on uneven keys.
// A round strips at least three bits from the range, so no input takes more than 22.

import * as L from "../layout";
import { INSERTION_KEYS, insertInto } from "./insertion";
import { measureKeys } from "./measure";
import { bitLength, bytesOf, clearVectors, copyBytes, fillKeys, getAt } from "./memory";
import { accumulate, visitKeys } from "./slots";
import { isSwept, sweepInto } from "./sweep";

/** From this many keys for each possible value, writing runs beats moving the keys. */
const KEYS_PER_RUN = 8;
/** A smaller sweep says too little about the buckets that follow. */
const TELLING_KEYS = 512;
/** Bits of the factor that fits a range to its slots. */
const FACTOR_BITS = 4;

function writeRuns<T>(ptr: usize, slots: usize, slotCount: i32, low: T, shift: T): void {
  for (let slot = 0; slot < slotCount; slot++) {
    const count = getAt<i32>(slots, slot);
    fillKeys<T>(ptr, count, low + ((slot as T) << shift));
    ptr += bytesOf<T>(count);
  }
}

function slotsFor256(scratch: usize): u32 {
  return min<u32>(L.MOST_SLOTS, max<u32>(L.FEWEST_SLOTS, load<u32>(scratch, L.SCRATCH_SLOTS)));
}

/** Sorts keys that are in slots without a crowd, and within the scratch area's range. */
function returnSparse<T>(scratch: usize, to: usize, from: usize, end: usize): void {
  const count = i32((end - from) >> alignof<T>());
  const low = load<i64>(scratch, L.SCRATCH_RANGE);
  if (!isSwept(count, load<i64>(scratch, L.SCRATCH_RANGE + 8) - low))
    return insertInto<T>(to, from, count);
  const misses = sweepInto<T>(to, from, count, low);
  if (count < TELLING_KEYS) return;
  // Neighbouring buckets tend to be equally uneven.
  const slots = slotsFor256(scratch);
  if (misses > count >> 7) store<u32>(scratch, slots + (slots >> 2), L.SCRATCH_SLOTS);
  else if (misses <= count >> 9) store<u32>(scratch, slots - (slots >> 4), L.SCRATCH_SLOTS);
}

/**
 * Brings scattered keys back: sparse ranges sorted, crowded slots as they are and noted on
 * the stack. Each slot holds the address of its end. Returns the new top of the stack.
 */
function returnCrowded<T>(
  scratch: usize,
  ptr: usize,
  copy: usize,
  slots: usize,
  count: i32,
  top: usize,
): usize {
  const crowd = bytesOf<T>(INSERTION_KEYS);
  const copyEnd = copy + bytesOf<T>(count);
  let done = copy;
  let start = copy;
  while (start < copyEnd) {
    // Eight slots that hold no crowd between them are passed at once. The last slot is followed
    // by eight that hold the end of the copy.
    const ahead = load<usize>(slots, 28);
    if (ahead - start <= crowd) {
      start = ahead;
      slots += 32;
      continue;
    }
    const end = load<usize>(slots);
    if (end - start > crowd) {
      returnSparse<T>(scratch, ptr + (done - copy), done, start);
      copyBytes(ptr + (start - copy), start, end - start);
      store<usize>(top, ptr + (start - copy));
      store<u32>(top, u32((end - start) >> alignof<T>()), 4);
      top += 8;
      done = end;
    }
    start = end;
    slots += 4;
  }
  returnSparse<T>(scratch, ptr + (done - copy), done, copyEnd);
  return top;
}

/** One round over more than INSERTION_KEYS keys. Returns the new top of the stack. */
function spread<T>(scratch: usize, ptr: usize, count: i32, copy: usize, top: usize): usize {
  measureKeys<T>(scratch, ptr, count);
  const low = load<i64>(scratch, L.SCRATCH_RANGE);
  const range = u64(load<i64>(scratch, L.SCRATCH_RANGE + 8) - low);
  if (range == 0) return top;

  // Whole numbers held as floats, or coarse timestamps, share their low bits. When only shared
  // bits are shifted out, a slot holds one value and needs no sorting.
  let shift = i32(ctz<u64>(load<u64>(scratch, L.SCRATCH_RANGE + 16)));
  let factor: u64 = 1;
  const mostSlots = u64(count + (count >> 1));
  const exact = range >> shift < mostSlots;
  if (!exact) {
    const wanted = isSwept(count, range) ? (u64(count) * slotsFor256(scratch)) >> 8 : mostSlots;
    shift = max(0, bitLength(range) - bitLength(wanted));
    if (range >> shift >= wanted) shift++;
    if (bitLength(range) + FACTOR_BITS < 8 * sizeof<T>()) {
      factor = (wanted << (FACTOR_BITS - 1)) / ((range >> shift) + 1);
      shift += FACTOR_BITS - 1;
    }
  }

  const slotCount = i32((range * factor) >> shift) + 1;
  const bytes = bytesOf<T>(count);
  const slots = (copy + bytes + 15) & ~15;
  clearVectors(slots, bytesOf<u32>(slotCount + 8));
  inline.always(visitKeys<T>(ptr, ptr + bytes, slots, low as T, factor as T, shift as T, false));
  if (exact && slotCount * KEYS_PER_RUN <= count) {
    writeRuns<T>(ptr, slots, slotCount, low as T, shift as T);
    return top;
  }
  const most = accumulate<T>(slots, slotCount + 8, copy);
  inline.always(visitKeys<T>(ptr, ptr + bytes, slots, low as T, factor as T, shift as T, true));
  if (exact) copyBytes(ptr, copy, bytes);
  else if (most <= INSERTION_KEYS) returnSparse<T>(scratch, ptr, copy, copy + bytes);
  else return returnCrowded<T>(scratch, ptr, copy, slots, count, top);
  return top;
}

/** Sorts up to BASE_CASE_KEYS keys, using BASE_CASE_BYTES_PER_KEY of the workspace for each. */
export function sortBaseCase<T>(scratch: usize, ptr: usize, count: i32): void {
  if (count <= INSERTION_KEYS) {
    insertInto<T>(ptr, ptr, count);
    return;
  }
  // The stack lists disjoint ranges of more than INSERTION_KEYS keys, in 8 bytes each.
  const stack = scratch + L.SCRATCH_WORKSPACE;
  const copy = (stack + usize(count / INSERTION_KEYS) * 8 + 63) & ~63;
  let top = spread<T>(scratch, ptr, count, copy, stack);
  while (top > stack) {
    top -= 8;
    top = spread<T>(scratch, load<usize>(top), load<i32>(top, 4), copy, top);
  }
}
