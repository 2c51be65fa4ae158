// Finds out whether some terms have made a difference to a sort.

import { type Lanes, laneAt } from "../sort/lanes.js";
import type { Ptr } from "../workers/heap.js";
import { cut, shareOut } from "../workers/scheduling.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Table } from "./directory.js";
import { TABLE_TERMS, TERM_BYTES, TERM_DECIDES } from "./layout.js";

/** Pairs of rows for one task, with a cache miss or more for each. */
const TASK_PAIRS = 2 ** 16;

/** Those of `terms` in which two neighbours among the sorted words first differ. */
export async function decidingTerms(
  tasks: TaskGroup,
  lanes: Lanes,
  { table, words, count }: { table: Table; words: Ptr; count: number },
  terms: number[],
): Promise<number[]> {
  if (count < 2) return [];
  const reach = Math.max(...terms) + 1;
  await shareOut(cut(count - 1, TASK_PAIRS), lanes.count, ({ from, to }, lane) => {
    const rows = [words + 8 * from, to - from + 1] as const;
    return tasks.call("markDecidingTerms", laneAt(lanes, lane), table.ptr, reach, ...rows);
  });
  const first = tasks.heap.u32(table.ptr + TABLE_TERMS);
  return terms.filter((term) => tasks.heap.u32(first + term * TERM_BYTES + TERM_DECIDES));
}
