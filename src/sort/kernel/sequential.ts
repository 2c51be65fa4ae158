// AIPS²o on one lane: the same phases as the parallel driver, with a single stripe.

import {
  BASE_CASE_KEYS,
  KIND_NONE,
  LANE_LABELS,
  LANE_MODEL,
  LANE_STACK,
  LANE_STEPS,
  MAX_BUCKETS,
  MODEL_EQUALITY,
  STEP_BOUNDS,
} from "../layout";
import { sortBaseCase } from "./base-case";
import { beginPermutation, permuteBlocks } from "./block-permutation";
import { cleanUpMargins } from "./cleanup";
import { INSERTION_KEYS } from "./insertion";
import { beginStripe, classifyStripes } from "./local-classification";
import { addAt, bytesOf, copyBytes, getAt } from "./memory";
import { chooseModel } from "./model";
import { settleIfPresorted } from "./presorted";
import { sortRanges } from "./ranges";
import { beginStep, bucketCount } from "./step";

/** Sorts up to SEQUENTIAL_KEYS encoded keys, which `depth` steps have already partitioned. */
export function sortSequential<T>(lane: usize, keys: usize, count: i32, depth: i32): void {
  if (count > INSERTION_KEYS && settleIfPresorted<T>(lane, keys, count)) return;
  if (count <= BASE_CASE_KEYS) {
    addAt(lane + LANE_STEPS, KIND_NONE, i32(count > 1));
    if (sizeof<T>() < 8 || !sortRanges(lane, keys, count)) sortBaseCase<T>(lane, keys, count);
    return;
  }

  chooseModel<T>(lane, keys, count, false, depth);
  beginStep(lane, keys, count, false, 1, lane + LANE_LABELS);
  beginStripe<T>(lane, 0);
  classifyStripes<T>(lane, 0, i32.MAX_VALUE, count);
  beginPermutation<T>(lane);
  permuteBlocks<T>(lane, 0, i32.MAX_VALUE);
  cleanUpMargins<T>(lane);

  const buckets = bucketCount(lane);
  const stride = 1 + load<i32>(lane + LANE_MODEL, MODEL_EQUALITY);
  const bounds = lane + LANE_STACK + bytesOf<u32>(depth * (MAX_BUCKETS + 1));
  copyBytes(bounds, lane + STEP_BOUNDS, bytesOf<u32>(buckets + 1));
  for (let bucket = 0; bucket < buckets; bucket += stride) {
    const start = getAt<i32>(bounds, bucket);
    const size = getAt<i32>(bounds, bucket + 1) - start;
    sortSequential<T>(lane, keys + bytesOf<T>(start), size, depth + 1);
  }
}
