// Learns a column's distribution from a sorted sample, and places rows on a curve by it. The sort's
// RMI serves where it fits, and the sample's own values otherwise.

import * as S from "../../sort/layout";
import { bytesOf, clearVectors, fillKeys, getAt, setAt } from "../../sort/kernel/memory";
import { applyLeaves, trainLeaves } from "../../sort/kernel/rmi";
import { fitRootByBits, fitRootByValue, positionsInto } from "../../sort/kernel/root-model";
import * as L from "../layout";
import { hilbertInto } from "./hilbert";
import { readRange, readValues, termAt } from "./key-values";
import { SCRATCH_PREFIXES, SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";
import {
  buildTrie,
  followTerm,
  isSampled,
  placeOfRange,
  placeOfRank,
  sampledValues,
} from "./splitters";

/** With fewer sampled values, most of the RMI's cells would be empty. */
const LEAST_TRAINING = 2048;
/** A good fit misplaces no sampled value by more than one part in this many of the axis. */
const ERROR_PARTS = 256;

/** Copies the values of `count` of the sorted rows, evenly spaced. */
function readSample(
  scratch: usize,
  table: usize,
  sortKeys: usize,
  rows: i32,
  count: i32,
  axis: usize,
): void {
  store<i32>(axis, count, L.AXIS_ROWS);
  for (let index = 0; index < load<i32>(axis, L.AXIS_TERM_COUNT); index++) {
    const values = sampledValues(axis, index);
    for (let at = 0; at < count; at++) {
      const sortKey = sortKeys + bytesOf<u64>(((2 * at + 1) * rows) / (2 * count));
      readValues(scratch, table, termAt(table, index), sortKey, 1, 0);
      setAt<u64>(values, at, load<u64>(scratch, SCRATCH_VALUES));
      store<u8>(values + at, load<u8>(scratch, SCRATCH_PRESENT), 8 * L.SAMPLE_ROWS);
    }
  }
}

function modelPlacesInto(axis: usize, values: usize, count: i32, places: usize): void {
  positionsInto<i64>(axis + L.AXIS_MODEL, values, count, places);
  applyLeaves(axis + L.AXIS_MODEL, places, count);
}

/** Trains the leaves under the current root, and says whether they give each value about its rank. */
function fits(scratch: usize, axis: usize, sorted: usize, size: i32): bool {
  const places = scratch + S.SCRATCH_IDS;
  trainLeaves<i64>(scratch, axis + L.AXIS_MODEL, sorted, size);
  for (let done = 0; done < size; done += S.CHUNK_KEYS) {
    const chunk = min(S.CHUNK_KEYS, size - done);
    modelPlacesInto(axis, sorted + bytesOf<i64>(done), chunk, places);
    for (let i = 0; i < chunk; i++) {
      const rank = (getAt<i32>(places, i) * size) >> L.AXIS_BITS;
      if (abs(rank - done - i) > size / ERROR_PARTS) return false;
    }
  }
  return true;
}

/** Of the first term alone. Returns AXIS_GOOD_FIT, or why the RMI does not serve. */
function trainAxis(scratch: usize, axis: usize, term: usize): i32 {
  const rows = load<i32>(axis, L.AXIS_ROWS);
  let size = 0;
  for (let row = 0; row < rows; row++) size += i32(isSampled(sampledValues(axis, 0), row));
  if (size < LEAST_TRAINING) return L.AXIS_SMALL_INPUT;
  const nullsFirst = load<i32>(term, L.TERM_NULLS_FIRST) != 0;
  const first = nullsFirst ? rows - size : 0;
  const sorted = sampledValues(axis, 0) + bytesOf<i64>(first);
  let repeats = 0;
  for (let i = 1; i < size; i++) repeats += i32(getAt<i64>(sorted, i) == getAt<i64>(sorted, i - 1));
  if (f64(repeats) / size > S.MAX_DUPLICATE_RATIO) return L.AXIS_MANY_DUPLICATES;

  const start = placeOfRank(axis, first);
  store<u32>(axis, start, L.AXIS_START);
  store<u32>(axis, placeOfRank(axis, first + size) - start, L.AXIS_WIDTH);
  const ofNull = nullsFirst ? placeOfRange(axis, 0, first) : placeOfRange(axis, size, rows);
  store<u32>(axis, ofNull, L.AXIS_OF_NULL);

  const model = axis + L.AXIS_MODEL;
  const low = size / S.TRIM_SPACING;
  const high = size - 1 - low;
  store<i32>(model, 1 << L.AXIS_BITS, S.MODEL_BUCKETS);
  // A float64 term is its value as the sort folds it, but for the last bit.
  const isDouble =
    load<i32>(term, L.TERM_KIND) == L.TERM_FLOAT && load<i32>(term, L.TERM_WIDTH) == 8;
  store<i64>(scratch, isDouble ? i64.MAX_VALUE : 0, S.SCRATCH_FOLD);
  if (fitRootByValue<i64>(scratch, model, sorted, low, high) && fits(scratch, axis, sorted, size))
    return L.AXIS_GOOD_FIT;
  fitRootByBits(model, getAt<i64>(sorted, low), getAt<i64>(sorted, high));
  return fits(scratch, axis, sorted, size) ? L.AXIS_GOOD_FIT : L.AXIS_POOR_FIT;
}

/**
 * `sortKeys` name the sample's rows, in the order of the table's terms, which this scratch area has just
 * sorted. Returns the reason for the model.
 */
export function learnAxis(
  scratch: usize,
  table: usize,
  sortKeys: usize,
  rows: i32,
  axis: usize,
  isNumber: bool,
): i32 {
  if (L.AXIS_MODEL + S.MODEL_SPLITTERS > L.AXIS_BYTES) ERROR("An axis has no room for its model");
  const terms = load<i32>(table, L.TABLE_TERM_COUNT);
  store<usize>(axis, termAt(table, 0), L.AXIS_TERMS);
  store<i32>(axis, terms, L.AXIS_TERM_COUNT);
  store<usize>(axis, sampledValues(axis, terms), L.AXIS_TOP);
  store<u32>(axis, 0, L.AXIS_ROOT);
  let reason = L.AXIS_UNSUITED_TYPE;
  if (isNumber) {
    readSample(scratch, table, sortKeys, rows, rows, axis);
    reason = trainAxis(scratch, axis, termAt(table, 0));
  }
  if (reason == L.AXIS_GOOD_FIT) return reason;
  const count = min(rows, L.MAX_SPLITTERS);
  readSample(scratch, table, sortKeys, rows, count, axis);
  store<u32>(axis, buildTrie(axis, 0, 0, 0, count), L.AXIS_ROOT);
  return reason;
}

/** Writes a u32 for each row: its place, above one further bit. */
function placesInto(
  scratch: usize,
  axis: usize,
  batch: usize,
  index: u32,
  count: i32,
  places: usize,
): void {
  const root = load<u32>(axis, L.AXIS_ROOT);
  const terms = load<usize>(axis, L.AXIS_TERMS);
  if (root) {
    fillKeys<u32>(places, count, root);
    for (let term = 0; term < load<i32>(axis, L.AXIS_TERM_COUNT); term++) {
      readRange(scratch, terms + usize(term) * L.TERM_BYTES, batch, index, count);
      followTerm(scratch, axis, term, places, count);
    }
    return;
  }
  const anyNull = readRange(scratch, terms, batch, index, count);
  modelPlacesInto(axis, scratch + SCRATCH_VALUES, count, places);
  const start = v128.load32_splat(axis, L.AXIS_START);
  const width = v128.load32_splat(axis, L.AXIS_WIDTH);
  for (let at = places; at < places + bytesOf<u32>(count); at += 16) {
    const scaled = i32x4.shr_u(i32x4.mul(v128.load(at), width), L.AXIS_BITS);
    v128.store(at, i32x4.shl(i32x4.add(scaled, start), 1));
  }
  const ofNull = load<u32>(axis, L.AXIS_OF_NULL) << 1;
  for (let i = 0; anyNull && i < count; i++) {
    const isPresent = load<u8>(scratch + i, SCRATCH_PRESENT);
    setAt<u32>(places, i, select<u32>(getAt<u32>(places, i), ofNull, isPresent));
  }
}

/** Writes a u64 for each of a batch's rows [from, to): its index on the curve. */
export function placeOnCurve(
  scratch: usize,
  curve: usize,
  batch: usize,
  from: u32,
  to: u32,
  out: usize,
): void {
  const axes = load<i32>(curve, L.CURVE_AXIS_COUNT);
  const points = scratch + SCRATCH_PREFIXES;
  const places = scratch + S.SCRATCH_IDS;
  for (; from < to; from += S.CHUNK_KEYS, out += bytesOf<u64>(S.CHUNK_KEYS)) {
    const count = i32(min<u32>(S.CHUNK_KEYS, to - from));
    clearVectors(points, bytesOf<u64>(count));
    for (let axis = 0; axis < axes; axis++) {
      placesInto(scratch, getAt<usize>(curve + L.CURVE_AXES, axis), batch, from, count, places);
      for (let i = 0; i < count; i += 2) {
        const pair = i64x2.shr_u(v128.load32x2_u(places + bytesOf<u32>(i)), 1);
        const point = points + bytesOf<u64>(i);
        v128.store(point, v128.or(v128.load(point), i64x2.shl(pair, L.AXIS_BITS * axis)));
      }
    }
    hilbertInto(curve + L.CURVE_TABLE, axes, points, count, out);
  }
}
