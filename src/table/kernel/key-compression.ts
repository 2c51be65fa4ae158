// Fits more of a string into a sort key, where each place holds only a few different bytes, as in
// timestamps, codes and numbers written out. A place that never varies takes no bits. The others are
// the digits of one number, each counted from its lowest byte, with its own range as its base.

import { PLAN_COMPRESSION, RANGED_BYTES, STATS_HIGHS, STATS_LOWS } from "../layout";

// For each of the digits: where in the first or the second vector it is, and its lowest byte. Then the
// factors that join them into pairs (i16), those into fours (u32), and those into one number (u64).
const FROM_FIRST = PLAN_COMPRESSION;
const FROM_SECOND = PLAN_COMPRESSION + 16;
const LOWS = PLAN_COMPRESSION + 32;
const PAIR_FACTORS = PLAN_COMPRESSION + 48;
const FOUR_FACTORS = PLAN_COMPRESSION + 80;
const LAST_FACTORS = PLAN_COMPRESSION + 96;
const DIGITS: usize = 16;

/** With `isWanted` false, the ranges say that any byte may be anywhere. */
export function beginRanges(stats: usize, isWanted: bool): void {
  const highs = i8x16.splat(isWanted ? 0 : -1);
  for (let at = 0; at < RANGED_BYTES; at += 16) {
    v128.store(stats + at, v128.not(highs), STATS_LOWS);
    v128.store(stats + at, highs, STATS_HIGHS);
  }
}

/** The ranges mean nothing from the shortest string's end on. */
export function addRanges(stats: usize, values: usize, end: usize, offset: u32): void {
  let lowFirst = v128.load(stats, STATS_LOWS);
  let lowSecond = v128.load(stats + 16, STATS_LOWS);
  let highFirst = v128.load(stats, STATS_HIGHS);
  let highSecond = v128.load(stats + 16, STATS_HIGHS);
  for (; values < end; values += 8) {
    const text = load<usize>(values) + min(offset, load<u32>(values, 4));
    const first = v128.load(text);
    const second = v128.load(text, 16);
    lowFirst = i8x16.min_u(lowFirst, first);
    lowSecond = i8x16.min_u(lowSecond, second);
    highFirst = i8x16.max_u(highFirst, first);
    highSecond = i8x16.max_u(highSecond, second);
  }
  v128.store(stats, lowFirst, STATS_LOWS);
  v128.store(stats + 16, lowSecond, STATS_LOWS);
  v128.store(stats, highFirst, STATS_HIGHS);
  v128.store(stats + 16, highSecond, STATS_HIGHS);
}

export function mergeRanges(stats: usize, other: usize): void {
  for (let at = 0; at < RANGED_BYTES; at += 16) {
    const lows = i8x16.min_u(v128.load(stats + at, STATS_LOWS), v128.load(other + at, STATS_LOWS));
    const highs = i8x16.max_u(
      v128.load(stats + at, STATS_HIGHS),
      v128.load(other + at, STATS_HIGHS),
    );
    v128.store(stats + at, lows, STATS_LOWS);
    v128.store(stats + at, highs, STATS_HIGHS);
  }
}

function baseAt(stats: usize, place: usize): u32 {
  return u32(load<u8>(stats + place, STATS_HIGHS)) - load<u8>(stats + place, STATS_LOWS) + 1;
}

/** How many of the first `most` places fit into so many bits. */
export function compressiblePlaces(stats: usize, most: u32, bits: i32): u32 {
  let room = u64(1) << bits;
  let places: u32 = 0;
  for (let digits: usize = 0; places < min<u32>(most, RANGED_BYTES); places++) {
    const base = baseAt(stats, places);
    if (base == 1) continue;
    if (base > room || digits++ == DIGITS) break;
    room /= base;
  }
  return places;
}

/** Writes the plan's tables for so many places. Returns the largest number that they give. */
export function planCompression(plan: usize, stats: usize, places: u32): u64 {
  let product: u64 = 1;
  let place: usize = 0;
  for (let digit: usize = 0; digit < DIGITS; digit++, place++) {
    while (place < places && baseAt(stats, place) == 1) place++;
    // An index outside a vector picks a zero.
    const index = place < places ? place : 0xff;
    const base = place < places ? baseAt(stats, place) : 1;
    store<u8>(plan + digit, index, FROM_FIRST);
    store<u8>(plan + digit, index - 16, FROM_SECOND);
    store<u8>(plan + digit, place < places ? load<u8>(stats + place, STATS_LOWS) : 0, LOWS);
    if (digit & 1) store<u32>(plan + 2 * (digit - 1), 0x10000 | base, PAIR_FACTORS);
    const four = plan + (digit & ~3);
    store<u32>(four, digit & 2 ? load<u32>(four, FOUR_FACTORS) * base : 1, FOUR_FACTORS);
    const last = plan + 2 * (digit & ~3);
    store<u64>(last, (digit & 3 ? load<u64>(last, LAST_FACTORS) : 1) * base, LAST_FACTORS);
    product *= base;
  }
  return product - 1;
}

/** Replaces each string with its number, whose bits in `flip` are inverted. */
export function compressStrings(
  plan: usize,
  offset: u32,
  flip: u64,
  values: usize,
  end: usize,
): void {
  for (; values < end; values += 8) {
    const text = load<usize>(values) + offset;
    const first = i8x16.swizzle(v128.load(text), v128.load(plan, FROM_FIRST));
    const second = i8x16.swizzle(v128.load(text, 16), v128.load(plan, FROM_SECOND));
    const digits = i8x16.sub(v128.or(first, second), v128.load(plan, LOWS));
    const low = i32x4.dot_i16x8_s(i16x8.extend_low_i8x16_u(digits), v128.load(plan, PAIR_FACTORS));
    const high = i32x4.dot_i16x8_s(
      i16x8.extend_high_i8x16_u(digits),
      v128.load(plan + 16, PAIR_FACTORS),
    );
    const leading = i32x4.mul(i32x4.shuffle(low, high, 0, 2, 4, 6), v128.load(plan, FOUR_FACTORS));
    const fours = i32x4.add(leading, i32x4.shuffle(low, high, 1, 3, 5, 7));
    let number = u64(u32(i32x4.extract_lane(fours, 0)));
    number = number * load<u64>(plan + 8, LAST_FACTORS) + u32(i32x4.extract_lane(fours, 1));
    number = number * load<u64>(plan + 16, LAST_FACTORS) + u32(i32x4.extract_lane(fours, 2));
    number = number * load<u64>(plan + 24, LAST_FACTORS) + u32(i32x4.extract_lane(fours, 3));
    store<u64>(values, number ^ flip);
  }
}
