// The paper's own algorithms and its measure of pivot quality.

import { random } from "../data/random.js";
import type { Keys } from "../datasets.js";
import type { Samples } from "../harness/race.js";
import { sampleSize } from "../paper/basics.js";
import { learnedSort } from "../paper/learned-sort.js";
import { ProductPivots } from "../paper/product-pivots.js";
import { learnedQuicksort, quicksortWithLearnedPivots } from "../paper/quicksort.js";
import {
  BUCKETS,
  learnedPivots,
  learnedSampleSort,
  pivotError,
  randomPivots,
} from "../paper/sample-sort.js";
import { NAMES } from "../results.js";
import {
  type Bench,
  SEED,
  type Section,
  columnOf,
  inProcess,
  onThisThread,
  raceColumn,
  setsIn,
  typedArraySort,
} from "./bench.js";

const ALGORITHMS = {
  "LearnedSort 2.0": learnedSort,
  "Learned SampleSort": learnedSampleSort,
  "Learned Quicksort": learnedQuicksort,
  "Learned pivots": quicksortWithLearnedPivots,
};

/** The errors in the paper's table, for random and for learned pivots. */
const PUBLISHED = { uniform: [1.1016, 0.4388], wiki: [0.9991, 0.5157] };
/** One sample's error varies by half of itself, so each figure needs many. */
const DRAWS_PER_RUN = 5;

/** The paper's algorithms are written for float64, so integer sets are rounded to it. */
function floats({ datasets }: Bench, set: string, count: number): Float64Array {
  const keys: Keys = datasets[set].generate(count, SEED);
  return keys instanceof Float64Array ? keys : Float64Array.from(keys, Number);
}

export const paper: Section = async function* (bench) {
  for (const [index, set] of setsIn(bench, "paper").entries()) {
    const keys = floats(bench, set, bench.plan.paperKeys);
    const column = { ...columnOf(bench.datasets[set].label, keys), keys };
    const contenders = [
      inProcess(bench, NAMES.sequential, column, { threads: 1 }),
      ...Object.entries(ALGORITHMS).map(([name, sort]) =>
        onThisThread<Float64Array>(name, column, (copy) => sort(copy, random(SEED))),
      ),
      typedArraySort(column),
    ];
    const rules = { allowanceMs: bench.plan.allowanceMs / 4, warmUp: index === 0 };
    yield [set, await raceColumn(bench, column, contenders, rules)];
  }
};

export const pivots: Section = function* (bench) {
  const product = new ProductPivots();
  // Both sets rise with the same seeded draws, so the same samples would give the same errors.
  const next = random(SEED + 1);
  for (const [set, [publishedRandom, publishedLearned]] of Object.entries(PUBLISHED)) {
    if (!bench.wants(set)) continue;
    const { label } = bench.datasets[set];
    bench.progress(label);
    const keys = floats(bench, set, bench.plan.pivotKeys);
    const sorted = keys.toSorted();
    const samples: Samples = {};
    const add = (name: string, found: Float64Array, size: number): void => {
      const heading = `${name}, sample of ${size.toLocaleString("en")}`;
      (samples[heading] ??= []).push(pivotError(sorted, found));
    };
    for (let draw = 0; draw < DRAWS_PER_RUN * bench.plan.runs; draw++) {
      add("Ogive's tree", ...product.draw(keys, "tree", next));
      const [learned, size] = product.draw(keys, "rmi", next);
      add("Ogive's RMI", learned, size);
      add("Random pivots", randomPivots(keys, BUCKETS, next, size), size);
      add("LearnedSort's RMI", learnedPivots(keys, BUCKETS, next), sampleSize(keys.length));
    }
    const note = `${publishedRandom.toFixed(2)} random, ${publishedLearned.toFixed(2)} learned`;
    yield [set, { label, count: keys.length, samples, note }];
  }
};
