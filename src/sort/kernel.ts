// The typed face of kernel/index.ts, where each function is described.

import type { Flag, Ptr } from "../workers/wasm-memory.js";

declare module "../workers/wasm-memory.js" {
  interface Kernel {
    keyAt(scratch: Ptr, ptr: Ptr): bigint;
    encodeKeys(scratch: Ptr, keys: Ptr, count: number): void;
    decodeKeys(scratch: Ptr, keys: Ptr, count: number): void;
    trendOf(scratch: Ptr, keys: Ptr, count: number, raw: Flag): number;
    mirror(scratch: Ptr, keys: Ptr, count: number, from: number, to: number): void;
    chooseModel(scratch: Ptr, keys: Ptr, count: number, raw: Flag, depth: number): void;
    classifyInto(scratch: Ptr, keys: Ptr, count: number, ids: Ptr): void;
    beginStep(lead: Ptr, keys: Ptr, count: number, raw: Flag, workers: number, labels: Ptr): void;
    beginStripe(lead: Ptr, index: number): void;
    classifyStripes(lead: Ptr, index: number, quota: number, arrived: number): number;
    beginPermutation(lead: Ptr): void;
    permuteBlocks(lead: Ptr, index: number, quota: number): number;
    cleanUpMargins(lead: Ptr): void;
    sortSequential(scratch: Ptr, keys: Ptr, count: number, depth: number): void;
    pickThreshold(scratch: Ptr, keys: Ptr, count: number, limit: number): bigint;
    keepAtMost(scratch: Ptr, keys: Ptr, count: number, threshold: bigint): number;
    estimateValues(scratch: Ptr, keys: Ptr, count: number): number;
    beginCounting(scratch: Ptr): void;
    countKeys(scratch: Ptr, keys: Ptr, count: number): number;
    joinCounts(lead: Ptr, workers: number): number;
    writeTallied(lead: Ptr, keys: Ptr, from: number, to: number): void;
    countDigits(scratch: Ptr, ptr: Ptr, end: Ptr): void;
    writeDigits(lead: Ptr, workers: number, ptr: Ptr): void;
  }
}
