// The paper's Algorithms 1 to 3. Keys may repeat, and must not be NaN.

import { type Random, below } from "../data/random.js";
import { BASE_CASE_SIZE, insertionSort, sortedSample, swap } from "./basics.js";
import { type Cdf, type Train, trainRmi } from "./cdf-model.js";

/** Where the left part ends and the right part starts. The keys between them are in place. */
type Split = [leftEnd: number, rightStart: number];
type Partition = (keys: Float64Array, l: number, r: number, cdf: Cdf, next: Random) => Split;

/** Lomuto's scheme around keys[t]. */
function partitionAround(keys: Float64Array, l: number, r: number, t: number): Split {
  swap(keys, t, r);
  const pivot = keys[r];
  let i = l - 1;
  for (let j = l; j < r; j++) if (keys[j] <= pivot) swap(keys, ++i, j);
  // The paper swaps with keys[i], which is the last small key, or lies outside the range.
  swap(keys, i + 1, r);

  // The paper assumes distinct keys. Leaving the pivot's copies on the left would be quadratic.
  let leftEnd = i;
  for (let j = i; j >= l; j--) if (keys[j] === pivot) swap(keys, j, leftEnd--);
  return [leftEnd, i + 2];
}

/** Algorithm 2: the pivot is the largest key that the model places in the lower half. */
export const partitionWithLearnedPivot: Partition = (keys, l, r, cdf, next) => {
  let t = -1;
  let placed = 0;
  for (let w = l; w <= r; w++) {
    if (cdf(keys[w]) > 0.5) continue;
    placed++;
    if (t < 0 || keys[w] > keys[t]) t = w;
  }
  // With no key in the lower half, the paper would use index -1, and with all, the maximum.
  if (placed === 0 || placed === r - l + 1) t = l + below(next, r - l + 1);
  return partitionAround(keys, l, r, t);
};

/** Algorithm 3's loop: the predictions part the keys, and the pivot stays implicit. */
export const partitionByPrediction: Partition = (keys, l, r, cdf, next) => {
  let i = l;
  let j = r;
  // The paper stops at i = j, and sends that key left without asking the model.
  while (i <= j) {
    if (cdf(keys[i]) <= 0.5) i++;
    else swap(keys, i, j--);
  }
  // With one side empty, the paper would recurse on the same range for ever.
  if (i === l || i > r) return partitionAround(keys, l, r, l + below(next, r - l + 1));
  return [i - 1, i];
};

/** The recursion that Algorithms 1 and 3 share. */
function quicksortBy(partition: Partition) {
  return (keys: Float64Array, next: Random, train: Train = trainRmi): void => {
    const sort = (l: number, r: number): void => {
      // Recursing into the smaller part only keeps the stack shallow under a poor model.
      while (r - l + 1 > BASE_CASE_SIZE) {
        const cdf = train(sortedSample(keys, l, r, next));
        const [leftEnd, rightStart] = partition(keys, l, r, cdf, next);
        if (leftEnd - l < r - rightStart) {
          sort(l, leftEnd);
          l = rightStart;
        } else {
          sort(rightStart, r);
          r = leftEnd;
        }
      }
      insertionSort(keys, l, r);
    };
    sort(0, keys.length - 1);
  };
}

/** Algorithm 1. */
export const quicksortWithLearnedPivots = quicksortBy(partitionWithLearnedPivot);

/** Algorithm 3. */
export const learnedQuicksort = quicksortBy(partitionByPrediction);
