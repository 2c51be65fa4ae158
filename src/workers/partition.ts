// One partitioning step of AIPS²o on all lanes: train, classify, permute, clean up.

import { type ModelReport, laneAt, readStep, unreadStripe } from "../sort/lanes.js";
import { BATCH_KEYS } from "../sort/layout.js";
import { type StepStart, trainStep } from "../sort/tasks.js";
import type { Crew } from "./crew.js";
import { type Progress, onEachLane } from "./scheduling.js";
import type { Trace } from "./trace.js";

/** Work for one task, about 10 ms of it, so that other jobs and cancellation get their turn. */
const CLASSIFY_QUOTA_KEYS = 2 ** 22;
const PERMUTE_QUOTA_BLOCKS = 2 ** 16;
/** Arriving keys are classified this many at a time, while they are still in the cache. */
const ARRIVED_KEYS = 2 ** 18;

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
  crew: Crew,
  { lanes, keys }: StepStart,
  lane: number,
  arrival: Arrival | undefined,
): Promise<void> {
  for (let done = 0; !done;) {
    let quota = CLASSIFY_QUOTA_KEYS;
    if (arrival) {
      const { start, end } = unreadStripe(crew.machine, laneAt(lanes, lane));
      const [from, to] = [(start - keys) / arrival.width, (end - keys) / arrival.width];
      const arrived = await arrival.progress.reach(Math.min(to, from + ARRIVED_KEYS));
      // The kernel reads whole batches, so a quota that stops short of the end is a multiple.
      if (arrived < to) quota = Math.min(quota, arrived - from - ((arrived - from) % BATCH_KEYS));
    }
    done = await crew.call("classifyStripe", lanes.lead, lane, quota);
  }
}

/** Leaves the keys encoded and in their buckets. `trace` is given for a top-level step. */
export async function partition(
  crew: Crew,
  step: StepStart,
  trace?: Trace,
  arrival?: Arrival,
): Promise<Partition> {
  const { lead } = step.lanes;
  const trainStart = performance.now();
  await crew.run(trainStep, step);
  trace?.add("train", trainStart);

  let partitionStart = performance.now();
  await Promise.all([
    onEachLane(step.stripes, (lane) => classify(crew, step, lane, arrival)),
    arrival?.progress.done.then(() => (partitionStart = performance.now())),
  ]);
  await crew.call("beginPermutation", lead);
  await onEachLane(step.stripes, async (lane) => {
    while (!(await crew.call("permuteBlocks", lead, lane, PERMUTE_QUOTA_BLOCKS)));
  });
  await crew.call("cleanUpMargins", lead);
  trace?.add("partition", partitionStart);
  return readStep(crew.machine, lead);
}
