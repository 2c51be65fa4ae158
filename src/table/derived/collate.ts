// Sorts distinct strings as Intl.Collator orders them. It gives no bytes to sort by, and each comparison costs
// as much as the kernel's whole sort of ten rows. So, as with numbers, a model does most of the work:
//
// 1. Learn from the collator a weight for each character that they use (weights.ts).
// 2. Sort them by those weights, with the kernel.
// 3. Have the collator compare the neighbours, and move the strings that are out of place (repair.ts).
//
// Only the last step decides the order. A poor model costs time alone.

import { scratchAt } from "../../sort/worker-scratch.js";
import { cut, shareOut } from "../../workers/scheduling.js";
import type { Collation } from "../columns.js";
import { type Deriving, inRanges } from "./deriving.js";
import type { SortedValues } from "./ranks.js";
import { type Repair, mergeRepaired, repairRange } from "./repair.js";
import { type Distinct, mapSlices, sortSlices } from "./slices.js";
import { WEIGHED_BYTES, learnWeights } from "./weights.js";

/** Some milliseconds of comparing. */
const TASK_STRINGS = 2 ** 14;
/** Fewer strings than this are sorted in less time than a model takes to learn. */
const LEAST_MODELLED = 256;

/** Sorts a copy of the slices, in their spare memory, by the model. The sort keys name the slices. */
async function guessOrder(
  deriving: Deriving,
  slices: Distinct,
  collation: Collation,
): Promise<SortedValues> {
  const { ptr, count, spare: copy } = slices;
  if (count < LEAST_MODELLED) return sortSlices(deriving, slices, false);
  const [{ map, zero }] = await Promise.all([
    deriving.tasks.run(learnWeights, { slices: ptr, count, collation }),
    inRanges(deriving, slices.ranges, ({ from, to }) => {
      return ["copyBytes", copy + 8 * from, ptr + 8 * from, 8 * (to - from)];
    }),
  ]);
  const weighed = { ...slices, ptr: copy };
  await mapSlices(deriving, weighed, { longest: WEIGHED_BYTES, map, mapsAscii: true, zero });
  return sortSlices(deriving, weighed, false);
}

/** Repairs ranges side by side, and then merges neighbours until one is left. */
async function repairOrder(
  { tasks, workers }: Deriving,
  repair: Repair,
  count: number,
): Promise<void> {
  let ranges = cut(count, Math.min(TASK_STRINGS, Math.max(LEAST_MODELLED, count / workers.count)));
  await shareOut(ranges, workers.count, (range, index) => {
    const scratch = { ptr: scratchAt(workers, index), end: scratchAt(workers, index + 1) };
    return tasks.run(repairRange, { ...repair, ...range, scratch });
  });
  while (ranges.length > 1) {
    const pairs = Array.from({ length: Math.ceil(ranges.length / 2) }, (_, pair) => {
      const [left, right = left] = ranges.slice(2 * pair, 2 * pair + 2);
      return { from: left.from, middle: left.to, to: right.to };
    });
    await shareOut(pairs, workers.count, (pair) =>
      tasks.run(mergeRepaired, { ...repair, ...pair }),
    );
    ranges = pairs;
  }
}

/** Gives the distinct strings' sort keys in order, with their ties marked. */
export async function collate(
  deriving: Deriving,
  distinct: Distinct,
  collation: Collation,
): Promise<SortedValues> {
  const { ptr: slices, count, spare } = distinct;
  const sorted = await guessOrder(deriving, distinct, collation);
  const { sortKeys, table } = sorted;
  const repair = { collation, slices, sortKeys, rowBits: table.rowBits, spare };
  await repairOrder(deriving, repair, count);
  return sorted;
}
