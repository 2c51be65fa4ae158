import { describe, expect, test } from "vitest";
import {
  DTYPES,
  EVERY_WAY,
  EXHAUSTIVE,
  MODELS,
  PATTERNS,
  WORKER_COUNTS,
  column,
  expectSameColumn,
  referenceOrders,
  referenceSort,
  someWays,
  eachModel,
} from "../support/columns.js";
import { LARGE, SEQUENTIAL_KEYS, usePool } from "../support/kernel.js";
import { MANY, PARTITIONING } from "../support/tuning.js";

const [place, placeTuned] = [usePool(8), usePool(8, PARTITIONING)];
const placeFew = (values, options) => placeTuned(values, { ...options, inline: !EXHAUSTIVE });
const ORDERS = [false, true].flatMap((descending) =>
  [false, true].map((nansFirst) => ({ descending, nansFirst })),
);

async function expectSortsEachWay(placeValues, values, ways, turn) {
  const inOrder = referenceOrders(values);
  for (const [at, way] of ways.entries()) {
    const options = { ...way, ...ORDERS[(at + (at >> 2) + (turn >> 2)) % 4] };
    const result = await placeValues(values, options).sort();
    expectSameColumn(result.values, inOrder(options), JSON.stringify(options));
  }
}

// Under low thresholds, every pattern meets every model as every dtype, in several stripes.
// Under the real ones and on real workers, float64 does too, and the other dtypes take turns.
describe.each(PATTERNS)("%s equals the reference", (pattern) => {
  test.each(Object.keys(DTYPES))("as %s", async (dtype) => {
    const turn = PATTERNS.indexOf(pattern) + Object.keys(DTYPES).indexOf(dtype);
    const ways = dtype === "float64" ? EVERY_WAY : someWays(turn);
    await expectSortsEachWay(placeFew, column(pattern, dtype, MANY), ways, turn);
    const isUsual = dtype === "float64";
    if (!isUsual && !EXHAUSTIVE && turn % 14 !== 0) return;
    const largeWays = isUsual ? someWays(turn) : eachModel(turn);
    await expectSortsEachWay(place, column(pattern, dtype, LARGE), largeWays, turn);
  });
});

describe("buckets too large for one worker", () => {
  test.each([
    ["mostly-zeros", "float64"],
    ["nested-clusters", "int64"],
    ["outliers", "float32"],
    ["only-edges", "uint32"],
  ])("%s as %s", async (pattern, dtype) => {
    const values = column(pattern, dtype, SEQUENTIAL_KEYS + LARGE);
    const expected = referenceSort(values);
    for (const [m, model] of MODELS.entries()) {
      const result = await place(values, { model, threads: WORKER_COUNTS[m] }).sort();
      expectSameColumn(result.values, expected, model);
    }
  });
});

describe("results while the sort runs", () => {
  test.each(["uniform", "dominant-value", "reversed"])("%s: a prefix is final", async (pattern) => {
    const values = column(pattern, "float64", 3 * LARGE);
    const expected = referenceSort(values);
    const placed = place(values, { threads: 3 });
    const heard = [];
    await placed.sort({
      advance: (sorted) => {
        expectSameColumn(placed.read().subarray(0, sorted), expected.subarray(0, sorted));
        heard.push(sorted);
      },
    });
    expect(heard).toEqual(heard.toSorted((a, b) => a - b));
    expect(heard.at(-1)).toBe(values.length);
    if (pattern === "uniform") expect(heard[0]).toBeLessThan(values.length / 2);
  });

  test.each(["uniform", "mostly-zeros", "drifting", "organ-pipe", "all-equal"])(
    "%s: a limit gives the leading keys",
    async (pattern) => {
      const values = column(pattern, "float64", LARGE);
      const orders = referenceOrders(values);
      for (const [turn, limit] of [0, 1, 2, 100, 5000, LARGE >> 1, LARGE - 1].entries()) {
        for (const model of MODELS) {
          const options = { model, threads: WORKER_COUNTS[turn % 4], descending: turn % 2 === 1 };
          const result = await place(values, options).sort({ limit });
          expect(result.sorted).toBeGreaterThanOrEqual(limit);
          const expected = orders(options).subarray(0, limit);
          expectSameColumn(result.values.subarray(0, limit), expected, `${model} ${limit}`);
          if (pattern === "uniform" && limit <= 100) expect(result.sorted).toBeLessThan(LARGE / 8);
        }
      }
    },
  );
});
