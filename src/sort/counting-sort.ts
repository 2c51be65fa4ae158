// Sorts keys that have few distinct values by counting them (kernel/counting-sort.ts).

import { type Progress, cut, onEachWorker, shareOut } from "../workers/scheduling.js";
import type { Ptr } from "../workers/wasm-memory.js";
import type { TaskGroup } from "../workers/task-group.js";
import { type WorkerScratch, scratchAt } from "./worker-scratch.js";
import { MAX_COUNTED_VALUES } from "./layout.js";

/** A millisecond or two. */
const TASK_KEYS = 2 ** 19;

export interface CountingSort {
  workers: WorkerScratch;
  keys: Ptr;
  count: number;
  width: number;
}

/** Whether counting is worth a try, by a sample of the first `sampled` keys. */
export function looksFew(tasks: TaskGroup, counting: CountingSort, sampled: number): boolean {
  const { workers, keys, count } = counting;
  if (workers.model !== "auto" || count < tasks.tuning.countedKeys) return false;
  return tasks.wasm.kernel.estimateValues(workers.lead, keys, sampled) <= MAX_COUNTED_VALUES;
}

/** Changes no key. False if the values prove too many. `arrival` is for keys that are still being received. */
export async function countValues(
  tasks: TaskGroup,
  { workers, keys, count, width }: CountingSort,
  arrival?: Progress,
): Promise<boolean> {
  const ranges = cut(count, TASK_KEYS);
  const used = Math.min(workers.count, ranges.length);
  let areFew = true;
  await onEachWorker(used, (worker) => tasks.call("beginCounting", scratchAt(workers, worker)));
  await shareOut(ranges, used, async ({ from, to }, worker) => {
    if (!areFew) return;
    await arrival?.reach(to);
    const scratch = scratchAt(workers, worker);
    if (!(await tasks.call("countKeys", scratch, keys + from * width, to - from))) areFew = false;
  });
  return areFew && Boolean(await tasks.call("joinCounts", workers.lead, used));
}

/** Replaces the keys by the values that were counted, in order. */
export function writeValues(
  tasks: TaskGroup,
  { workers, keys, count }: CountingSort,
  advance?: (sorted: number) => void,
): Promise<void> {
  return shareOut(
    cut(count, TASK_KEYS),
    workers.count,
    ({ from, to }) => tasks.call("writeCounted", workers.lead, keys, from, to),
    ({ to }) => advance?.(to),
  );
}
