// Places a key of any type on an axis, by its rank among a sorted sample. The place depends only on
// how the key compares with the sample's, so it is the same for a string and for its code.
//
// The sample is held as a trie. A node has the distinct values of one term, or of seven bytes of a
// string, among sampled keys that agree so far. For each value and each gap it has a target: the
// address of another node, or a place with PLACED set.

import {
  bitLength,
  bytesOf,
  commonPrefix,
  getAt,
  leadingWord,
  setAt,
} from "../../sort/kernel/memory";
import { SCRATCH_STACK } from "../../sort/layout";
import * as L from "../layout";
import { isStringTerm } from "./key-values";
import { SCRATCH_PRESENT, SCRATCH_VALUES } from "./scratch";

const PLACED: u32 = 1;
const PART_BYTES: u32 = 7;

const NODE_TERM = 0;
const NODE_COUNT = 4;
const NODE_OF_NULL = 8;
/** Without an RMI, a value's cell is its distance from the first, shifted. The guide says where each starts. */
const NODE_SHIFT = 12;
const NODE_GUIDE = 16;
/** Half the reach of the search that starts there. */
const NODE_STEP = 20;
/** A string must match the one at NODE_TEXT in the bytes [NODE_FROM, NODE_TO). Its part follows. */
const NODE_TEXT = 24;
const NODE_FROM = 28;
const NODE_TO = 32;
/** An i64 for each value and the largest, then a u32 for each gap and each value in turn. */
const NODE_VALUES = 40;

// A search for a row's key among a node's values.
const SEARCH_KEY = 0;
/** The addresses of the first value that may not be below the key, and of the largest. */
const SEARCH_AT = 8;
const SEARCH_END = 12;
const SEARCH_NODE = 16;
const SEARCH_ROW = 20;
const SEARCH_BYTES = 24;

/** Where the sample's row `rank` lies on the axis. */
function placeOfRank(axis: usize, rank: i32): u32 {
  return u32((u64(rank) << L.AXIS_BITS) / load<u32>(axis, L.AXIS_ROWS));
}

/**
 * The place of a value that the sample has in [from, to), or else of the gap before `from`. It is the
 * start of the largest aligned stretch that the value has to itself. Its low bits are thus zero, so
 * its rows lie on a side of the curve's squares, where the other axes get all the further bits.
 * The last value, which is often null or true, lies on the far side of the whole square.
 */
function placeOfRange(axis: usize, from: i32, to: i32): u32 {
  const start = placeOfRank(axis, from);
  if (from == to) return max<u32>(start, 1) - 1;
  const end = placeOfRank(axis, to);
  let size: u32 = 1 << L.AXIS_BITS;
  if (from > 0 && end == size) return end - 1;
  while (((start + size - 1) & -size) + size > end) size >>= 1;
  return (start + size - 1) & -size;
}

export function termOf(axis: usize, index: i32): usize {
  return load<usize>(axis, L.AXIS_TERMS) + usize(index) * L.TERM_BYTES;
}

/** The sample's values of a term. A byte for each follows, which is 0 for a null. */
export function sampledValues(axis: usize, index: i32): usize {
  return axis + L.AXIS_BYTES + usize(index) * L.SAMPLED_TERM_BYTES;
}

export function isSampled(values: usize, row: i32): bool {
  return load<u8>(values + row, 8 * L.SAMPLE_ROWS) != 0;
}

/** Seven bytes of a string, and below them how many it has from there, from 1 for none. It is never an extreme. */
function partOf(string: u64, offset: u32, flip: i64): i64 {
  const left = min<u32>(u32(string >> 32) - offset, PART_BYTES + 1);
  return (
    (leadingWord(usize(string) + offset, min(left, PART_BYTES)) | (left + 1)) ^ i64.MIN_VALUE ^ flip
  );
}

function flipOf(term: usize): i64 {
  return -i64(load<i32>(term, L.TERM_DESCENDING));
}

function keyAt(term: usize, values: usize, row: i32, offset: u32): i64 {
  const value = getAt<u64>(values, row);
  return isStringTerm(term) ? partOf(value, offset, flipOf(term)) : value;
}

function targetsOf(node: usize): usize {
  return valuesOf(node) + bytesOf<i64>(countOf(node) + 1);
}

