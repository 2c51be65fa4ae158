// The units of work into which a sort is cut. Each is short, and none waits for another to start.

import { LANE_WIDTH } from "./layout.js";
import { type Kernel, type Machine, type Ptr } from "./machine.js";
import type { Lanes } from "./lanes.js";

export { checkBatches } from "./table/check.js";
export { rankEntries, unifyEntries } from "./table/entries.js";
export { gatherRows } from "./table/gather.js";
export { cutWindow } from "./table/window.js";

export type KernelCall = {
  [Name in keyof Kernel]: [Name, ...Parameters<Kernel[Name]>];
}[keyof Kernel];

/** Makes kernel calls in order, and returns the result of the last. */
export function callKernel(m: Machine, calls: KernelCall[]): unknown {
  let result: unknown;
  for (const [name, ...args] of calls) {
    result = (m.kernel[name] as (...args: unknown[]) => unknown)(...args);
  }
  return result;
}

export interface StepStart {
  lanes: Lanes;
  /** How many of the lanes take part. */
  stripes: number;
  keys: Ptr;
  count: number;
  /** The leading keys from which the samples are drawn, if not all. */
  sampled?: number;
  raw: boolean;
  depth: number;
}

export function trainStep(
  m: Machine,
  { lanes, stripes, keys, count, sampled, raw, depth }: StepStart,
): void {
  m.kernel.chooseModel(lanes.lead, keys, sampled ?? count, raw, depth);
  m.kernel.beginStep(lanes.lead, keys, count, raw, stripes, lanes.labels);
  for (let index = 0; index < stripes; index++) m.kernel.beginStripe(lanes.lead, index);
}

export interface Buckets {
  lane: Ptr;
  keys: Ptr;
  /** Of consecutive buckets. A negative size is that of a bucket whose keys are all equal. */
  sizes: number[];
  depth: number;
}

/** Sorts each bucket, and decodes it while it is still in the cache. */
export function finishBuckets(m: Machine, { lane, keys, sizes, depth }: Buckets): void {
  const width = m.u32(lane + LANE_WIDTH);
  for (const size of sizes) {
    if (size > 1) m.kernel.sortSequential(lane, keys, size, depth);
    m.kernel.decodeKeys(lane, keys, Math.abs(size));
    keys += Math.abs(size) * width;
  }
}
