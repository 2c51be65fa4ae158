import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DATASETS, random } from "../../../bench/datasets.js";
import { BASE_CASE_SIZE } from "../../../bench/paper/basics.js";
import { trainRmi } from "../../../bench/paper/cdf-model.js";
import { learnedSort } from "../../../bench/paper/learned-sort.js";
import {
  learnedQuicksort,
  partitionByPrediction,
  partitionWithLearnedPivot,
  quicksortWithLearnedPivots,
} from "../../../bench/paper/quicksort.js";
import { learnedSampleSort } from "../../../bench/paper/sample-sort.js";

const SORTS = { quicksortWithLearnedPivots, learnedQuicksort, learnedSampleSort, learnedSort };
const key = fc.double({ noNaN: true }).map((value) => value + 0);

const floats = (set, count) => Float64Array.from(DATASETS[set].generate(count, 1), Number);

function expectSorts(sort, keys, train?) {
  const guarded = Float64Array.from([7, ...keys, -7]);
  sort(guarded.subarray(1, -1), random(2), train);
  const expected = Float64Array.from([7, ...Float64Array.from(keys).sort(), -7]);
  expect(guarded.findIndex((value, at) => value !== expected[at])).toBe(-1);
}

describe.each(Object.entries(SORTS))("%s", (_, sort) => {
  test.each(Object.keys(DATASETS))("sorts %s", (set) => expectSorts(sort, floats(set, 5000)));

  test("sorts enough keys to fill fragments in every bucket", () => {
    expectSorts(sort, floats("normal", 150_000));
  });

  test("sorts every length around the base case", () => {
    for (let count = 0; count <= 2 * BASE_CASE_SIZE + 2; count++) {
      expectSorts(sort, floats("uniform", count));
    }
  });

  test("sorts any floats", () => {
    const keys = fc.array(key, { minLength: BASE_CASE_SIZE + 1, maxLength: 300 });
    fc.assert(
      fc.property(keys, (drawn) => expectSorts(sort, drawn)),
      { seed: 1, numRuns: 50 },
    );
  });

  test.each([0, 0.5, 1])("ends under a model that predicts %d for every key", (share) => {
    expectSorts(sort, floats("zipf", 2000), () => () => share);
  });
});

describe("with an exact model", () => {
  const shuffled = () => Float64Array.from({ length: 100 }, (_, row) => 1 + ((row * 37) % 100));
  const cdf = (value) => value / 100;

  test("Algorithm 2 puts the median in its place", () => {
    const keys = shuffled();
    expect(partitionWithLearnedPivot(keys, 0, 99, cdf, random(1))).toEqual([48, 50]);
    expect(keys[49]).toBe(50);
    expect(Math.max(...keys.subarray(0, 49))).toBe(49);
  });

  test("Algorithm 3 makes the same cut without a pivot", () => {
    const keys = shuffled();
    expect(partitionByPrediction(keys, 0, 99, cdf, random(1))).toEqual([49, 50]);
    expect(Math.max(...keys.subarray(0, 50))).toBe(50);
  });
});

describe("the RMI", () => {
  test("never falls, and stays within 0 and 1", () => {
    const keys = fc.array(key, { minLength: 1, maxLength: 100, size: "max" });
    const property = fc.property(keys, keys, (sample, others) => {
      const cdf = trainRmi(Float64Array.from(sample).sort());
      const shares = [
        0,
        ...Float64Array.from([...sample, ...others])
          .sort()
          .map(cdf),
        1,
      ];
      expect(shares.every((share, at) => at === 0 || share >= shares[at - 1])).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("learns the exponential distribution", () => {
    const cdf = trainRmi(floats("exponential", 20_000).sort());
    for (const x of [0.05, 0.3, 1, 2]) expect(cdf(x)).toBeCloseTo(1 - Math.exp(-2 * x), 1.5);
  });
});
