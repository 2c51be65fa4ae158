// Phase 3. A bucket's blocks start at a block boundary, so there is a gap at its head, and either
// a gap at its tail or an overhang into the buckets after it. The overhang and the workers' partly
// filled buffers go into the gaps. Buckets are taken in order: by the time a head is filled, the
// overhang that lay in it has been moved out.

import { STEP_BOUNDS, STEP_BYTES, STEP_KEYS, STEP_OVERFLOW } from "../layout";
import { blockBytesOf } from "./block-permutation";
import { bufferPtr, bufferedBytes } from "./local-classification";
import { copyBytes, getAt } from "./memory";
import { blockShift, blocksIn, bucketCount, keyShift, scratchAt, workerCount } from "./step";

export function cleanUpMargins(lead: usize): void {
  const keys = load<usize>(lead, STEP_KEYS);
  const total = load<usize>(lead, STEP_BYTES);
  for (let bucket = 0; bucket < bucketCount(lead); bucket++) {
    const start = getAt<usize>(lead + STEP_BOUNDS, bucket) << keyShift(lead);
    const end = getAt<usize>(lead + STEP_BOUNDS, bucket + 1) << keyShift(lead);
    const blocksStart = blocksIn(lead, start) << blockShift(lead);
    const blocksEnd = blocksStart + blockBytesOf(lead, bucket);
    let to = start;

    if (blocksEnd > blocksStart && blocksEnd > end) {
      let overhang = keys + end;
      if (blocksEnd > total) {
        const lastSlot = blocksEnd - (usize(1) << blockShift(lead));
        copyBytes(keys + lastSlot, lead + STEP_OVERFLOW, end - lastSlot);
        overhang = lead + STEP_OVERFLOW + (end - lastSlot);
      }
      copyBytes(keys + to, overhang, blocksEnd - end);
      to += blocksEnd - end;
    }

    for (let index = 0; index < workerCount(lead); index++) {
      const scratch = scratchAt(lead, index);
      const buffer = bufferPtr(lead, scratch, bucket);
      const bytes = bufferedBytes(lead, scratch, bucket);
      const intoHead = to < blocksStart ? min(bytes, blocksStart - to) : 0;
      copyBytes(keys + to, buffer, intoHead);
      to += intoHead;
      if (to == blocksStart) to = blocksEnd;
      copyBytes(keys + to, buffer + intoHead, bytes - intoHead);
      to += bytes - intoHead;
    }
  }
}
