// Sorts rows of which only the first few of each group are wanted. A group is the rows that agree on
// the leading terms.
//
// 1. Sift out most of the rows that cannot be among those (kernel/prefilter.ts).
// 2. Sort the others.
// 3. Note where each group starts.

import { type WorkerScratch, scratchAt } from "../sort/worker-scratch.js";
import { SMALL_INPUT } from "../sort/layout.js";
import type { Trace } from "../sort/trace.js";
import { type KernelCall, callKernel } from "../workers/calls.js";
import { type Ptr, alignUp } from "../workers/wasm-memory.js";
import { type Region, partOf, sizeOf } from "../workers/region.js";
import { cut, onEachWorker, shareOut } from "../workers/scheduling.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Table } from "./directory.js";
import { GROUP_VALUES, MAX_PREFILTERD_PARTS, PREFILTER_INDEX, STRING_PARTS } from "./layout.js";
import { TableSort } from "./table-sort.js";
import { type Term, isStringTerm } from "./terms.js";

/** Some milliseconds of sifting. */
const TASK_ROWS = 2 ** 18;
/** The prefilter's cells take this much for each row: enough for groups of about ten. */
const PREFILTER_BYTES_PER_ROW = 6;
/** A table with fewer cells for each scratch area is not worth a prefilter. */
const LEAST_CELLS = 32;

/** The memory that a GroupSort of so many rows needs. */
export function groupSortSize(rows: number, sifts: boolean): number {
  return alignUp(rows, 8) + (sifts ? PREFILTER_BYTES_PER_ROW * rows : 0);
}

export class GroupSort {
  /** A byte for each sorted sort key, which is 1 where a group starts. */
  readonly starts: Ptr;
  private readonly cells: Region;

  /** `terms` are those of the groups. What `region` has beyond the least serves the prefilter. */
  constructor(
    private readonly tasks: TaskGroup,
    private readonly workers: WorkerScratch,
    private readonly table: Table,
    private readonly terms: Term[],
    private readonly plan: Region,
    region: Region,
  ) {
    this.starts = region.ptr;
    this.cells = partOf(region, groupSortSize(table.rows, false));
  }

  /** Fills `region` with the sorted sort keys of rows that include all the wanted ones. Returns their number. */
  async sort(region: Region, limit: number, trace?: Trace): Promise<number> {
    const { tasks, workers, table, plan, terms, starts } = this;
    const sortKeys = partOf(region, 0, 8 * table.rows).ptr;
    const start = performance.now();
    const left = await this.sift(sortKeys, limit);
    trace?.add("encode", start);
    const count = left ?? table.rows;
    const sort = new TableSort(tasks, workers, table, plan);
    if (left === undefined) await sort.sort(region, count, undefined, trace);
    else await sort.sortRows({ keys: sortKeys, count, limit: count, trace });
    await shareOut(cut(count, TASK_ROWS / 4), workers.count, ({ from, to }, worker) =>
      tasks.call(
        "findGroups",
        scratchAt(workers, worker),
        table.ptr,
        terms.length,
        sortKeys,
        from,
        to,
        starts,
      ),
    );
    return count;
  }

  /** Writes the rows that are left. Undefined if no prefilter can be used. */
  private async sift(sortKeys: Ptr, limit: number): Promise<number | undefined> {
    const { tasks, workers, table, terms, cells } = this;
    const parts = terms.reduce((sum, term) => sum + (isStringTerm(term) ? STRING_PARTS : 1), 0);
    const scratchBytes = Math.floor(sizeOf(cells) / workers.count / 8) * 8;
    const most = Math.floor(
      (scratchBytes - PREFILTER_INDEX) / (4 + GROUP_VALUES + 12 * limit + 8 * parts),
    );
    // Under `distinct`, a group's least values may all be one row's.
    const suits =
      !table.markTies && parts <= MAX_PREFILTERD_PARTS && terms.length < table.termCount;
    if (!suits || table.rows <= SMALL_INPUT || most < LEAST_CELLS) return undefined;

    const prefilterOf = (worker: number): Ptr => cells.ptr + worker * scratchBytes;
    await onEachWorker(workers.count, (worker) =>
      tasks.call("beginPrefilter", prefilterOf(worker), most),
    );
    const contest = [table.ptr, terms.length, limit] as const;
    const ranges = cut(table.rows, Math.min(TASK_ROWS, table.rows / workers.count));
    const left: number[] = [];
    await shareOut(ranges, workers.count, async ({ from, to }, worker, at) => {
      const rows = [parts, prefilterOf(worker), from, to, sortKeys + 8 * from] as const;
      left[at] = await tasks.call("prefilterRows", scratchAt(workers, worker), ...contest, ...rows);
    });
    await shareOut(ranges, workers.count, async ({ from }, worker, at) => {
      const rows = [sortKeys + 8 * from, left[at]] as const;
      left[at] = await tasks.call(
        "prefilterAgain",
        scratchAt(workers, worker),
        ...contest,
        ...rows,
      );
    });
    let count = 0;
    const copies = ranges.map(({ from }, at): KernelCall => {
      count += left[at];
      return ["copyBytes", sortKeys + 8 * (count - left[at]), sortKeys + 8 * from, 8 * left[at]];
    });
    await tasks.run(callKernel, copies);
    for (let worker = 0; worker < workers.count; worker++)
      count += await tasks.call(
        "emptyPrefilter",
        prefilterOf(worker),
        limit,
        parts,
        sortKeys + 8 * count,
      );
    return count;
  }
}
