// Ranks values by sorting them with the kernel. Ranks count from 0, and equal values share one.

import { addSteps } from "../../sort/lanes.js";
import type { Ptr } from "../../workers/heap.js";
import { cut } from "../../workers/scheduling.js";
import { type Table, tableSize, writeTable } from "../directory.js";
import { NULL_RANK } from "../layout.js";
import { TableSort } from "../table-sort.js";
import { type Deriving, TASK_VALUES, type Values, inRanges, termsFor } from "./deriving.js";
import type { PlannedKey } from "./plan.js";

export interface SortedValues {
  table: Table;
  words: Ptr;
}

export async function sortValues(
  deriving: Deriving,
  { batches, column, count }: Values,
  keys: PlannedKey[],
  markTies: boolean,
): Promise<SortedValues> {
  const { tasks, lanes, plan, memory, steps } = deriving;
  const terms = await termsFor(deriving, keys);
  const directory = await memory.take(tableSize(batches.length));
  const table = writeTable(tasks.heap, directory, batches, terms, markTies, column.node);
  const words = await memory.take(8 * count);
  await new TableSort(tasks, lanes, table, plan).sort(words, count);
  addSteps(tasks.heap, lanes, steps);
  return { table, words: words.ptr };
}

/** Writes an i32 for each of the sorted values, whose ties are marked. With `endsWithNull`, the last rank is NULL_RANK. */
export async function spreadRanks(
  deriving: Deriving,
  { table, words }: SortedValues,
  out: Ptr,
  endsWithNull = false,
): Promise<void> {
  const plain = cut(table.rows, 4 * TASK_VALUES);
  const firsts = await inRanges(deriving, plain, ({ from, to }) => [
    "countFirsts",
    words + 8 * from,
    to - from,
  ]);
  let ranks = 0;
  const ranges = plain.map((range, at) => ({
    ...range,
    before: (ranks += firsts[at]) - firsts[at],
  }));
  const ofNull = endsWithNull ? ranks - 1 : NULL_RANK;
  await inRanges(deriving, ranges, ({ from, to, before }) => [
    "spreadRanks",
    table.ptr,
    words + 8 * from,
    to - from,
    before,
    ofNull,
    out,
  ]);
}

/** Writes an i32 for each value, of which there is at least one. The keys put nulls last. */
export function rankValues(
  deriving: Deriving,
  values: Values,
  keys: PlannedKey[],
  out: Ptr,
): Promise<void> {
  const { tasks, lanes, memory } = deriving;
  return memory.during(async () => {
    const sorted = await sortValues(deriving, values, keys, true);
    const hasNull = tasks.heap.kernel.endsWithNull(
      lanes.lead,
      sorted.table.ptr,
      sorted.words,
      values.count,
    );
    await spreadRanks(deriving, sorted, out, hasNull !== 0);
  });
}
