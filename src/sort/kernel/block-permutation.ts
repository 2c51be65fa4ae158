// Phase 2. A bucket owns the block slots from its start, rounded up, to the next bucket's. Two
// pointers in one atomic word divide them:
//
//   [ placed | unvisited | vacated ]
//            write       read
//
// One atomic add claims a slot from either side, so each unvisited slot has exactly one visitor,
// and the labels from phase 1 stay true for it. Slots labelled empty are skipped where they are.

import { CANCEL_FLAG } from "../../workers/layout";
import * as L from "../layout";
import { bufferedBytes } from "./local-classification";
import { copyBytes, getAt, setAt } from "./memory";
import { blockShift, blocksIn, bucketCount, keyShift, scratchAt, workerCount } from "./step";

/** The write pointer is the low half. The read pointer is the high half, and may go negative. */
const ONE_READ: i64 = i64(1) << 32;
/** Offset of the count of workers that are copying a block out of the bucket. */
const READERS = 8;
const NO_BLOCK = -1;
/** Blocks that are fetched at once: enough to hide the wait for memory, and few enough for the L1 cache. */
const CHAIN_BLOCKS = 16;

function pointersOf(lead: usize, bucket: i32): usize {
  return lead + L.STEP_POINTERS + (usize(bucket) << 4);
}

/** Bytes of a bucket that all workers together wrote as full blocks. */
export function blockBytesOf(lead: usize, bucket: i32): usize {
  let blocks: usize = 0;
  for (let index = 0; index < workerCount(lead); index++) {
    blocks += getAt<usize>(scratchAt(lead, index) + L.SCRATCH_BLOCK_COUNTS, bucket);
  }
  return blocks << blockShift(lead);
}

/** Sums the workers' counts into the buckets' bounds, and sets the pointers. Runs alone. */
export function beginPermutation(lead: usize): void {
  let start: usize = 0;
  setAt<u32>(lead + L.STEP_BOUNDS, 0, 0);
  for (let bucket = 0; bucket < bucketCount(lead); bucket++) {
    let end = start + blockBytesOf(lead, bucket);
    for (let index = 0; index < workerCount(lead); index++) {
      end += bufferedBytes(lead, scratchAt(lead, index), bucket);
    }
    setAt<u32>(lead + L.STEP_BOUNDS, bucket + 1, u32(end >> keyShift(lead)));
    const pointers = pointersOf(lead, bucket);
    store<i64>(pointers, i64(blocksIn(lead, start)) + i64(blocksIn(lead, end)) * ONE_READ);
    store<i32>(pointers, 0, READERS);
    start = end;
  }
}

function slotPtr(lead: usize, slot: i32): usize {
  return load<usize>(lead, L.STEP_KEYS) + (usize(slot) << blockShift(lead));
}

function labelOf(lead: usize, slot: i32): i32 {
  return getAt<u16>(load<usize>(lead, L.STEP_LABELS), slot);
}

function swapBlocks(a: usize, b: usize, bytes: usize): void {
  for (const end = a + bytes; a < end; a += 64, b += 64) {
    const first = v128.load(a);
    const second = v128.load(a, 16);
    const third = v128.load(a, 32);
    const fourth = v128.load(a, 48);
    v128.store(a, v128.load(b));
    v128.store(a, v128.load(b, 16), 16);
    v128.store(a, v128.load(b, 32), 32);
    v128.store(a, v128.load(b, 48), 48);
    v128.store(b, first);
    v128.store(b, second, 16);
    v128.store(b, third, 32);
    v128.store(b, fourth, 48);
  }
}

/** Swaps `held` with each block of a list in turn. They are fetched side by side first. */
function swapAlong(list: usize, end: usize, held: usize, bytes: usize): void {
  for (let line: usize = 0; line < bytes; line += 256) {
    for (let at = list; at < end; at += 4) {
      const block = load<usize>(at) + line;
      load<u8>(block);
      load<u8>(block, 64);
      load<u8>(block, 128);
      load<u8>(block, 192);
    }
  }
  for (; list < end; list += 4) swapBlocks(load<usize>(list), held, bytes);
}

