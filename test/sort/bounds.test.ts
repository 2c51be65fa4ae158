// The sort's work stays bounded, and jobs share the pool without waiting for each other.

import { describe, expect, test } from "vitest";
import { random } from "../../bench/datasets.js";
import { MODELS, column, expectSameColumn, referenceSort } from "../support/columns.js";
import { BASE_CASE_KEYS, DISTRUSTED_DEPTH, LARGE, MAX_DEPTH, usePool } from "../support/kernel.js";

/** A tight core inside thin shells of every scale: a step that splits the range peels one off. */
function shells(count) {
  const next = random(7);
  return new BigUint64Array(count).map(() => {
    const bits = next() < 0.7 ? 4 : 5 + Math.floor(next() * 60);
    return BigInt(Math.floor(next() * 2 ** bits));
  });
}

function partitioningSteps({ rmi, tree, radix }) {
  return rmi + tree + radix;
}

describe("the worst case", () => {
  const place = usePool(2);
  const count = 3 * BASE_CASE_KEYS;
  const inputs = {
    shells: () => shells(count),
    "powers-of-two": () => column("powers-of-two", "float64", count),
    "nested-clusters": () => column("nested-clusters", "float64", count),
    "one key apart": () => new Float64Array(count).fill(1).fill(2, 1000, 1001),
  };

  test.each(Object.keys(inputs))("%s takes a bounded number of steps", async (name) => {
    const values = inputs[name]();
    const expected = referenceSort(values);
    for (const model of MODELS) {
      const result = await place(values, { model, threads: 2 }).sort();
      expectSameColumn(result.values, expected, model);
      // A step needs more than BASE_CASE_KEYS keys, so at most two run at each depth.
      expect(partitioningSteps(result.steps)).toBeLessThanOrEqual(2 * MAX_DEPTH);
    }
  });

  test.each(MODELS)("when samples keep misleading %s, exact digits finish the job", (model) => {
    const values = shells(count);
    const { values: result, steps } = place(values, { model }).sortAsBucket(DISTRUSTED_DEPTH);
    expectSameColumn(result, referenceSort(values));
    expect(steps).toMatchObject({ rmi: 0, tree: 0 });
    expect(steps.radix).toBeGreaterThan(1);
    expect(steps.radix).toBeLessThanOrEqual(MAX_DEPTH - DISTRUSTED_DEPTH);
  });

  test.each(["sorted", "reversed", "all-equal"])("%s input takes no step", async (pattern) => {
    const { model, steps } = await place(column(pattern, "float64", count), { threads: 2 }).sort();
    expect(model).toMatchObject({ kind: "none", reason: "presorted" });
    expect(partitioningSteps(steps)).toBe(0);
  });
});

describe.each([1, 3])("a pool of %i", (threads) => {
  const place = usePool(threads);

  test("runs six jobs of eight lanes at once", async () => {
    const patterns = ["uniform", "zipf", "outliers", "saw", "mostly-zeros", "osm"];
    const jobs = patterns.map(async (pattern) => {
      const values = column(pattern, "float64", LARGE);
      const result = await place(values, { threads: 8, ownArena: true }).sort();
      expectSameColumn(result.values, referenceSort(values), pattern);
    });
    await Promise.all(jobs);
  });
});
