// The state that the workers of one partitioning step share. It lives in the first scratch area, the lead;
// the others follow it in memory.

import {
  SCRATCH_MODEL,
  SCRATCH_SIZE,
  MAX_BLOCK_SHIFT,
  MAX_BUCKETS,
  MIN_BLOCK_SHIFT,
  MODEL_BUCKETS,
  STEP_BLOCK_SHIFT,
  STEP_COUNT,
  STEP_KEYS,
  STEP_LABELS,
  STEP_WORKERS,
  STEP_NEXT_STRIPE,
  STEP_RAW,
} from "../layout";

/** The label of a block that holds no keys. Any other label is the block's bucket. */
export const EMPTY_BLOCK = 0xffff;

/** Call once the lead holds a model. `labels` has room for a u16 for each block, and one more. */
export function beginStep(
  lead: usize,
  keys: usize,
  count: i32,
  raw: bool,
  workers: i32,
  labels: usize,
): void {
  store<usize>(lead, keys, STEP_KEYS);
  store<i32>(lead, count, STEP_COUNT);
  store<i32>(lead, i32(raw), STEP_RAW);
  store<i32>(lead, workers, STEP_WORKERS);
  store<i32>(lead, workers, STEP_NEXT_STRIPE);
  store<usize>(lead, labels, STEP_LABELS);
  // Larger blocks permute faster, as long as a worker's buffers fit the L2 cache.
  const roomy = bucketCount(lead) <= MAX_BUCKETS >> (MAX_BLOCK_SHIFT - MIN_BLOCK_SHIFT);
  store<i32>(lead, roomy ? MAX_BLOCK_SHIFT : MIN_BLOCK_SHIFT, STEP_BLOCK_SHIFT);
}

export function bucketCount(lead: usize): i32 {
  return load<i32>(lead + SCRATCH_MODEL, MODEL_BUCKETS);
}

export function workerCount(lead: usize): i32 {
  return load<i32>(lead, STEP_WORKERS);
}

export function scratchAt(lead: usize, index: i32): usize {
  return lead + usize(index) * load<usize>(lead, SCRATCH_SIZE);
}

export function blockShift(lead: usize): usize {
  return load<usize>(lead, STEP_BLOCK_SHIFT);
}

/** The number of blocks that `bytes` reach into. */
export function blocksIn(lead: usize, bytes: usize): usize {
  const shift = blockShift(lead);
  return (bytes + (usize(1) << shift) - 1) >> shift;
}
