// Ranks values by sorting them with the kernel. Ranks count from 0, and equal values share one.

import { addSteps } from "../../sort/lanes.js";
import { type KernelCall, callEach } from "../../workers/calls.js";
import type { Ptr } from "../../workers/heap.js";
import { type Range, cut, shareOut } from "../../workers/scheduling.js";
import { type Table, tableSize, writeTable } from "../directory.js";
import { NULL_RANK } from "../layout.js";
import { TableSort } from "../table-sort.js";
import { type Deriving, TASK_VALUES, type Values, termsFor } from "./deriving.js";
import type { PlannedKey } from "./plan.js";

/** A pass over this many words takes less time than the hop to a worker. */
const FEW_WORDS = 4096;

export interface SortedValues {
  table: Table;
  words: Ptr;
}

/** Sorted values whose ties are marked, in ranges that each know how many ranks come before them. */
export interface Ranking extends SortedValues {
  ranges: (Range & { before: number })[];
  distinct: number;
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

/** Makes a call for each range of the words. Returns their results. */
export async function inRanges<Item extends Range>(
  { tasks, lanes }: Deriving,
  ranges: Item[],
  callFor: (range: Item) => KernelCall,
): Promise<number[]> {
  const results: number[] = [];
  await shareOut(ranges, lanes.count, async (range, _, index) => {
    const small = ranges.length === 1 && range.to - range.from <= FEW_WORDS;
    [results[index]] = await tasks.run(callEach, [callFor(range)], small);
  });
  return results;
}

export async function countRanks(deriving: Deriving, sorted: SortedValues): Promise<Ranking> {
  const plain = cut(sorted.table.rows, 4 * TASK_VALUES);
  const firsts = await inRanges(deriving, plain, ({ from, to }) => [
    "countFirsts",
    sorted.words + 8 * from,
    to - from,
  ]);
  let distinct = 0;
  const ranges = plain.map((range, at) => ({
    ...range,
    before: (distinct += firsts[at]) - firsts[at],
  }));
  return { ...sorted, ranges, distinct };
}

/** Writes each value's rank at `out`, or with `byRank`, what that array has for its rank. */
export async function spreadRanks(
  deriving: Deriving,
  { table, words, ranges }: Ranking,
  out: Ptr,
  { ofNull = NULL_RANK, byRank = 0, width = 4 }: { ofNull?: number; byRank?: Ptr; width?: number },
): Promise<void> {
  await inRanges(deriving, ranges, ({ from, to, before }) => [
    "spreadRanks",
    table.ptr,
    words + 8 * from,
    to - from,
    before,
    ofNull,
    byRank,
    width,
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
    const ranking = await countRanks(deriving, await sortValues(deriving, values, keys, true));
    const { table, words, distinct } = ranking;
    const hasNull = tasks.heap.kernel.endsWithNull(lanes.lead, table.ptr, words, values.count);
    await spreadRanks(deriving, ranking, out, { ofNull: hasNull ? distinct - 1 : NULL_RANK });
  });
}
