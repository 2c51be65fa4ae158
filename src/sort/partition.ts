// One partitioning step of AIPS²o on all workers: train, classify, permute, clean up.

import { type ModelReport, scratchAt, readStep, stripeEnd } from "./worker-scratch.js";
import { type StepStart, trainStep } from "./tasks.js";
import type { TaskGroup } from "../workers/task-group.js";
import { type Progress, onEachWorker } from "../workers/scheduling.js";
import type { Trace } from "./trace.js";

/** Work for one task, about 10 ms of it, so that other jobs and cancellation get their turn. */
const CLASSIFY_QUOTA_KEYS = 2 ** 22;
const PERMUTE_QUOTA_BLOCKS = 2 ** 16;

export interface Partition {
  model: ModelReport;
  /** Every odd bucket holds copies of one key. */
  equality: boolean;
}

/** Keys that are still being received. */
export interface Arrival {
  /** How many leading keys are in place. */
  progress: Progress;
  width: number;
}

async function classify(
  tasks: TaskGroup,
  { workers, keys, count }: StepStart,
  worker: number,
  arrival: Arrival | undefined,
): Promise<void> {
  for (let done = 0; !done;) {
    // Arriving keys are classified a stripe at a time, while they are still in the cache.
    const end = stripeEnd(tasks.wasm, scratchAt(workers, worker));
    const arrived = arrival ? await arrival.progress.reach((end - keys) / arrival.width) : count;
    const ready = Math.min(count, arrived);
    done = await tasks.call("classifyStripes", workers.lead, worker, CLASSIFY_QUOTA_KEYS, ready);
  }
}

/** Leaves the keys encoded and in their buckets. `trace` is given for a top-level step. */
export async function partition(
  tasks: TaskGroup,
  step: StepStart,
  trace?: Trace,
  arrival?: Arrival,
): Promise<Partition> {
  const { lead } = step.workers;
  const trainStart = performance.now();
  await tasks.run(trainStep, step);
  trace?.add("train", trainStart);

  let partitionStart = performance.now();
  await Promise.all([
    onEachWorker(step.stripes, (worker) => classify(tasks, step, worker, arrival)),
    arrival?.progress.done.then(() => {
      partitionStart = performance.now();
    }),
  ]);
  await tasks.call("beginPermutation", lead);
  await onEachWorker(step.stripes, async (worker) => {
    while (!(await tasks.call("permuteBlocks", lead, worker, PERMUTE_QUOTA_BLOCKS)));
  });
  await tasks.call("cleanUpMargins", lead);
  trace?.add("partition", partitionStart);
  return readStep(tasks.wasm, lead);
}