export function countOf(node: usize): i32 {
  return load<i32>(node, NODE_COUNT);
}

export function valuesOf(node: usize): usize {
  return node + NODE_VALUES;
}

export function cellBitsOf(node: usize): i32 {
  return max(1, bitLength(countOf(node)));
}

function cellOf(node: usize, key: i64): i32 {
  const low = load<i64>(valuesOf(node));
  const inside = max(low, min(key, getAt<i64>(valuesOf(node), max(countOf(node), 1) - 1)));
  return i32(u64(inside - low) >> load<u32>(node, NODE_SHIFT));
}

/** `cells` are those of the node's values under an RMI, or 0. Returns the values of the fullest. */
export function writeGuide(node: usize, cells: usize): i32 {
  const values = valuesOf(node);
  const range = getAt<i64>(values, max(countOf(node), 1) - 1) - load<i64>(values);
  store<i32>(node, max(0, bitLength(range) - cellBitsOf(node)), NODE_SHIFT);
  let fullest = 0;
  for (let cell = 0, passed = 0; cell < 1 << cellBitsOf(node); cell++) {
    const first = passed;
    setAt<u16>(load<usize>(node, NODE_GUIDE), cell, u16(first));
    for (; passed < countOf(node); passed++) {
      const own = cells ? getAt<i32>(cells, passed) : cellOf(node, getAt<i64>(values, passed));
      if (own > cell) break;
    }
    fullest = max(fullest, passed - first);
  }
  store<i32>(node, (1 << bitLength(fullest)) >> 1, NODE_STEP);
  return fullest;
}

/** The target for the sampled rows [from, to), which agree before `offset` of the term `index`. */
export function buildTrie(axis: usize, index: i32, offset: u32, from: i32, to: i32): u32 {
  if (from == to || index == load<i32>(axis, L.AXIS_TERM_COUNT))
    return (placeOfRange(axis, from, to) << 1) | PLACED;
  const term = termOf(axis, index);
  const values = sampledValues(axis, index);
  const nullsFirst = load<i32>(term, L.TERM_NULLS_FIRST) != 0;
  let first = from;
  let end = to;
  while (nullsFirst && first < end && !isSampled(values, first)) first++;
  while (first < end && !isSampled(values, end - 1)) end--;

  const text = usize(getAt<u64>(values, first));
  let common = offset;
  if (isStringTerm(term) && first < end) {
    const last = getAt<u64>(values, end - 1);
    const most = min(u32(getAt<u64>(values, first) >> 32), u32(last >> 32));
    common = commonPrefix(text, usize(last), offset, most);
  }
  let count = i32(first < end);
  for (let row = first + 1; row < end; row++)
    count += i32(keyAt(term, values, row, common) != keyAt(term, values, row - 1, common));

  const node = load<usize>(axis, L.AXIS_TOP);
  store<i32>(node, count, NODE_COUNT);
  const targets = targetsOf(node);
  const guide = targets + bytesOf<u32>(2 * count + 2);
  store<usize>(axis, (guide + bytesOf<u16>(1 << cellBitsOf(node)) + 7) & ~7, L.AXIS_TOP);
  store<i32>(node, index, NODE_TERM);
  store<usize>(node, guide, NODE_GUIDE);
  store<usize>(node, text, NODE_TEXT);
  store<u32>(node, offset, NODE_FROM);
  store<u32>(node, common, NODE_TO);
  const ofNull = buildTrie(axis, index + 1, 0, nullsFirst ? from : end, nullsFirst ? first : to);
  store<u32>(node, ofNull, NODE_OF_NULL);

  for (let at = 0, row = first; at <= count; at++) {
    const start = row;
    const key = at < count ? keyAt(term, values, row, common) : i64.MAX_VALUE;
    while (row < end && keyAt(term, values, row, common) == key) row++;
    const goesOn = isStringTerm(term) && u32(u8(key ^ flipOf(term))) > PART_BYTES + 1;
    const next = goesOn ? common + PART_BYTES : 0;
    setAt<i64>(node + NODE_VALUES, at, key);
    setAt<u32>(targets, 2 * at, buildTrie(axis, index, 0, start, start));
    setAt<u32>(targets, 2 * at + 1, buildTrie(axis, index + i32(!goesOn), next, start, row));
  }
  writeGuide(node, 0);
  return u32(node);
}

