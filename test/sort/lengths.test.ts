import { describe, test } from "vitest";
import {
  DTYPES,
  EVERY_WAY,
  EXHAUSTIVE,
  MODELS,
  column,
  expectSameColumn,
  referenceSort,
  someWays,
} from "../support/columns.js";
import { BASE_CASE_KEYS, SEQUENTIAL_KEYS, THRESHOLDS, usePool } from "../support/kernel.js";

const place = usePool(8);
const SMALL = 5000;

async function expectSorts(values, settings) {
  const descending = values.length % 2 === 1;
  const expected = referenceSort(values, { descending });
  for (const options of settings) {
    const result = await place(values, { ...options, descending }).sort();
    expectSameColumn(result.values, expected, `${values.length} keys, ${JSON.stringify(options)}`);
  }
}

test.each(Object.keys(DTYPES))("%s of every length from 0 to 70", async (dtype) => {
  for (let count = 0; count <= 70; count++) {
    const pattern = count % 3 === 0 ? "only-edges" : "some-edges";
    const ways =
      EXHAUSTIVE || dtype === "float64" ? someWays(count) : [EVERY_WAY[(5 * count) % 16]];
    await expectSorts(column(pattern, dtype, count, count), ways);
  }
});

describe.each(["float64", "int32"])("%s, one key either side of a threshold", (dtype) => {
  const affordable = (size) => EXHAUSTIVE || dtype === "float64" || size < SEQUENTIAL_KEYS;

  test.each(THRESHOLDS.filter(affordable))("%i", async (threshold) => {
    const values = column("some-edges", dtype, threshold + 1, threshold);
    for (const count of [threshold - 1, threshold, threshold + 1]) {
      await expectSorts(values.subarray(0, count), count > SMALL ? someWays(count) : EVERY_WAY);
    }
  });

  test.each(
    [BASE_CASE_KEYS - 1, BASE_CASE_KEYS, BASE_CASE_KEYS + 1, SEQUENTIAL_KEYS].filter(affordable),
  )("a bucket of %i keys fits one worker", (count) => {
    const values = column("nested-clusters", dtype, count);
    const expected = referenceSort(values);
    for (const model of MODELS) {
      expectSameColumn(place(values, { model }).sortAsBucket(1).values, expected, model);
    }
  });
});
