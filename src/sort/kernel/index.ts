// The kernel's exports. Those that handle keys pick the specialisation for the lane's key width
// here, outside every loop. The kernel has no heap and no static data: all its state is in the
// memory that it is given.

import { LANE_MODEL, LANE_WIDTH } from "../layout";
import * as permutation from "./block-permutation";
import * as cleanup from "./cleanup";
import * as codec from "./codec";
import * as classification from "./local-classification";
import * as model from "./model";
import * as narrow from "./narrow";
import * as presorted from "./presorted";
import * as sequential from "./sequential";
import * as tally from "./tally";
import * as topK from "./top-k";

export { clearBytes, copyBytes } from "./memory";
export { beginStep } from "./step";
export { beginTally } from "./tally";

function widthOf(lane: usize): i32 {
  return load<i32>(lane, LANE_WIDTH);
}

function isWide(lane: usize): bool {
  return widthOf(lane) == 8;
}

export function keyAt(lane: usize, ptr: usize): i64 {
  if (widthOf(lane) == 1) return codec.readKey<i8>(lane, ptr, true);
  if (widthOf(lane) == 2) return codec.readKey<i16>(lane, ptr, true);
  if (widthOf(lane) == 4) return codec.readKey<i32>(lane, ptr, true);
  return codec.readKey<i64>(lane, ptr, true);
}

export function encodeKeys(lane: usize, keys: usize, count: i32): void {
  if (isWide(lane)) codec.encodeKeys<i64>(lane, keys, count);
  else codec.encodeKeys<i32>(lane, keys, count);
}

export function decodeKeys(lane: usize, keys: usize, count: i32): void {
  if (isWide(lane)) codec.decodeKeys<i64>(lane, keys, count);
  else codec.decodeKeys<i32>(lane, keys, count);
}

export function trendOf(lane: usize, keys: usize, count: i32, raw: bool): i32 {
  return isWide(lane)
    ? presorted.trendOf<i64>(lane, keys, count, raw)
    : presorted.trendOf<i32>(lane, keys, count, raw);
}

export function mirror(lane: usize, keys: usize, count: i32, from: i32, to: i32): void {
  if (isWide(lane)) presorted.mirror<i64>(keys, count, from, to);
  else presorted.mirror<i32>(keys, count, from, to);
}

export function chooseModel(lane: usize, keys: usize, count: i32, raw: bool, depth: i32): void {
  if (isWide(lane)) model.chooseModel<i64>(lane, keys, count, raw, depth);
  else model.chooseModel<i32>(lane, keys, count, raw, depth);
}

export function classifyInto(lane: usize, keys: usize, count: i32, ids: usize): void {
  if (isWide(lane)) model.classifyInto<i64>(lane + LANE_MODEL, keys, count, ids);
  else model.classifyInto<i32>(lane + LANE_MODEL, keys, count, ids);
}

export function beginStripe(lead: usize, index: i32): void {
  if (isWide(lead)) classification.beginStripe<i64>(lead, index);
  else classification.beginStripe<i32>(lead, index);
}

export function classifyStripes(lead: usize, index: i32, quota: i32, arrived: i32): bool {
  return isWide(lead)
    ? classification.classifyStripes<i64>(lead, index, quota, arrived)
    : classification.classifyStripes<i32>(lead, index, quota, arrived);
}

export function beginPermutation(lead: usize): void {
  if (isWide(lead)) permutation.beginPermutation<i64>(lead);
  else permutation.beginPermutation<i32>(lead);
}

export function permuteBlocks(lead: usize, index: i32, quota: i32): bool {
  return isWide(lead)
    ? permutation.permuteBlocks<i64>(lead, index, quota)
    : permutation.permuteBlocks<i32>(lead, index, quota);
}

export function cleanUpMargins(lead: usize): void {
  if (isWide(lead)) cleanup.cleanUpMargins<i64>(lead);
  else cleanup.cleanUpMargins<i32>(lead);
}

export function sortSequential(lane: usize, keys: usize, count: i32, depth: i32): void {
  if (isWide(lane)) sequential.sortSequential<i64>(lane, keys, count, depth);
  else sequential.sortSequential<i32>(lane, keys, count, depth);
}

export function pickThreshold(lane: usize, keys: usize, count: i32, limit: i32): i64 {
  return isWide(lane)
    ? topK.pickThreshold<i64>(lane, keys, count, limit)
    : topK.pickThreshold<i32>(lane, keys, count, limit);
}

export function keepAtMost(lane: usize, keys: usize, count: i32, threshold: i64): i32 {
  return isWide(lane)
    ? topK.keepAtMost<i64>(lane, keys, count, threshold)
    : topK.keepAtMost<i32>(lane, keys, count, i32(threshold));
}

export function estimateValues(lane: usize, keys: usize, count: i32): f64 {
  return isWide(lane)
    ? tally.estimateValues<i64>(lane, keys, count)
    : tally.estimateValues<i32>(lane, keys, count);
}

export function tallyKeys(lane: usize, keys: usize, count: i32): bool {
  return isWide(lane)
    ? tally.tallyKeys<i64>(lane, keys, count)
    : tally.tallyKeys<i32>(lane, keys, count);
}

export function joinTallies(lead: usize, lanes: i32): bool {
  return isWide(lead) ? tally.joinTallies<i64>(lead, lanes) : tally.joinTallies<i32>(lead, lanes);
}

export function writeTallied(lead: usize, keys: usize, from: i32, to: i32): void {
  if (isWide(lead)) tally.writeTallied<i64>(lead, keys, from, to);
  else tally.writeTallied<i32>(lead, keys, from, to);
}

export function countDigits(lane: usize, ptr: usize, end: usize): void {
  if (widthOf(lane) == 1) narrow.countDigits<i8>(lane, ptr, end);
  else narrow.countDigits<i16>(lane, ptr, end);
}

export function writeDigits(lead: usize, lanes: i32, ptr: usize): void {
  if (widthOf(lead) == 1) narrow.writeDigits<i8>(lead, lanes, ptr);
  else narrow.writeDigits<i16>(lead, lanes, ptr);
}
