// Seeded columns of every dtype, and the plain reference that their results are held to.

import { expect } from "vitest";
import { DATASETS, random } from "../../bench/datasets.js";

export const DTYPES = {
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
};
export const MODELS = ["auto", "rmi", "tree", "radix"];
export const WORKER_COUNTS = [1, 2, 3, 8];
const BITS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

export function bytesOf(values) {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

/** A copy, since a Buffer need not be aligned. */
export function valuesOf(bytes, Type) {
  return new Type(new Uint8Array(bytes).buffer);
}

export function dtypeOf(values) {
  return Object.keys(DTYPES).find((dtype) => values instanceof DTYPES[dtype]);
}

function bitsOf(values) {
  return new BITS[values.BYTES_PER_ELEMENT](values.buffer, values.byteOffset, values.length);
}

export function shuffle(values, seed = 1) {
  const next = random(seed);
  for (let at = values.length - 1; at > 0; at--) {
    const other = Math.floor(next() * (at + 1));
    [values[at], values[other]] = [values[other], values[at]];
  }
  return values;
}

function randomBits(Type, count, seed) {
  const next = random(seed);
  const bytes = count * Type.BYTES_PER_ELEMENT;
  const words = new Uint32Array(Math.ceil(bytes / 4)).map(() => next() * 2 ** 32);
  return new Type(words.buffer.slice(0, bytes));
}

/** With either sign: zero, the least value, infinity, its neighbours, and the outermost NaNs. */
function edgeBits(width) {
  const sign = 1n << BigInt(8 * width - 1);
  const infinity = { 4: 0x7f800000n, 8: 0x7ffn << 52n }[width] ?? sign / 2n;
  const edges = [0n, 1n, infinity - 1n, infinity, infinity + 1n, sign - 2n, sign - 1n];
  return edges.flatMap((bits) => [bits, bits | sign]).map(width === 8 ? BigInt : Number);
}

function withEdges(share) {
  return (Type, count, seed) => {
    const values = randomBits(Type, count, seed);
    const [bits, edges, next] = [bitsOf(values), edgeBits(Type.BYTES_PER_ELEMENT), random(~seed)];
    for (let row = 0; row < count; row++) {
      if (next() < share) bits[row] = edges[Math.floor(next() * edges.length)];
    }
    return values;
  };
}

/** Stretches keys over the whole range of an integer type, which keeps their shape. */
function stretch(keys, Type) {
  let [low, high] = [Infinity, -Infinity];
  for (const key of keys) [low, high] = [Math.min(low, key / 2), Math.max(high, key / 2)];
  const signed = Type.name.includes("Uint") ? 0 : 2 ** 31;
  const values = new Type(keys.length);
  const halves = Type.BYTES_PER_ELEMENT === 8 && new Uint32Array(values.buffer);
  keys.forEach((key, row) => {
    const place = ((key / 2 - low) / (high - low || 1)) * (2 ** 32 - 2 ** -20);
    const top = Math.floor(place) - signed;
    if (halves) [halves[2 * row], halves[2 * row + 1]] = [(place % 1) * 2 ** 32, top];
    else values[row] = Math.floor(top / 2 ** (32 - 8 * Type.BYTES_PER_ELEMENT));
  });
  return values;
}

function fromDataset(dataset) {
  return (Type, count, seed) => {
    let keys: Float64Array | BigUint64Array = dataset.generate(count, seed);
    if (keys instanceof BigUint64Array) {
      if (Type.name.startsWith("Big")) return new Type(keys.buffer);
      const wide = keys;
      keys = new Float64Array(count).map((_, row) => Number(wide[row]));
    }
    return Type.name.startsWith("Float") ? new Type(keys) : stretch(keys, Type);
  };
}

const GENERATORS = {
  ...Object.fromEntries(Object.entries(DATASETS).map(([name, set]) => [name, fromDataset(set)])),
  "random-bits": randomBits,
  "some-edges": withEdges(0.05),
  "only-edges": withEdges(1),
  "sorted-edges": (Type, count, seed) => referenceSort(withEdges(0.3)(Type, count, seed)),
};
export const PATTERNS = Object.keys(GENERATORS);

export function column(pattern, dtype, count, seed = 1) {
  return GENERATORS[pattern](DTYPES[dtype], count, seed);
}

/** Returns what gives `values` in any order, at the cost of one built-in sort. */
export function referenceOrders(values) {
  // NaNs are moved as integers, since reading one as a number may change its bits.
  const bits = bitsOf(values);
  const isFloat = values.constructor.name.startsWith("Float");
  const nans = isFloat ? bits.filter((_, row) => Number.isNaN(values[row])) : bits.slice(0, 0);
  const numbers = values
    .slice()
    .sort()
    .subarray(0, values.length - nans.length);
  return ({ descending = false, nansFirst = descending } = {}) => {
    const result = new values.constructor(values.length);
    result.set(descending ? numbers.slice().reverse() : numbers, nansFirst ? nans.length : 0);
    bitsOf(result).set(nans, nansFirst ? 0 : numbers.length);
    return result;
  };
}

export function referenceSort(values, order = {}) {
  return referenceOrders(values)(order);
}

/** The stable permutation, from a comparator. */
export function referenceIndices(values, { descending = false, nansFirst = descending } = {}) {
  const rows = Array.from({ length: values.length }, (_, row) => row).sort((left, right) => {
    const [a, b] = [values[left], values[right]];
    if (a !== a || b !== b) return (Number(a !== a) - Number(b !== b)) * (nansFirst ? -1 : 1);
    return (a < b ? -1 : a > b ? 1 : 0) * (descending ? -1 : 1);
  });
  return BigUint64Array.from(rows, BigInt);
}

/** Values that tie with different bits (NaNs, and ±0) may come in any order. This picks one. */
function settleTies(values) {
  const settled = values.slice();
  for (const tied of [Number.isNaN, (value) => value === 0]) {
    const from = settled.findIndex(tied);
    if (from < 0) continue;
    let to = from;
    while (to < settled.length && tied(settled[to])) to++;
    bitsOf(settled).subarray(from, to).sort();
  }
  return settled;
}

/** Names the first difference, where a matcher would print millions of them. */
export function expectSameBytes(actual, expected, label = "") {
  const [got, wanted] = [bytesOf(actual), bytesOf(expected)];
  if (got.equals(wanted)) return;
  const byte = wanted.findIndex((value, at) => value !== got[at]);
  const at = Math.floor(byte / expected.BYTES_PER_ELEMENT);
  const where = byte < 0 ? "the end" : `${at}: ${actual[at]} in place of ${expected[at]}`;
  expect.fail(`${label}: ${actual.length} values for ${expected.length}, differing at ${where}`);
}

/** Bit for bit, but for the order among tied values. */
export function expectSameColumn(actual, expected, label = "") {
  if (bytesOf(actual).equals(bytesOf(expected))) return;
  expectSameBytes(settleTies(actual), settleTies(expected), label);
}

/** The numbers from 0 to `count` - 1 in a scattered order: large input that needs no reference. */
export function scattered(count) {
  const values = new Float64Array(count);
  // A prime above any count, so that no number comes twice.
  for (let row = 0; row < count; row++) values[row] = (row * 15_485_863 + 7) % count;
  return values;
}

/** That `bytes` are the float64 numbers 0, 1, 2 and so on, `count` of them. */
export function expectCounting(bytes, count) {
  const expected = new Float64Array(count);
  for (let row = 0; row < count; row++) expected[row] = row;
  expectSameBytes(valuesOf(bytes, Float64Array), expected);
}
