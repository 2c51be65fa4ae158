// Properties of the classifiers, and of each phase of a partitioning step.

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { random } from "../../bench/datasets.js";
import {
  PATTERNS,
  column,
  draws,
  expectSameBytes,
  expectSameColumn,
  referenceSort,
} from "../support/columns.js";
import { DISTRUSTED_DEPTH, LARGE, usePool } from "../support/kernel.js";

const place = usePool(8);

const steps = fc.record({
  pattern: fc.constantFrom(...PATTERNS),
  dtype: fc.constantFrom("float64", "float32", "int64", "uint64", "int32", "uint32"),
  count: fc.oneof(fc.integer({ min: 2, max: 600 }), fc.integer({ min: 600, max: 40_000 })),
  seed: fc.nat(),
  model: fc.constantFrom("rmi", "tree", "radix"),
  threads: fc.integer({ min: 1, max: 8 }),
  descending: fc.boolean(),
  nansFirst: fc.boolean(),
  depth: fc.constantFrom(0, 0, 1, DISTRUSTED_DEPTH),
});

function forAllSteps(numRuns, fixed, check) {
  const property = fc.property(steps, (drawn) => {
    const options = { ...drawn, ...fixed };
    const values = column(options.pattern, options.dtype, options.count, options.seed);
    const placed = place(values, options);
    const step = placed.train(options.depth);
    check({ options, values, placed, step, next: random(options.seed) });
  });
  fc.assert(property, { seed: 2023, numRuns: draws(numRuns, 4 * numRuns) });
}

function histogram(ids, buckets) {
  const counts = new Array(buckets).fill(0);
  for (const id of ids) counts[id]++;
  return counts;
}

describe("a classifier never gives a later key an earlier bucket", () => {
  test.each(["rmi", "tree", "radix"])("%s", (model) => {
    forAllSteps(60, { model }, ({ options, values, placed, step }) => {
      // The keys that it was trained on, their nearest neighbours, and others from anywhere.
      const Type = values.constructor;
      const some = values.slice(0, 3000);
      const neighbours = new Type(new Uint8Array(some.buffer).slice().buffer);
      const low = new Uint8Array(neighbours.buffer);
      for (let at = 0; at < low.length; at += Type.BYTES_PER_ELEMENT) low[at] ^= 1;
      const strangers = column("some-edges", options.dtype, 1000, options.seed);
      const all = new Type(2 * some.length + strangers.length);
      [some, neighbours, strangers].forEach((part, at) => all.set(part, at * some.length));
      // Tied values with different bits have no order between them.
      const [nan, zero] = [all.findIndex(Number.isNaN), all.indexOf(0)];
      const untied = all.filter(
        (key, at) => (key === key && key !== 0) || [nan, zero].includes(at),
      );

      const ids = placed.classify(referenceSort(untied, options));
      expectSameBytes(ids, ids.slice().sort());
      expect(ids.at(-1)).toBeLessThan(step.buckets);
    });
  });
});

test("an equality bucket holds copies of one key", () => {
  let seen = 0;
  forAllSteps(60, { model: "tree", depth: 0 }, ({ values, placed, step }) => {
    if (!step.equality) return;
    const keyOf = new Map();
    const strays = placed.classify(values).filter((id, row) => {
      if (!keyOf.has(id)) keyOf.set(id, values[row]);
      return id % 2 === 1 && !Object.is(keyOf.get(id), values[row]);
    });
    expect(strays).toHaveLength(0);
    seen++;
  });
  expect(seen).toBeGreaterThan(5);
});

test("classification leaves blocks of one bucket each, and under a block in each buffer", () => {
  forAllSteps(60, {}, ({ options, values, placed, step, next }) => {
    placed.classifyStripes(next);
    const { size, blocks } = placed.blocks();
    const buffered = histogram(placed.classify(values), step.buckets);
    for (const { label, keys } of blocks.filter((block) => block.label !== undefined)) {
      expectSameBytes(placed.classify(keys), new Uint32Array(size).fill(label));
      buffered[label] -= size;
    }
    expect(Math.min(...buffered)).toBeGreaterThanOrEqual(0);
    expect(Math.max(...buffered)).toBeLessThanOrEqual(options.threads * (size - 1));
  });
});

