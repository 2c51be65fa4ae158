// Learns a column's distribution from a sorted sample, and places rows on a curve by it. A place is a
// rank among the sample's values. Where the sort's RMI fits them, it tells where to look for that rank.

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
  cellBitsOf,
  countOf,
  followTerm,
  isSampled,
  sampledValues,
  termOf,
  valuesOf,
  writeGuide,
} from "./splitters";

/** With fewer values, a search is short anyway, and a scratch area may be too small to train in. */
const LEAST_TRAINING = 1200;
/** A good fit leaves a search of three steps at most. */
const MOST_IN_A_CELL = 7;

/** Leaves a u32 for each value in the scratch area, and returns their address. */
function predictCells(scratch: usize, axis: usize, values: usize, count: i32): usize {
  const cells = scratch + S.SCRATCH_LABELS;
  positionsInto<i64>(axis + L.AXIS_MODEL, values, count, cells);
  applyLeaves(axis + L.AXIS_MODEL, cells, count);
  return cells;
}

/** Trains the leaves under the current root, and has them guide the node's search. */
function fits(scratch: usize, axis: usize, node: usize): bool {
  trainLeaves<i64>(scratch, axis + L.AXIS_MODEL, valuesOf(node), countOf(node));
  return (
    writeGuide(node, predictCells(scratch, axis, valuesOf(node), countOf(node))) <= MOST_IN_A_CELL
  );
}

/** For the first node of the splitters. Returns AXIS_GOOD_FIT, or why the RMI does not serve. */
function trainAxis(scratch: usize, axis: usize, node: usize): i32 {
  const term = termOf(axis, 0);
  if (!load<i32>(axis, L.AXIS_TERM_COUNT) || load<i32>(term, L.TERM_KIND) > L.TERM_FLOAT)
    return L.AXIS_NOT_NUMERIC;
  let present = 0;
  for (let row = 0; row < load<i32>(axis, L.AXIS_ROWS); row++)
    present += i32(isSampled(sampledValues(axis, 0), row));
  const count = countOf(node);
  if (f64(present - count) > S.MAX_DUPLICATE_RATIO * present) return L.AXIS_MANY_DUPLICATES;
  if (count < LEAST_TRAINING) return L.AXIS_SMALL_INPUT;

  const model = axis + L.AXIS_MODEL;
  const values = valuesOf(node);
  const low = count / S.TRIM_SPACING;
  const high = count - 1 - low;
  store<i32>(model, 1 << cellBitsOf(node), S.MODEL_BUCKETS);
  // A float64 term is its value as the sort folds it, but for the last bit.
  const isDouble =
    load<i32>(term, L.TERM_KIND) == L.TERM_FLOAT && load<i32>(term, L.TERM_WIDTH) == 8;
  store<i64>(scratch, isDouble ? i64.MAX_VALUE : 0, S.SCRATCH_FOLD);
  if (fitRootByValue<i64>(scratch, model, values, low, high) && fits(scratch, axis, node))
    return L.AXIS_GOOD_FIT;
  fitRootByBits(model, getAt<i64>(values, low), getAt<i64>(values, high));
  if (fits(scratch, axis, node)) return L.AXIS_GOOD_FIT;
  writeGuide(node, 0);
  return L.AXIS_POOR_FIT;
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
): i32 {
  if (L.AXIS_MODEL + S.MODEL_SPLITTERS > L.AXIS_BYTES) ERROR("An axis has no room for its model");
  const terms = load<i32>(table, L.TABLE_TERM_COUNT);
  store<usize>(axis, termAt(table, 0), L.AXIS_TERMS);
  store<i32>(axis, terms, L.AXIS_TERM_COUNT);
  store<i32>(axis, rows, L.AXIS_ROWS);
  store<usize>(axis, sampledValues(axis, terms), L.AXIS_TOP);
  for (let index = 0; index < terms; index++) {
    const values = sampledValues(axis, index);
    for (let row = 0; row < rows; row++) {
      readValues(scratch, table, termAt(table, index), sortKeys + bytesOf<u64>(row), 1, 0);
      setAt<u64>(values, row, load<u64>(scratch, SCRATCH_VALUES));
      store<u8>(values + row, load<u8>(scratch, SCRATCH_PRESENT), 8 * L.SAMPLE_ROWS);
    }
  }
  const root = buildTrie(axis, 0, 0, 0, rows);
  const reason = trainAxis(scratch, axis, root);
  store<u32>(axis, root, L.AXIS_ROOT);
  store<i32>(axis, reason, L.AXIS_REASON);
  return reason;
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
  const targets = scratch + S.SCRATCH_IDS;
  for (; from < to; from += S.CHUNK_KEYS, out += bytesOf<u64>(S.CHUNK_KEYS)) {
    const count = i32(min<u32>(S.CHUNK_KEYS, to - from));
    clearVectors(points, bytesOf<u64>(count));
    for (let at = 0; at < axes; at++) {
      const axis = getAt<usize>(curve + L.CURVE_AXES, at);
      fillKeys<u32>(targets, count, load<u32>(axis, L.AXIS_ROOT));
      for (let term = 0; term < load<i32>(axis, L.AXIS_TERM_COUNT); term++) {
        readRange(scratch, termOf(axis, term), batch, from, count);
        const hasRmi = term == 0 && load<i32>(axis, L.AXIS_REASON) == L.AXIS_GOOD_FIT;
        const cells = hasRmi ? predictCells(scratch, axis, scratch + SCRATCH_VALUES, count) : 0;
        followTerm(scratch, axis, term, cells, targets, count);
      }
      for (let i = 0; i < count; i += 2) {
        const places = i64x2.shr_u(v128.load32x2_u(targets + bytesOf<u32>(i)), 1);
        const point = points + bytesOf<u64>(i);
        v128.store(point, v128.or(v128.load(point), i64x2.shl(places, 16 * at)));
      }
    }
    hilbertInto(curve + L.CURVE_TABLE, axes, points, count, out);
  }
}
