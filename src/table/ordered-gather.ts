// Gathers on the workers, some slots ahead of the consumer, and yields the batches in order.

import { type Region, sizeOf } from "../workers/region.js";
import { type GatherPlan, type Gathered, type GatheredBatch, gatherRows } from "./gather.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Progress, Range } from "../workers/scheduling.js";
import { OrderedTaskQueue } from "../workers/ordered-task-queue.js";

/** The factor by which the memory for rows that fit no slot grows at each try. */
const ENLARGEMENT = 1.5;

export interface Slots {
  /** All of one size. */
  regions: Region[];
  /** Memory for rows that fit no slot. It replaces what the call before returned. */
  enlarge(bytes: number): Promise<Region>;
}

/** A batch holds whole groups of `every` rows, up to `most` rows, or else lies within one group. */
export interface Cuts {
  every: number;
  most: number;
  /** The rows that earlier gathers have given. */
  before: number;
}

/** How many of `rows` the next batch may have, once `done` have been given. */
export function rowsToCut({ every, most, before }: Cuts, done: number, rows: number): number {
  const begun = (before + done) % every;
  if (begun > 0 || rows < every) return Math.min(rows, every - begun);
  return Math.min(most, rows - (rows % every));
}

export interface GatherOrder extends Range {
  plan: GatherPlan;
  slots: Slots;
  /** Rows that are expected to fit one slot. */
  slotRows: number;
  /** About what rows that may not be split will need. */
  wholeBytes?: number;
  /** The rows are too few to be worth a hop to a worker. */
  small?: boolean;
  progress?: Progress;
  /** How many of `rows` the batch at a position may have. */
  cutAt?: (position: number, rows: number) => number;
}

/** Each slot's batches are borrowed until the next are asked for. An empty range gives one empty batch. */
export async function* gatherInOrder(
  tasks: TaskGroup,
  order: GatherOrder,
): AsyncGenerator<GatheredBatch[]> {
  const { plan, slots, progress, cutAt } = order;
  const gather = async (from: number, to: number, slot: Region): Promise<Gathered> => {
    await progress?.reach(to);
    return tasks.run(gatherRows, { plan, from, to, slot }, order.small);
  };

  const ahead = new OrderedTaskQueue<{ to: number; slot: Region; gathered: Gathered }>();
  let next = order.from;
  const launch = (slot: Region): void => {
    const rows = cutAt?.(next, order.slotRows) ?? order.slotRows;
    const to = Math.min(order.to, next + rows);
    ahead.push(gather(next, to, slot).then((gathered) => ({ to, slot, gathered })));
    next = to;
  };
  for (const slot of slots.regions) if (next < order.to || ahead.length === 0) launch(slot);

  try {
    while (ahead.length > 0) {
      const task = await ahead.shift();
      let { gathered } = task;
      for (;;) {
        let bytes = Math.max(2 * sizeOf(task.slot), order.wholeBytes ?? 0);
        for (; gathered.batches.length === 0; bytes *= ENLARGEMENT) {
          const to = plan.batchRows === undefined ? task.to : Math.min(task.to, gathered.next + 1);
          gathered = await gather(gathered.next, to, await slots.enlarge(Math.ceil(bytes)));
        }
        yield gathered.batches;
        if (gathered.next >= task.to) break;
        gathered = await gather(gathered.next, task.to, task.slot);
      }
      if (next < order.to) launch(task.slot);
    }
  } finally {
    // A consumer that stops early may use the slots again.
    await ahead.settle();
  }
}
