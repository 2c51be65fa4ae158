// One partitioning step of AIPS²o on all workers: train, classify, permute, clean up.

import { type Partition, scratchAt, readStep } from "./worker-scratch.js";
import { SCRATCH_STRIPE_END, SCRATCH_WIDTH } from "./layout.js";
import { type StepStart, trainStep } from "./tasks.js";
import type { TaskGroup } from "../workers/task-group.js";
import { type Progress, onEachWorker } from "../workers/scheduling.js";
import type { Trace } from "./trace.js";

/** Work for one task, about 10 ms of it, so that other jobs and cancellation get their turn. */
const QUOTA_KEYS = 2 ** 22;
const PERMUTE_QUOTA_BLOCKS = 2 ** 16;
/** V8 optimises no call that is under way, so a new worker's first must be short. */
const FIRST_QUOTA_KEYS = 2 ** 18;

async function classify(
  tasks: TaskGroup,
  { workers, keys, count }: StepStart,
  worker: number,
  arrival: Progress | undefined,
): Promise<void> {
  const width = tasks.wasm.u32(workers.lead + SCRATCH_WIDTH);
  for (let done = 0, quota = FIRST_QUOTA_KEYS; !done; quota = Math.min(4 * quota, QUOTA_KEYS)) {
    // Arriving keys are classified a stripe at a time, while they are still in the cache.
    const end = tasks.wasm.u32(scratchAt(workers, worker) + SCRATCH_STRIPE_END);
    const arrived = arrival ? await arrival.reach((end - keys) / width) : count;
    const ready = Math.min(count, arrived);
    done = await tasks.call("classifyStripes", workers.lead, worker, quota, ready);
  }
}

/** Leaves the keys in their buckets. `trace` is given for a top-level step, and `arrival` for keys that are still being received. */
export async function partition(
  tasks: TaskGroup,
  step: StepStart,
  trace?: Trace,
  arrival?: Progress,
): Promise<Partition> {
  const { lead } = step.workers;
  const trainStart = performance.now();
  await tasks.run(trainStep, step);
  trace?.add("train", trainStart);

  let partitionStart = performance.now();
  await Promise.all([
    onEachWorker(step.stripes, (worker) => classify(tasks, step, worker, arrival)),
    arrival?.done.then(() => {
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
