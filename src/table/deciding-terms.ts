// Finds out whether some terms have made a difference to a sort.

import { type WorkerScratch, scratchAt } from "../sort/worker-scratch.js";
import type { Ptr } from "../workers/wasm-memory.js";
import { cut, shareOut } from "../workers/scheduling.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Table } from "./directory.js";
import { TABLE_TERMS, TERM_BYTES, TERM_DECIDES } from "./layout.js";

/** Pairs of rows for one task, with a cache miss or more for each. */
const TASK_PAIRS = 2 ** 16;

/** Those of `terms` in which two neighbours among the ordered sort keys first differ. */
export async function decidingTerms(
  tasks: TaskGroup,
  workers: WorkerScratch,
  { table, sortKeys, count }: { table: Table; sortKeys: Ptr; count: number },
  terms: number[],
): Promise<number[]> {
  if (count < 2) return [];
  const reach = Math.max(...terms) + 1;
  await shareOut(cut(count - 1, TASK_PAIRS), workers.count, ({ from, to }, worker) => {
    const rows = [sortKeys + 8 * from, to - from + 1] as const;
    return tasks.call("markDecidingTerms", scratchAt(workers, worker), table.ptr, reach, ...rows);
  });
  const first = tasks.wasm.u32(table.ptr + TABLE_TERMS);
  return terms.filter((term) => tasks.wasm.u32(first + term * TERM_BYTES + TERM_DECIDES));
}