/** Takes a bucket's last unvisited block into `held`. Returns its label, or NO_BLOCK. */
function takeBlock(lead: usize, bucket: i32, held: usize): i32 {
  const pointers = pointersOf(lead, bucket);
  atomic.add<i32>(pointers, 1, READERS);
  const claimed = atomic.sub<i64>(pointers, ONE_READ);
  const slot = i32(claimed >> 32) - 1;
  const label = slot >= i32(claimed) ? labelOf(lead, slot) : NO_BLOCK;
  if (label != NO_BLOCK && label != L.EMPTY_BLOCK) {
    copyBytes(held, slotPtr(lead, slot), usize(1) << blockShift(lead));
  }
  atomic.sub<i32>(pointers, 1, READERS);
  return label;
}

/**
 * Places `held` in its bucket, then the block that it displaces, and so on. The labels tell the way, so
 * up to CHAIN_BLOCKS slots are claimed before any is read. Returns the label of what is then held.
 */
function placeBlocks(lead: usize, scratch: usize, bucket: i32): i32 {
  const bytes = usize(1) << blockShift(lead);
  const held = scratch + L.SCRATCH_HELD_BLOCK;
  const chain = scratch + L.SCRATCH_IDS;
  let chainEnd = chain;
  let slot: usize;
  let label: i32;
  do {
    const claimed = atomic.add<i64>(pointersOf(lead, bucket), 1);
    slot = slotPtr(lead, i32(claimed));
    label = i32(claimed) < i32(claimed >> 32) ? labelOf(lead, i32(claimed)) : NO_BLOCK;
    if (label == NO_BLOCK || label == L.EMPTY_BLOCK) break;
    if (label == bucket) continue;
    store<usize>(chainEnd, slot);
    chainEnd += 4;
    bucket = label;
  } while (chainEnd < chain + 4 * CHAIN_BLOCKS);
  swapAlong(chain, chainEnd, held, bytes);
  if (label == bucket) return label;

  const pointers = pointersOf(lead, bucket);
  // The worker that vacated the slot may still be copying from it, or may have died doing so.
  while (label == NO_BLOCK && atomic.load<i32>(pointers, READERS) != 0) {
    if (atomic.load<i32>(CANCEL_FLAG)) unreachable();
  }
  // The last slot may reach past the keys. Its block waits in the overflow buffer for cleanup.
  const end = load<usize>(lead, L.STEP_KEYS) + load<usize>(lead, L.STEP_BYTES);
  copyBytes(slot + bytes > end ? lead + L.STEP_OVERFLOW : slot, held, bytes);
  return L.EMPTY_BLOCK;
}

/** Moves about `quota` more blocks. Returns true once the worker has drained every bucket. */
export function permuteBlocks(lead: usize, index: i32, quota: i32): bool {
  const scratch = scratchAt(lead, index);
  const held = scratch + L.SCRATCH_HELD_BLOCK;
  let bucket = load<i32>(scratch, L.SCRATCH_NEXT_BUCKET);
  let left = load<i32>(scratch, L.SCRATCH_BUCKETS_LEFT);
  while (left > 0 && quota > 0) {
    let label = takeBlock(lead, bucket, held);
    if (label == NO_BLOCK) {
      bucket = (bucket + 1) % bucketCount(lead);
      left--;
      continue;
    }
    for (; label != L.EMPTY_BLOCK; quota -= CHAIN_BLOCKS) label = placeBlocks(lead, scratch, label);
  }
  store<i32>(scratch, bucket, L.SCRATCH_NEXT_BUCKET);
  store<i32>(scratch, left, L.SCRATCH_BUCKETS_LEFT);
  return left == 0;
}
