// A merge window for a table. Each sort key names its row, and so its run.

import { tableSize } from "../../table/directory.js";
import { type SortedWindow, cutWindow, runsInOrder } from "../../table/window.js";
import { batchBytes } from "../../table/batch.js";
import { partOf } from "../../workers/region.js";
import { WINDOW_PER_SHARED_BYTE, type Workload, scratchSize } from "../memory/estimates.js";
import { keyMemory } from "../memory/scratch.js";
import { sum } from "../../workers/numbers.js";
import type { Stretch, Window } from "../external-sorter.js";
import {
  ALL_ROWS,
  RowSorter,
  type Sorting,
  keysSize,
  orderSize,
  tableWorkload,
} from "./row-sorter.js";
import type { TableJob } from "./table-job.js";

export async function openRowWindow(
  table: TableJob,
  least: number,
  most: number,
  rows: number,
): Promise<Window> {
  const { wasm, memory, tasks } = table.resources;
  const workloadOf = (bytes: number): Workload => {
    const keys = Math.min(rows, bytes / 8);
    const keyBytes = table.plan.derived.length > 0 ? bytes : 0;
    const held = { rows: keys, bytes: bytes - 8 * keys, keyBytes };
    return tableWorkload(table, held, table.shared.bytes);
  };
  const room = Math.max(0, Math.min(tasks.tuning.windowBytes, memory.room - keysSize(table, 0)));
  // A row that fits no slot is gathered above the window, in up to twice the largest block.
  const fitting = room - tableSize(0) - scratchSize(workloadOf(room)) - least / 2;
  const wanted = Math.max(fitting, WINDOW_PER_SHARED_BYTE * table.shared.bytes);
  const capacity = Math.floor(Math.max(least, Math.min(wanted, most)));
  const region = await memory.take(capacity + tableSize(0));
  const sorter = await RowSorter.create(table, workloadOf(capacity), 0);
  const whenSorted = <Result>(
    stretches: Stretch[],
    use: (sorting: Sorting, window: SortedWindow) => Promise<Result>,
  ): Promise<Result> => {
    const batches = stretches.flatMap(({ blocks }) => blocks);
    const filled = sum(batches.map((batch) => batchBytes(wasm, batch)));
    const held = sum(stretches.map(({ rows }) => rows));
    const order = partOf(region, filled, orderSize(batches.length, held));
    const spare = keyMemory(memory, { ptr: order.end, end: region.end });
    return spare.during(async () => {
      await sorter.derive(batches, spare);
      // Where the runs are cut shows only once all of the window is sorted.
      const sorting = await sorter.sort(batches, order, spare, ALL_ROWS);
      await sorting.progress.done;
      const runs = stretches.map(({ rows, skip, open }) => ({ rows, skip, open }));
      const isCollated = table.options.locale !== undefined;
      return use(sorting, { table: sorting.table, sortKeys: sorting.sortKeys, runs, isCollated });
    });
  };
  return {
    capacity,
    region,
    sort: (stretches, limit) =>
      whenSorted(stretches, async (sorting, window) => {
        const taken = await tasks.run(cutWindow, window);
        const skip = sum(stretches.map((stretch) => stretch.skip));
        const limits = { limit, groupLimit: table.options.groupLimit };
        const sorted = await sorter.select({ ...sorting, from: skip, to: sum(taken) }, limits);
        return { taken, sorted };
      }),
    interleave: (stretches) => whenSorted(stretches, (_, window) => tasks.run(runsInOrder, window)),
  };
}
