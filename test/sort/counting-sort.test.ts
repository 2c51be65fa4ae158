// Keys with few distinct values, which are counted, and keys that only look as if they had few.

import { expect, test } from "vitest";
import { MAX_COUNTED_VALUES } from "#ogive/sort/layout.js";
import { below, random } from "../../bench/data/random.js";
import { bytesOf, expectSameBytes } from "../support/columns.js";
import { usePool } from "../support/kernel.js";

const place = usePool(3);
/** More than two tasks' worth. */
const COUNT = 2 ** 20 + 1001;

/** Each of the values at least once, among many of the first hundred. */
function drawn(values, seed) {
  const next = random(seed);
  const keys = new values.constructor(COUNT);
  for (let at = 0; at < COUNT; at++) keys[at] = values[below(next, Math.min(100, values.length))];
  keys.set(values, COUNT - values.length);
  return keys;
}

function randomBits(Type, count, seed) {
  const [values, next] = [new Type(count), random(seed)];
  bytesOf(values).forEach((_, at, bytes) => (bytes[at] = below(next, 256)));
  return values.fill(Type.name.startsWith("Big") ? 0n : 0, 1, 2);
}

test.each([
  [Int32Array, 2, 1],
  [Uint32Array, 3000, 2],
  [BigInt64Array, 3000, 3],
  [BigUint64Array, 70, 2],
])("%o: %i values are counted on %i workers", async (Type, distinct, threads) => {
  const keys = drawn(randomBits(Type, distinct, distinct), threads);
  const descending = threads === 2;
  const { values, model } = await place(keys, { threads, descending }).sort();
  expect(model.reason).toBe("few_values");
  expectSameBytes(values, descending ? keys.sort().reverse() : keys.sort());
});

test.each([Float32Array, Float64Array])("%o: zeros and NaNs keep their bits", async (Type) => {
  const keys = drawn(Type.of(0, -0, NaN, Infinity, -Infinity, 1.5, -1.5), 1);
  const Bits = Type === Float32Array ? Int32Array : BigInt64Array;
  // A NaN with its sign and a payload.
  bytesOf(keys).fill(0xff, 0, 5 * Type.BYTES_PER_ELEMENT);
  const counted = await place(keys, { threads: 2 }).sort();
  expect(counted.model.reason).toBe("few_values");
  const expected = keys.toSorted();
  expect(counted.values.every((value, at) => Object.is(value, expected[at]))).toBe(true);
  expectSameBytes(new Bits(counted.values.buffer).sort(), new Bits(keys.buffer).sort());
});

test.each([
  [MAX_COUNTED_VALUES, 1, "few_values"],
  [MAX_COUNTED_VALUES, 3, "few_values"],
  [MAX_COUNTED_VALUES + 1, 1, "many_duplicates"],
  [MAX_COUNTED_VALUES + 1, 3, "many_duplicates"],
])("%i values, most of them rare, on %i workers: %s", async (distinct, threads, reason) => {
  const counting = new Int32Array(distinct).map((_, at) => at + 1);
  // Half of the rare ones come first, so that no worker but a lone one sees them all.
  const keys = drawn(counting.subarray(0, distinct >> 1), 2);
  keys.set(counting.subarray(distinct >> 1));
  const { values, model } = await place(keys, { threads }).sort();
  expect(model.reason).toBe(reason);
  expectSameBytes(values, keys.sort());
});
