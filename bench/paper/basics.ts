// The routines that the paper's pseudocode takes for granted. As there, `l` and `r` are both
// inclusive.

import { type Random, below } from "../data/random.js";

/** Ranges of at most this many keys go to insertion sort. */
export const BASE_CASE_SIZE = 32;
/** LearnedSort trains on one key in a hundred. */
const SAMPLE_SHARE = 0.01;
const MIN_SAMPLE = 7;

export function swap(keys: Float64Array, i: number, j: number): void {
  const held = keys[i];
  keys[i] = keys[j];
  keys[j] = held;
}

export function insertionSort(keys: Float64Array, l: number, r: number): void {
  for (let i = l + 1; i <= r; i++) {
    const key = keys[i];
    let j = i;
    for (; j > l && keys[j - 1] > key; j--) keys[j] = keys[j - 1];
    keys[j] = key;
  }
}

function siftDown(heap: Float64Array, node: number, size: number): void {
  for (let child = 2 * node + 1; child < size; node = child, child = 2 * node + 1) {
    if (child + 1 < size && heap[child + 1] > heap[child]) child++;
    if (heap[node] >= heap[child]) return;
    swap(heap, node, child);
  }
}

export function heapSort(keys: Float64Array): void {
  for (let node = (keys.length >> 1) - 1; node >= 0; node--) siftDown(keys, node, keys.length);
  for (let size = keys.length - 1; size > 0; size--) {
    swap(keys, 0, size);
    siftDown(keys, 0, size);
  }
}

export function sampleSize(count: number): number {
  return Math.max(MIN_SAMPLE, Math.floor(count * SAMPLE_SHARE));
}

/** The pseudocode's Sample, then its HeapSort. */
export function sortedSample(
  keys: Float64Array,
  l: number,
  r: number,
  next: Random,
  size = sampleSize(r - l + 1),
): Float64Array {
  const sample = new Float64Array(size);
  for (let i = 0; i < size; i++) sample[i] = keys[l + below(next, r - l + 1)];
  heapSort(sample);
  return sample;
}
