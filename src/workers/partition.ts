// One partitioning step of AIPS²o on all lanes: train, classify, permute, clean up.

import { type ModelReport, readStep } from "../sort/lanes.js";
import { type StepStart, trainStep } from "../sort/tasks.js";
import type { Crew } from "./crew.js";
import { onEachLane } from "./scheduling.js";
import type { Trace } from "./trace.js";

/** Work for one task, about 10 ms of it, so that other jobs and cancellation get their turn. */
const CLASSIFY_QUOTA_KEYS = 2 ** 22;
const PERMUTE_QUOTA_BLOCKS = 2 ** 16;

export interface Partition {
  model: ModelReport;
  /** Every odd bucket holds copies of one key. */
  equality: boolean;
}

/** Leaves the keys encoded and in their buckets. `trace` is given for a top-level step. */
export async function partition(crew: Crew, step: StepStart, trace?: Trace): Promise<Partition> {
  const { lead } = step.lanes;
  const trainStart = performance.now();
  await crew.run(trainStep, step);
  trace?.add("train", trainStart);

  const partitionStart = performance.now();
  await onEachLane(step.stripes, async (lane) => {
    while (!(await crew.call("classifyStripe", lead, lane, CLASSIFY_QUOTA_KEYS)));
  });
  await crew.call("beginPermutation", lead);
  await onEachLane(step.stripes, async (lane) => {
    while (!(await crew.call("permuteBlocks", lead, lane, PERMUTE_QUOTA_BLOCKS)));
  });
  await crew.call("cleanUpMargins", lead);
  trace?.add("partition", partitionStart);
  return readStep(crew.machine, lead);
}
