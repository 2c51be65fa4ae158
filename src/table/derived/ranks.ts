// Ranks values by sorting them with the kernel. Ranks count from 0, and equal values share one.

import { addSteps } from "../../sort/worker-scratch.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { cut } from "../../workers/scheduling.js";
import { type Table, tableSize, writeTable } from "../directory.js";
import { NULL_RANK } from "../layout.js";
import { TableSort } from "../table-sort.js";
import { type Deriving, TASK_VALUES, type Values, inRanges, termsFor } from "./deriving.js";
import type { PlannedKey } from "./plan.js";
import { boundsOf } from "../../workers/numbers.js";

export interface SortedValues {
  table: Table;
  sortKeys: Ptr;
}

export async function sortValues(
  deriving: Deriving,
  { batches, column, count }: Values,
  keys: PlannedKey[],
  markTies: boolean,
): Promise<SortedValues> {
  const { tasks, workers, plan, memory, steps } = deriving;
  const terms = await termsFor(deriving, keys);
  const directory = await memory.take(tableSize(batches.length));
  const table = writeTable(tasks.wasm, directory, batches, terms, markTies, column.node);
  const sortKeys = await memory.take(8 * count);
  await new TableSort(tasks, workers, table, plan).sort(sortKeys, count);
  addSteps(tasks.wasm, workers, steps);
  return { table, sortKeys: sortKeys.ptr };
}

/** Writes an i32 for each of the sorted values, whose ties are marked. With `endsWithNull`, the last rank is NULL_RANK. */
export async function spreadRanks(
  deriving: Deriving,
  { table, sortKeys }: SortedValues,
  out: Ptr,
  endsWithNull = false,
): Promise<void> {
  const plain = cut(table.rows, 4 * TASK_VALUES);
  const firsts = await inRanges(deriving, plain, ({ from, to }) => {
    return ["countFirsts", sortKeys + 8 * from, to - from];
  });
  const before = boundsOf(firsts);
  const ofNull = endsWithNull ? before[plain.length] - 1 : NULL_RANK;
  await inRanges(deriving, plain, ({ from, to }, _, at) => {
    return ["spreadRanks", table.ptr, sortKeys + 8 * from, to - from, before[at], ofNull, out];
  });
}

/** Writes an i32 for each value, of which there is at least one. The keys put nulls last. */
export function rankValues(
  deriving: Deriving,
  values: Values,
  keys: PlannedKey[],
  out: Ptr,
): Promise<void> {
  const { tasks, workers, memory } = deriving;
  return memory.during(async () => {
    const sorted = await sortValues(deriving, values, keys, true);
    const { table, sortKeys } = sorted;
    const hasNull = tasks.wasm.kernel.endsWithNull(workers.lead, table.ptr, sortKeys, values.count);
    await spreadRanks(deriving, sorted, out, hasNull !== 0);
  });
}