test("permutation brings each block to its bucket, however the workers take turns", () => {
  const fingerprint = ({ keys }) => Buffer.from(keys.slice().buffer).toString("latin1");
  forAllSteps(60, {}, ({ placed, next }) => {
    placed.classifyStripes(next);
    const { size, blocks: before } = placed.blocks();
    placed.permute(next);
    const after = placed.blocks().blocks;
    let start = 0;
    placed.step().bucket_sizes.forEach((bucketSize, bucket) => {
      const own = before.filter(({ label }) => label === bucket).map(fingerprint);
      const first = Math.ceil(start / size);
      start += bucketSize;
      if (own.length === 0) return;
      // A block whose slot reaches past the keys is held aside until cleanup.
      const heldAside = Number(first + own.length > after.length);
      for (const block of after.slice(first, first + own.length)) {
        expect(own.indexOf(fingerprint(block))).not.toBe(-1);
        own.splice(own.indexOf(fingerprint(block)), 1);
      }
      expect(own).toHaveLength(heldAside);
    });
  });
});

test("cleanup leaves every key inside its bucket's bounds", () => {
  forAllSteps(60, {}, ({ values, placed, next }) => {
    placed.classifyStripes(next);
    placed.permute(next);
    const result = placed.cleanUp();
    const step = placed.step();
    const ids = placed.classify(values);
    expect(step.bucket_sizes).toEqual(histogram(ids, step.buckets));
    expectSameBytes(placed.classify(result), ids.sort(), "buckets");
    expectSameColumn(referenceSort(result), referenceSort(values), "values");
  });
});

test.each([
  ["float64", 1, 2 ** 19 + 1],
  ["float64", 2, 2 ** 20],
  ["float64", 3, 2 ** 20 + 2 ** 18 + 77],
  ["int32", 2, 2 ** 21 - 1],
])(
  "workers claim further stripes as keys arrive: %s, %i workers, %i keys",
  (dtype, threads, count) => {
    const next = random(count);
    const values = column("uniform", dtype, count, 1);
    const placed = place(values, { threads });
    placed.train();
    // What has not arrived is spoilt until it does.
    const memory = placed.wasm.bytes(placed.keys, values.byteLength).fill(0xa5);
    let arrived = 0;
    placed.interleave("classifyStripes", 2 ** 18, next, () => {
      const from = arrived * values.BYTES_PER_ELEMENT;
      arrived = Math.min(count, arrived + Math.floor(next() * 2 ** 16));
      memory.set(
        new Uint8Array(values.buffer, from, arrived * values.BYTES_PER_ELEMENT - from),
        from,
      );
      return [arrived];
    });
    placed.permute(next);
    const result = placed.cleanUp();
    expectSameBytes(placed.classify(result), placed.classify(values).sort(), "buckets");
    expectSameBytes(result.sort(), values.slice().sort(), "values");
  },
);

describe("the parallel permutation loses and doubles nothing under contention", () => {
  // Few buckets make the workers meet on the same pointers, and many blocks keep them there.
  test.each([2, 3, 16, 200])("%i distinct buckets", async (distinct) => {
    const next = random(distinct);
    const count = 8 * LARGE;
    const rows = new Uint32Array(count).map((_, row) => row);
    const values = rows.map((row) => Math.floor(next() * distinct) * 2 ** 24 + row);
    for (let round = 0; round < draws(6, 24); round++) {
      const placed = place(values, { model: "radix", threads: [2, 3, 8][round % 3] });
      placed.train();
      placed.classifyStripes(next);
      await placed.permuteInParallel(round % 5 === 0 ? 50 : 1e9);
      const result = placed.cleanUp();
      // Each key carries its row, so all must still be there exactly once.
      const seen = new Uint8Array(count);
      for (let at = 0; at < count; at++) seen[result[at] & 0xffffff] = 1;
      expect(seen.indexOf(0)).toBe(-1);
      const ids = placed.classify(result);
      let ordered = true;
      for (let at = 1; at < count; at++) ordered &&= ids[at - 1] <= ids[at];
      expect(ordered).toBe(true);
    }
  });
});
