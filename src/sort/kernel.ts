// The typed face of kernel/index.ts, where each function is described.

import type { Flag, Ptr } from "../workers/heap.js";

declare module "../workers/heap.js" {
  interface Kernel {
    keyAt(lane: Ptr, ptr: Ptr): bigint;
    encodeKeys(lane: Ptr, keys: Ptr, count: number): void;
    decodeKeys(lane: Ptr, keys: Ptr, count: number): void;
    trendOf(lane: Ptr, keys: Ptr, count: number, raw: Flag): number;
    mirror(lane: Ptr, keys: Ptr, count: number, from: number, to: number): void;
    chooseModel(lane: Ptr, keys: Ptr, count: number, raw: Flag, depth: number): void;
    classifyInto(lane: Ptr, keys: Ptr, count: number, ids: Ptr): void;
    beginStep(lead: Ptr, keys: Ptr, count: number, raw: Flag, lanes: number, labels: Ptr): void;
    beginStripe(lead: Ptr, index: number): void;
    classifyStripes(lead: Ptr, index: number, quota: number, arrived: number): number;
    beginPermutation(lead: Ptr): void;
    permuteBlocks(lead: Ptr, index: number, quota: number): number;
    cleanUpMargins(lead: Ptr): void;
    sortSequential(lane: Ptr, keys: Ptr, count: number, depth: number): void;
    pickThreshold(lane: Ptr, keys: Ptr, count: number, limit: number): bigint;
    keepAtMost(lane: Ptr, keys: Ptr, count: number, threshold: bigint): number;
    estimateValues(lane: Ptr, keys: Ptr, count: number): number;
    beginTally(lane: Ptr): void;
    tallyKeys(lane: Ptr, keys: Ptr, count: number): number;
    joinTallies(lead: Ptr, lanes: number): number;
    writeTallied(lead: Ptr, keys: Ptr, from: number, to: number): void;
    countDigits(lane: Ptr, ptr: Ptr, end: Ptr): void;
    writeDigits(lead: Ptr, lanes: number, ptr: Ptr): void;
  }
}
