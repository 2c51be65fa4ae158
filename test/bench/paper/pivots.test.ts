import { expect, test } from "vitest";
import { DATASETS, random } from "../../../bench/datasets.js";
import { ProductPivots } from "../../../bench/paper/product-pivots.js";
import { learnedPivots, pivotError, randomPivots } from "../../../bench/paper/sample-sort.js";

const oneToHundred = Float64Array.from({ length: 100 }, (_, row) => row + 1);

test("the error is the summed distance from the perfect splitters", () => {
  expect(pivotError(oneToHundred, Float64Array.of(25, 50, 75))).toBe(0);
  expect(pivotError(oneToHundred, Float64Array.of(20, 50, 85))).toBeCloseTo(0.15);
});

test("Algorithm 4 gives the largest key of each bucket but the last", () => {
  const pivots = learnedPivots(oneToHundred.toReversed(), 4, random(1), () => (key) => key / 100);
  expect([...pivots]).toEqual([24, 49, 74]);
});

test("an empty bucket repeats the pivot before it", () => {
  const train = () => (key) => (key <= 30 ? 0 : 1);
  expect([...learnedPivots(oneToHundred, 4, random(1), train)]).toEqual([30, 30, 30]);
});

// A sample's distribution function strays from the true one as a Brownian bridge does, by
// √(π / 32n) on average.
test.each(["tree", "rmi", "random"])(
  "%s pivots are as good as their sample's size allows",
  (kind) => {
    const keys = DATASETS.uniform.generate(2 ** 19, 1);
    const sorted = keys.toSorted();
    const product = new ProductPivots();
    const next = random(2);
    const draws = 12;
    let ratio = 0;
    for (let draw = 0; draw < draws; draw++) {
      const [pivots, size] =
        kind === "random"
          ? [randomPivots(keys, 256, next, 4096), 4096]
          : product.draw(keys, kind, next);
      expect(new Set(pivots).size).toBe(255);
      ratio += pivotError(sorted, pivots) / (255 * Math.sqrt(Math.PI / 32 / size)) / draws;
    }
    expect(ratio).toBeGreaterThan(0.7);
    expect(ratio).toBeLessThan(1.4);
  },
);

test("too few keys for 255 pivots are refused", () => {
  const keys = DATASETS.uniform.generate(10_000, 1);
  expect(() => new ProductPivots().draw(keys, "tree", random(1))).toThrow("too few");
});
