// Sequential LearnedSort 2.0, as the paper describes it: train once, partition twice, finish by
// model-based counting sort, and correct with insertion sort.

import type { Random } from "../data/random.js";
import { BASE_CASE_SIZE, insertionSort, sortedSample } from "./basics.js";
import { type Train, bucketAt, trainRmi } from "./cdf-model.js";
import { FragmentPartitioner } from "./fragments.js";

/** Buckets in each of the two rounds. */
const FANOUT = 1000;
/**
 * Keys that the model cannot tell apart are left to the insertion sort, which is quadratic in
 * their number. Past this many in one place, a comparison sort takes the sub-bucket.
 */
const MAX_COLLISIONS = 128;

/** The homogeneity check: calls `visit` only for the buckets that hold different keys. */
function forEachUnsorted(
  keys: Float64Array,
  starts: Uint32Array,
  visit: (bucket: Float64Array, index: number) => void,
): void {
  for (let index = 0; index < FANOUT; index++) {
    const start = starts[index];
    const end = starts[index + 1];
    let same = start;
    while (same < end && keys[same] === keys[start]) same++;
    if (same < end) visit(keys.subarray(start, end), index);
  }
}

/** Moves each key to the place that the model predicts for it. Its scratch memory is reused. */
class CountingSort {
  private copy = new Float64Array(0);
  private places = new Uint32Array(0);
  private counts = new Uint32Array(1);

  /** `shareOf` predicts how far into these keys one belongs, from 0 to 1. */
  sort(keys: Float64Array, shareOf: (key: number) => number): void {
    const size = keys.length;
    if (size > this.copy.length) {
      this.copy = new Float64Array(size);
      this.places = new Uint32Array(size);
      this.counts = new Uint32Array(size + 1);
    }
    const { copy, places, counts } = this;
    counts.fill(0, 0, size + 1);
    for (let i = 0; i < size; i++) {
      copy[i] = keys[i];
      places[i] = bucketAt(shareOf(keys[i]), size);
      if (++counts[places[i] + 1] > MAX_COLLISIONS) return void keys.sort();
    }
    for (let place = 0; place < size; place++) counts[place + 1] += counts[place];
    for (let i = 0; i < size; i++) keys[counts[places[i]]++] = copy[i];
  }
}

/** Keys must not be NaN. */
export function learnedSort(keys: Float64Array, next: Random, train: Train = trainRmi): void {
  if (keys.length > BASE_CASE_SIZE) {
    const cdf = train(sortedSample(keys, 0, keys.length - 1, next));
    const partitioner = new FragmentPartitioner(FANOUT);
    const counting = new CountingSort();

    const starts = partitioner.partition(keys, (key) => bucketAt(cdf(key), FANOUT));
    forEachUnsorted(keys, starts, (bucket, first) => {
      const inBucket = (key: number): number => cdf(key) * FANOUT - first;
      if (bucket.length <= BASE_CASE_SIZE) return counting.sort(bucket, inBucket);
      const subStarts = partitioner.partition(bucket, (key) => bucketAt(inBucket(key), FANOUT));
      forEachUnsorted(bucket, subStarts, (subBucket, second) => {
        counting.sort(subBucket, (key) => inBucket(key) * FANOUT - second);
      });
    });
  }
  insertionSort(keys, 0, keys.length - 1);
}
