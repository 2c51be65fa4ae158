// Phase 1. Each worker moves the keys of its stripes into a buffer for each bucket, and writes a full
// buffer back as one block. No more is written than has been read, so no unread key is overwritten.

import * as L from "../layout";
import { addAt, bytesOf, copyBlock, copyBytes, fetchAhead, setAt } from "./memory";
import { classifyInto } from "./model";
import { blockShift, bucketCount, scratchAt, workerCount } from "./step";
import { claimStripe, leaveStripes, placeForBlock, takeFirstStripe } from "./stripes";

/**
 * One cache line between buffers, so that buffers filling in step use different cache sets. It also takes
 * the up to three keys that a full buffer gets before it is written out.
 */
const BUFFER_PADDING = 64;

export function bufferPtr(lead: usize, scratch: usize, bucket: i32): usize {
  return (
    scratch +
    L.SCRATCH_WORKSPACE +
    usize(bucket) * ((usize(1) << blockShift(lead)) + BUFFER_PADDING)
  );
}

/** Bytes of keys that wait in a worker's buffer for a bucket. */
export function bufferedBytes(lead: usize, scratch: usize, bucket: i32): usize {
  return (
    load<usize>(scratch + bytesOf<u64>(bucket), L.SCRATCH_CURSORS) -
    bufferPtr(lead, scratch, bucket)
  );
}

/** A cursor's low half is the next free address. Its high half counts up, and turns negative at a full block. */
function setCursor(lead: usize, scratch: usize, bucket: i32, filled: usize): void {
  const cursor = scratch + bytesOf<u64>(bucket);
  store<usize>(cursor, bufferPtr(lead, scratch, bucket) + filled, L.SCRATCH_CURSORS);
  store<u32>(
    cursor,
    (u32(1) << 31) - (u32(1) << u32(blockShift(lead))) + u32(filled),
    L.SCRATCH_CURSORS + 4,
  );
}

export function beginStripe(lead: usize, index: i32): void {
  const scratch = scratchAt(lead, index);
  takeFirstStripe(lead, scratch, index);
  const buckets = bucketCount(lead);
  for (let bucket = 0; bucket < buckets; bucket++) {
    setCursor(lead, scratch, bucket, 0);
    setAt<i32>(scratch + L.SCRATCH_BLOCK_COUNTS, bucket, 0);
  }
  // Workers start the permutation at buckets far apart, to meet as rarely as possible.
  store<i32>(scratch, (buckets * index) / workerCount(lead), L.SCRATCH_NEXT_BUCKET);
  store<i32>(scratch, buckets, L.SCRATCH_BUCKETS_LEFT);
}

/** Writes out the buffers that are full, among those of some keys. Keys beyond the block stay. */
function flush(lead: usize, scratch: usize, ids: usize, end: usize): void {
  const blockBytes = usize(1) << blockShift(lead);
  for (; ids < end; ids += 4) {
    const bucket = load<i32>(ids);
    if (load<i64>(scratch + bytesOf<u64>(bucket), L.SCRATCH_CURSORS) >= 0) continue;
    const buffer = bufferPtr(lead, scratch, bucket);
    const excess = bufferedBytes(lead, scratch, bucket) - blockBytes;
    copyBlock(placeForBlock(lead, scratch, bucket), buffer, blockBytes);
    copyBytes(buffer, buffer + blockBytes, excess);
    setCursor(lead, scratch, bucket, excess);
    addAt(scratch + L.SCRATCH_BLOCK_COUNTS, bucket, 1);
  }
}

/** Returns the bucket's new cursor. */
function append<T>(scratch: usize, bucket: i32, key: T, step: i64): i64 {
  const cursorPtr = scratch + bytesOf<u64>(bucket);
  const cursor = load<i64>(cursorPtr, L.SCRATCH_CURSORS);
  store<i64>(cursorPtr, cursor + step, L.SCRATCH_CURSORS);
  store<T>(usize(cursor), key);
  return cursor + step;
}

/** Negative if a buffer has become full. */
function appendFour<T>(scratch: usize, ids: usize, keys: usize, step: i64): i64 {
  return (
    append<T>(scratch, load<i32>(ids), load<T>(keys), step) |
    append<T>(scratch, load<i32>(ids, 4), load<T>(keys, sizeof<T>()), step) |
    append<T>(scratch, load<i32>(ids, 8), load<T>(keys, 2 * sizeof<T>()), step) |
    append<T>(scratch, load<i32>(ids, 12), load<T>(keys, 3 * sizeof<T>()), step)
  );
}

function distribute<T>(lead: usize, scratch: usize, keys: usize, count: i32): void {
  const step = i64(sizeof<T>()) * 0x100000001;
  let ids = scratch + L.SCRATCH_IDS;
  const groupsEnd = ids + bytesOf<u32>(count & ~3);
  while (ids < groupsEnd) {
    // The inner loop makes no call, so that its variables stay in registers. Those of eight keys would not.
    let cursors: i64;
    do {
      cursors = inline.always(appendFour<T>(scratch, ids, keys, step));
      ids += 16;
      keys += 4 * sizeof<T>();
    } while (cursors >= 0 && ids < groupsEnd);
    if (cursors < 0) flush(lead, scratch, ids - 16, ids);
  }
  for (const end = ids + bytesOf<u32>(count & 3); ids < end; ids += 4, keys += sizeof<T>()) {
    if (append<T>(scratch, load<i32>(ids), load<T>(keys), step) < 0)
      flush(lead, scratch, ids, ids + 4);
  }
}

/** Classifies about `quota` more keys, of the first `arrived`. Returns true once the worker is done. */
export function classifyStripes<T>(lead: usize, index: i32, quota: i32, arrived: i32): bool {
  const scratch = scratchAt(lead, index);
  const arrivedEnd = load<usize>(lead, L.STEP_KEYS) + bytesOf<T>(arrived);
  do {
    const end = load<usize>(scratch, L.SCRATCH_STRIPE_END);
    let fetched: usize = 0;
    for (let read = load<usize>(scratch, L.SCRATCH_READ); read < end; quota -= L.CHUNK_KEYS) {
      const count = min(L.CHUNK_KEYS, i32((end - read) >> alignof<T>()));
      if (quota <= 0 || read + bytesOf<T>(count) > arrivedEnd) {
        store<usize>(scratch, read, L.SCRATCH_READ);
        return false;
      }
      if (read >= fetched) fetched = fetchAhead(read, min(end, arrivedEnd));
      classifyInto<T>(lead, read, count, scratch + L.SCRATCH_IDS);
      distribute<T>(lead, scratch, read, count);
      read += bytesOf<T>(count);
    }
  } while (claimStripe(lead, scratch));
  leaveStripes(lead, scratch);
  return true;
}
