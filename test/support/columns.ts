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
/** `EXHAUSTIVE=1 npm test` runs whole matrices where cases otherwise take turns, and more seeds. */
export const EXHAUSTIVE = Boolean(process.env.EXHAUSTIVE);

/** How many seeded cases to draw. `EXHAUSTIVE=5` draws five times as many as `EXHAUSTIVE=1`. */
export function draws(usual, exhaustive) {
  return EXHAUSTIVE ? exhaustive * (Number(process.env.EXHAUSTIVE) || 1) : usual;
}

/** Each model with each worker count. */
export const EVERY_WAY = MODELS.flatMap((model) =>
  WORKER_COUNTS.map((threads) => ({ model, threads })),
);

/** Each model and each worker count once. Four turns in a row make up EVERY_WAY. */
export function eachModel(turn) {
  return MODELS.map((model, m) => ({ model, threads: WORKER_COUNTS[(m + turn) % 4] }));
}

export function someWays(turn) {
  return EXHAUSTIVE ? EVERY_WAY : eachModel(turn);
}

const BITS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array, 8: BigUint64Array };

export function bytesOf(values) {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

/** Borrows the bytes, or copies them if they are not aligned. */
export function valuesOf(bytes, Type) {
  const width = Type.BYTES_PER_ELEMENT;
  if (bytes.length % width !== 0) expect.fail(`${bytes.length} bytes are no ${Type.name}`);
  const aligned = bytes.byteOffset % width === 0 ? bytes : new Uint8Array(bytes);
  return new Type(aligned.buffer, aligned.byteOffset, bytes.length / width);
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
  for (let row = 0; row < keys.length; row++) {
    low = Math.min(low, keys[row] / 2);
    high = Math.max(high, keys[row] / 2);
  }
  const signed = Type.name.includes("Uint") ? 0 : 2 ** 31;
  const step = 2 ** (32 - 8 * Type.BYTES_PER_ELEMENT);
  // The loop sees one type of array, which keeps it fast: the low and high halves of 64 bits.
  const halves = new Int32Array(2 * keys.length);
  const tops = new Int32Array(keys.length);
  for (let row = 0; row < keys.length; row++) {
    const place = ((keys[row] / 2 - low) / (high - low || 1)) * (2 ** 32 - 2 ** -20);
    const top = Math.floor(place);
    halves[2 * row] = (place - top) * 2 ** 32;
    halves[2 * row + 1] = top - signed;
    tops[row] = Math.floor((top - signed) / step);
  }
  return new Type(Type.BYTES_PER_ELEMENT === 8 ? halves.buffer : tops);
}

function fromDataset(dataset) {
  // The same keys are asked for as one dtype after another.
  let last;
  return (Type, count, seed) => {
    if (last?.keys.length !== count || last.seed !== seed) {
      const keys = dataset.generate(count, seed);
      const wide = keys instanceof BigUint64Array;
      const numbers = wide ? new Float64Array(count).map((_, row) => Number(keys[row])) : keys;
      last = { seed, keys, wide, numbers };
    }
    if (last.wide && Type.name.startsWith("Big")) return new Type(last.keys.slice().buffer);
    return Type.name.startsWith("Float") ? new Type(last.numbers) : stretch(last.numbers, Type);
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
  const hasNans = values.constructor.name.startsWith("Float") && values.includes(NaN);
  const nans = hasNans ? bits.filter((_, row) => Number.isNaN(values[row])) : bits.slice(0, 0);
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
  const [sign, nanSign] = [descending ? -1 : 1, nansFirst ? -1 : 1];
  const rows = [...values.keys()].sort((left, right) => {
    const a = values[left];
    const b = values[right];
    if (a !== a || b !== b) return (Number(a !== a) - Number(b !== b)) * nanSign;
    return a < b ? -sign : a > b ? sign : 0;
  });
  const halves = new Uint32Array(2 * rows.length);
  rows.forEach((row, at) => (halves[2 * at] = row));
  return new BigUint64Array(halves.buffer);
}

/** Values that tie with different bits (NaNs, and ±0) may come in any order. This picks one. */
function settleTies(values) {
  const settled = values.slice();
  const bits = bitsOf(settled);
  for (let from = 0, to = 1; from < values.length; from = to++) {
    const value = values[from];
    if (value === 0) while (values[to] === 0) to++;
    else if (value !== value) while (values[to] !== values[to]) to++;
    if (to - from > 1) bits.subarray(from, to).sort();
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