/** The part of a string that the node tells apart. One that leaves the node earlier gets a key beyond all. */
function partAt(node: usize, string: u64, flip: i64): i64 {
  const to = load<u32>(node, NODE_TO);
  const text = load<usize>(node, NODE_TEXT);
  const length = u32(string >> 32);
  const same = commonPrefix(text, usize(string), load<u32>(node, NODE_FROM), min(to, length));
  if (same == to) return partOf(string, to, flip);
  const isAbove = same < length && load<u8>(usize(string) + same) > load<u8>(text + same);
  return (isAbove ? i64.MAX_VALUE : i64.MIN_VALUE) ^ flip;
}

function beginSearch(search: usize, node: usize, key: i64, cell: i32): void {
  const values = node + NODE_VALUES;
  const end = values + bytesOf<i64>(load<i32>(node, NODE_COUNT));
  store<i64>(search, key, SEARCH_KEY);
  store<usize>(
    search,
    values + bytesOf<i64>(getAt<u16>(load<usize>(node, NODE_GUIDE), cell)),
    SEARCH_AT,
  );
  store<usize>(search, end, SEARCH_END);
  store<usize>(search, node, SEARCH_NODE);
}

/** All searches take each step together, since one alone would wait for each of its loads. */
function searchAll(searches: usize, end: usize, step: usize): void {
  for (; step >= 8; step >>= 1) {
    for (let search = searches; search < end; search += SEARCH_BYTES) {
      const at = load<usize>(search, SEARCH_AT);
      const probe = min(at + step - 8, load<usize>(search, SEARCH_END));
      const isBelow = load<i64>(probe) < load<i64>(search, SEARCH_KEY);
      store<usize>(search, at + (step & -usize(isBelow)), SEARCH_AT);
    }
  }
}

/**
 * Takes the targets of `count` rows through the nodes of the term whose values are in the scratch area.
 * `cells` are theirs under an RMI, or 0.
 */
export function followTerm(
  scratch: usize,
  axis: usize,
  index: i32,
  cells: usize,
  targets: usize,
  count: i32,
): void {
  const isString = isStringTerm(termOf(axis, index));
  const flip = flipOf(termOf(axis, index));
  const searches = scratch + SCRATCH_STACK;
  // After the first round, only the rows of the last one's searches can go on.
  for (let isFirst = true; count > 0; isFirst = false) {
    let end = searches;
    let step = 0;
    for (let i = 0; i < count; i++) {
      const row = isFirst ? i : load<i32>(searches + i * SEARCH_BYTES, SEARCH_ROW);
      const node = getAt<usize>(targets, row);
      if (node & PLACED || load<i32>(node, NODE_TERM) != index) continue;
      if (load<u8>(scratch + row, SCRATCH_PRESENT)) {
        const value = getAt<i64>(scratch + SCRATCH_VALUES, row);
        const key = isString ? inline.always(partAt(node, value, flip)) : value;
        const cell = cells ? getAt<i32>(cells, row) : inline.always(cellOf(node, key));
        inline.always(beginSearch(end, node, key, cell));
        store<i32>(end, row, SEARCH_ROW);
        step = max(step, load<i32>(node, NODE_STEP));
        end += SEARCH_BYTES;
      } else setAt<u32>(targets, row, load<u32>(node, NODE_OF_NULL));
    }
    searchAll(searches, end, bytesOf<i64>(step));
    for (let search = searches; search < end; search += SEARCH_BYTES) {
      const at = load<usize>(search, SEARCH_AT);
      const isEqual = load<i64>(at) == load<i64>(search, SEARCH_KEY);
      // Two targets take as many bytes as one value.
      const gap =
        load<usize>(search, SEARCH_END) + 8 + at - load<usize>(search, SEARCH_NODE) - NODE_VALUES;
      setAt<u32>(targets, load<i32>(search, SEARCH_ROW), getAt<u32>(gap, i32(isEqual)));
    }
    count = isString ? i32(end - searches) / SEARCH_BYTES : 0;
  }
}
