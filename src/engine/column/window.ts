// A merge window for a lone column. Its values are sorted where they lie, and carry no trace of
// their run, so the stretches are cut at a common key first.

import { type ValueOrder, configureScratch } from "../../sort/worker-scratch.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { scratchSize } from "../memory/estimates.js";
import { takeScratch } from "../memory/scratch.js";
import { bisect, sum } from "../../workers/numbers.js";
import type { JobContext, Stretch, Window } from "../external-sorter.js";
import { sortedValues, startSort, workloadOf } from "./values.js";

/** For each stretch, its values up to the lowest key at which an open one ends. */
function cutStretches(stretches: Stretch[], keyAt: (ptr: Ptr, at: number) => bigint): number[] {
  let cut = 2n ** 63n;
  for (const { blocks, rows, open } of stretches) {
    if (open && keyAt(blocks[0], rows - 1) < cut) cut = keyAt(blocks[0], rows - 1);
  }
  return stretches.map(({ blocks, rows }) => bisect(0, rows, (at) => keyAt(blocks[0], at) > cut));
}

export async function openValueWindow(
  context: JobContext,
  order: ValueOrder,
  least: number,
  most: number,
): Promise<Window> {
  const { resources } = context;
  const { wasm, memory, tasks } = resources;
  const { width } = order;
  const fitting = memory.room - scratchSize(workloadOf(context, memory.room / width, width));
  const wanted = Math.min(fitting, most, tasks.tuning.windowKeys * width);
  const capacity = Math.floor(Math.max(least, wanted));
  const region = await memory.take(capacity);
  const workload = workloadOf(context, Math.ceil(capacity / width), width);
  const { workers } = await takeScratch(memory, workload);
  configureScratch(wasm, workers, order);
  return {
    capacity,
    region,
    async sort(stretches, limit) {
      const skip = sum(stretches.map((stretch) => stretch.skip));
      const taken = cutStretches(stretches, (ptr, at) =>
        wasm.kernel.keyAt(workers.lead, ptr + at * width),
      );
      const [keys, count] = [region.ptr, sum(stretches.map(({ rows }) => rows))];
      const to = Math.min(sum(taken), skip + limit);
      const progress = startSort(resources, workers, order, { keys, count, limit: to });
      await progress.reach(skip + 1);
      return { taken, sorted: sortedValues(resources, { keys, from: skip, to, width, progress }) };
    },
  };
}
