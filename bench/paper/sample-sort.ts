// The paper's Algorithm 4, a SampleSort on its pivots, and its measure of their quality.

import type { Random } from "../data/random.js";
import { BASE_CASE_SIZE, heapSort, insertionSort, sortedSample } from "./basics.js";
import { type Train, bucketAt, trainRmi } from "./cdf-model.js";
import { FragmentPartitioner } from "./fragments.js";

export const BUCKETS = 256;

/** The largest key of each bucket, or -Infinity for an empty one. */
export function largestInEachBucket(
  keys: Float64Array,
  buckets: number,
  bucketOfRow: (row: number) => number,
): Float64Array {
  const largest = new Float64Array(buckets).fill(-Infinity);
  for (let row = 0; row < keys.length; row++) {
    const bucket = bucketOfRow(row);
    if (keys[row] > largest[bucket]) largest[bucket] = keys[row];
  }
  return largest;
}

/**
 * Algorithm 4: `buckets - 1` pivots that part the keys as the model does. The paper also returns
 * the last bucket's largest key, which parts nothing. It drops the pivots of empty buckets; here
 * they repeat the one before, so that pivot i still stands for percentile i + 1.
 */
export function learnedPivots(
  keys: Float64Array,
  buckets: number,
  next: Random,
  train: Train = trainRmi,
): Float64Array {
  const cdf = train(sortedSample(keys, 0, keys.length - 1, next));
  return pivotsOf(largestInEachBucket(keys, buckets, (row) => bucketAt(cdf(keys[row]), buckets)));
}

export function pivotsOf(largestInBuckets: Float64Array): Float64Array {
  let largest = -Infinity;
  return largestInBuckets.slice(0, -1).map((key) => (largest = Math.max(largest, key)));
}

/** SampleSort's usual pivots: evenly spaced keys of a sorted sample. */
export function randomPivots(
  keys: Float64Array,
  buckets: number,
  next: Random,
  size: number,
): Float64Array {
  const sample = sortedSample(keys, 0, keys.length - 1, next, size);
  return new Float64Array(buckets - 1).map(
    (_, i) => sample[Math.floor(((i + 1) * size) / buckets)],
  );
}

/** The number of sorted keys that lie below `key`, or with `orEqual`, not above it. */
function rank(sorted: Float64Array, key: number, orEqual: boolean): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < key || (orEqual && sorted[middle] === key)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The sum over all pivots of |P(A ≤ pᵢ) − (i + 1) / B|. Perfect pivots give 0. */
export function pivotError(sortedKeys: Float64Array, pivots: Float64Array): number {
  return pivots.reduce((sum, pivot, i) => {
    const share = rank(sortedKeys, pivot, true) / sortedKeys.length;
    return sum + Math.abs(share - (i + 1) / (pivots.length + 1));
  }, 0);
}

/** Sorts by comparing keys with Algorithm 4's pivots. */
export function learnedSampleSort(all: Float64Array, next: Random, train: Train = trainRmi): void {
  const partitioner = new FragmentPartitioner(BUCKETS);
  const pending = [all];
  for (let keys = pending.pop(); keys; keys = pending.pop()) {
    const buckets = Math.min(BUCKETS, Math.ceil((2 * keys.length) / BASE_CASE_SIZE));
    if (keys.length <= BASE_CASE_SIZE) {
      insertionSort(keys, 0, keys.length - 1);
      continue;
    }
    const pivots = learnedPivots(keys, buckets, next, train);
    const starts = partitioner.partition(keys, (key) => rank(pivots, key, false));
    for (let bucket = 0; bucket < buckets; bucket++) {
      const part = keys.subarray(starts[bucket], starts[bucket + 1]);
      // Pivots that part nothing would be found again and again.
      if (part.length === keys.length) heapSort(part);
      else pending.push(part);
    }
  }
}
