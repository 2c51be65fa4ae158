// Sorts keys that have few distinct values by counting them (kernel/tally.ts).

import { type Progress, cut, onEachLane, shareOut } from "../workers/scheduling.js";
import type { Ptr } from "../workers/heap.js";
import type { TaskGroup } from "../workers/task-group.js";
import { type Lanes, laneAt } from "./lanes.js";
import { MAX_TALLIED_VALUES } from "./layout.js";

/** Below this, the lanes' tables and the sample are too large a part of the work. */
const LEAST_KEYS = 2 ** 20;
/** A millisecond or two. */
const TASK_KEYS = 2 ** 19;

export interface Tally {
  lanes: Lanes;
  keys: Ptr;
  count: number;
  width: number;
}

/** Whether counting is worth a try, by a sample of the first `sampled` keys. */
export function looksFew({ heap }: TaskGroup, tally: Tally, sampled: number): boolean {
  const { lanes, keys, count } = tally;
  if (lanes.model !== "auto" || count < LEAST_KEYS) return false;
  return heap.kernel.estimateValues(lanes.lead, keys, sampled) <= MAX_TALLIED_VALUES;
}

/** Changes no key. False if the values prove too many. `arrival` is for keys that are still being received. */
export async function countValues(
  tasks: TaskGroup,
  { lanes, keys, count, width }: Tally,
  arrival?: Progress,
): Promise<boolean> {
  const ranges = cut(count, TASK_KEYS);
  const used = Math.min(lanes.count, ranges.length);
  let areFew = true;
  await onEachLane(used, (lane) => tasks.call("beginTally", laneAt(lanes, lane)));
  await shareOut(ranges, used, async ({ from, to }, lane) => {
    if (!areFew) return;
    await arrival?.reach(to);
    if (!(await tasks.call("tallyKeys", laneAt(lanes, lane), keys + from * width, to - from)))
      areFew = false;
  });
  return areFew && Boolean(await tasks.call("joinTallies", lanes.lead, used));
}

/** Replaces the keys by the values that were counted, in order. */
export function writeValues(
  tasks: TaskGroup,
  { lanes, keys, count }: Tally,
  advance?: (sorted: number) => void,
): Promise<void> {
  return shareOut(
    cut(count, TASK_KEYS),
    lanes.count,
    ({ from, to }) => tasks.call("writeTallied", lanes.lead, keys, from, to),
    ({ to }) => advance?.(to),
  );
}
