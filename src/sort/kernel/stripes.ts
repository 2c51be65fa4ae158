// Shares a step's keys out as stripes of whole blocks. Each lane starts with one, and claims the next
// that is free when it has read its own, so a slow lane holds up nobody. Full blocks are written where
// keys have been read: first into what the lane's previous stripe has left, and then into its present one.

import {
  LANE_READ,
  LANE_STRIPE,
  LANE_STRIPE_END,
  LANE_WRITE,
  LANE_WRITE_END,
  MAX_BUCKETS,
  MIN_BLOCK_SHIFT,
  STEP_COUNT,
  STEP_KEYS,
  STEP_LABELS,
  STEP_NEXT_STRIPE,
} from "../layout";
import { bytesOf, setAt } from "./memory";
import { EMPTY_BLOCK, blockShift, blocksIn, laneCount } from "./step";

/** Twice what a lane's buffers hold, so that a lane has filled its previous stripe before it claims another. */
const STRIPE_BYTES: usize = (2 * MAX_BUCKETS) << MIN_BLOCK_SHIFT;

/** Where a stripe starts, or the keys end. Few keys make one stripe for each lane. */
function stripePtr<T>(lead: usize, stripe: i32): usize {
  const bytes = bytesOf<T>(load<i32>(lead, STEP_COUNT));
  const evenly = ((u64(blocksIn(lead, bytes)) * stripe) / laneCount(lead)) << blockShift(lead);
  const offset = min(min(evenly, u64(STRIPE_BYTES) * stripe), u64(bytes));
  return load<usize>(lead, STEP_KEYS) + usize(offset);
}

function readFrom<T>(lead: usize, lane: usize, stripe: i32): void {
  store<usize>(lane, stripePtr<T>(lead, stripe), LANE_STRIPE);
  store<usize>(lane, stripePtr<T>(lead, stripe), LANE_READ);
  store<usize>(lane, stripePtr<T>(lead, stripe + 1), LANE_STRIPE_END);
}

function writeInStripe(lane: usize): void {
  store<usize>(lane, load<usize>(lane, LANE_STRIPE), LANE_WRITE);
  store<usize>(lane, load<usize>(lane, LANE_STRIPE_END), LANE_WRITE_END);
}

export function takeFirstStripe<T>(lead: usize, lane: usize, index: i32): void {
  readFrom<T>(lead, lane, index);
  writeInStripe(lane);
}

/** False if no stripe is left. */
export function claimStripe<T>(lead: usize, lane: usize): bool {
  const stripe = atomic.add<i32>(lead, 1, STEP_NEXT_STRIPE);
  if (stripePtr<T>(lead, stripe) == stripePtr<T>(lead, stripe + 1)) return false;
  readFrom<T>(lead, lane, stripe);
  return true;
}

function labelBlock(lead: usize, blockPtr: usize, label: i32): void {
  const block = (blockPtr - load<usize>(lead, STEP_KEYS)) >> blockShift(lead);
  setAt<u16>(load<usize>(lead, STEP_LABELS), i32(block), u16(label));
}

/** Returns the place for a full block of `bucket`. */
export function placeForBlock(lead: usize, lane: usize, bucket: i32): usize {
  if (load<usize>(lane, LANE_WRITE) == load<usize>(lane, LANE_WRITE_END)) writeInStripe(lane);
  const place = load<usize>(lane, LANE_WRITE);
  store<usize>(lane, place + (usize(1) << blockShift(lead)), LANE_WRITE);
  labelBlock(lead, place, bucket);
  return place;
}

/** Labels the places that the lane has read and not filled. */
export function leaveStripes(lead: usize, lane: usize): void {
  for (;;) {
    const end = load<usize>(lane, LANE_WRITE_END);
    const blockBytes = usize(1) << blockShift(lead);
    for (let block = load<usize>(lane, LANE_WRITE); block < end; block += blockBytes)
      labelBlock(lead, block, EMPTY_BLOCK);
    if (end == load<usize>(lane, LANE_STRIPE_END)) return;
    writeInStripe(lane);
  }
}
