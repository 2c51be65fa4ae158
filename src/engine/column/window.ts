// A merge window for a lone column. Its values are sorted where they lie, and carry no trace of
// their run, so the stretches are cut at a common key first.

import { type ValueOrder, configureScratch } from "../../sort/worker-scratch.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { scratchSize } from "../memory/estimates.js";
import { takeScratch } from "../memory/scratch.js";
import { sum } from "../spill/spill.js";
import type { JobContext, Stretch, Window, WindowSize } from "../external-sorter.js";
import { sortedValues, startSort, workloadOf } from "./values.js";

/** A larger window would only delay its first byte. */
const MAX_WINDOW_KEYS = 2 ** 24;

/** For each stretch, its values up to the lowest key at which an open one ends. */
function cutStretches(stretches: Stretch[], keyAt: (ptr: Ptr, at: number) => bigint): number[] {
  let cut = 2n ** 63n;
  for (const { blocks, rows, open } of stretches) {
    if (open && keyAt(blocks[0], rows - 1) < cut) cut = keyAt(blocks[0], rows - 1);
  }
  return stretches.map(({ blocks, rows }) => {
    let low = 0;
    for (let high = rows; low < high;) {
      const middle = Math.floor((low + high) / 2);
      if (keyAt(blocks[0], middle) > cut) high = middle;
      else low = middle + 1;
    }
    return low;
  });
}

export async function openValueWindow(
  context: JobContext,
  order: ValueOrder,
  { least, most }: WindowSize,
): Promise<Window> {
  const { resources } = context;
  const { wasm, memory } = resources;
  const { width } = order;
  const fitting = memory.room - scratchSize(workloadOf(context, memory.room / width, width));
  const capacity = Math.floor(Math.max(least, Math.min(fitting, most, MAX_WINDOW_KEYS * width)));
  const region = await memory.take(capacity);
  const { workers } = await takeScratch(
    memory,
    workloadOf(context, Math.ceil(capacity / width), width),
  );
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
