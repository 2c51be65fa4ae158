// Shares a step's keys out as stripes of whole blocks. Each worker starts with one, and claims the
// next that is free when it has read its own, so a slow worker holds up nobody. Full blocks are
// written where keys have been read: first into what the worker's previous stripe has left, and
// then into its present one.

import * as L from "../layout";
import { setAt } from "./memory";
import { blockShift, blocksIn, workerCount } from "./step";

/** Twice what a worker's buffers hold, so that it fills one stripe before it claims a third. */
const STRIPE_BYTES: usize = (2 * L.MAX_BUCKETS) << L.MIN_BLOCK_SHIFT;

/** Where a stripe starts, or the keys end. Few keys make one stripe for each worker. */
function stripePtr(lead: usize, stripe: i32): usize {
  const bytes = load<usize>(lead, L.STEP_BYTES);
  const evenly = ((u64(blocksIn(lead, bytes)) * stripe) / workerCount(lead)) << blockShift(lead);
  const offset = min(min(evenly, u64(STRIPE_BYTES) * stripe), u64(bytes));
  return load<usize>(lead, L.STEP_KEYS) + usize(offset);
}

function readFrom(lead: usize, scratch: usize, stripe: i32): void {
  store<usize>(scratch, stripePtr(lead, stripe), L.SCRATCH_STRIPE);
  store<usize>(scratch, stripePtr(lead, stripe), L.SCRATCH_READ);
  store<usize>(scratch, stripePtr(lead, stripe + 1), L.SCRATCH_STRIPE_END);
}

function writeInStripe(scratch: usize): void {
  store<usize>(scratch, load<usize>(scratch, L.SCRATCH_STRIPE), L.SCRATCH_WRITE);
  store<usize>(scratch, load<usize>(scratch, L.SCRATCH_STRIPE_END), L.SCRATCH_WRITE_END);
}

export function takeFirstStripe(lead: usize, scratch: usize, index: i32): void {
  readFrom(lead, scratch, index);
  writeInStripe(scratch);
}

/** False if no stripe is left. */
export function claimStripe(lead: usize, scratch: usize): bool {
  const stripe = atomic.add<i32>(lead, 1, L.STEP_NEXT_STRIPE);
  if (stripePtr(lead, stripe) == stripePtr(lead, stripe + 1)) return false;
  readFrom(lead, scratch, stripe);
  return true;
}

function labelBlock(lead: usize, blockPtr: usize, label: i32): void {
  const block = (blockPtr - load<usize>(lead, L.STEP_KEYS)) >> blockShift(lead);
  setAt<u16>(load<usize>(lead, L.STEP_LABELS), i32(block), u16(label));
}

/** Returns the place for a full block of `bucket`. */
export function placeForBlock(lead: usize, scratch: usize, bucket: i32): usize {
  if (load<usize>(scratch, L.SCRATCH_WRITE) == load<usize>(scratch, L.SCRATCH_WRITE_END))
    writeInStripe(scratch);
  const place = load<usize>(scratch, L.SCRATCH_WRITE);
  store<usize>(scratch, place + (usize(1) << blockShift(lead)), L.SCRATCH_WRITE);
  labelBlock(lead, place, bucket);
  return place;
}

/** Labels the places that the worker has read and not filled. */
export function leaveStripes(lead: usize, scratch: usize): void {
  for (;;) {
    const end = load<usize>(scratch, L.SCRATCH_WRITE_END);
    const blockBytes = usize(1) << blockShift(lead);
    for (let block = load<usize>(scratch, L.SCRATCH_WRITE); block < end; block += blockBytes)
      labelBlock(lead, block, L.EMPTY_BLOCK);
    if (end == load<usize>(scratch, L.SCRATCH_STRIPE_END)) return;
    writeInStripe(scratch);
  }
}
