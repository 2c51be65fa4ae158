// Sorts rows of which only the first few of each group are wanted. A group is the rows that agree on
// the leading terms.
//
// 1. Filter out most of the rows that cannot be among those (kernel/prefilter.ts).
// 2. Sort the others.
// 3. Note where each group starts.

import { type WorkerScratch, scratchAt } from "../sort/worker-scratch.js";
import { SMALL_INPUT } from "../sort/layout.js";
import type { Trace } from "../sort/trace.js";
import { callKernel, joiningCopies } from "../workers/calls.js";
import { type Ptr, alignUp } from "../workers/wasm-memory.js";
import { type Region, partOf, sizeOf } from "../workers/region.js";
import { cut, onEachWorker, shareOut } from "../workers/scheduling.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Table } from "./directory.js";
import { GROUP_VALUES, MAX_PREFILTER_PARTS, PREFILTER_INDEX, STRING_PARTS } from "./layout.js";
import { TableSort } from "./table-sort.js";
import { type Term, isStringTerm } from "./terms.js";
import { sum } from "../workers/numbers.js";

/** Some milliseconds of filtering. */
const TASK_ROWS = 2 ** 18;
/** The prefilter's cells take this much for each row: enough for groups of about ten. */
const PREFILTER_BYTES_PER_ROW = 6;
/** A table with fewer cells for each worker is not worth a prefilter. */
const LEAST_CELLS = 32;

/** The memory that a GroupSort of so many rows needs. */
export function groupSortSize(rows: number, isFiltered: boolean): number {
  return alignUp(rows, 8) + (isFiltered ? PREFILTER_BYTES_PER_ROW * rows : 0);
}

export class GroupSort {
  /** A byte for each place in the order, which is 1 where a group starts. */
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

  /** Sorts, in `region`, the sort keys of all wanted rows and some others. Returns their number. */
  async sort(region: Region, limit: number, trace?: Trace): Promise<number> {
    const { tasks, workers, table, plan, terms, starts } = this;
    const sortKeys = partOf(region, 0, 8 * table.rows).ptr;
    const start = performance.now();
    const left = await this.prefilter(sortKeys, limit);
    trace?.add("encode", start);
    const count = left ?? table.rows;
    const sort = new TableSort(tasks, workers, table, plan);
    if (left === undefined) await sort.sort(region, count, undefined, trace);
    else await sort.sortRows({ keys: sortKeys, count, limit: count, trace });
    await shareOut(cut(count, TASK_ROWS / 4), workers.count, ({ from, to }, worker) => {
      const scratch = scratchAt(workers, worker);
      return tasks.call("findGroups", scratch, table.ptr, terms.length, sortKeys, from, to, starts);
    });
    return count;
  }

  /** Writes the rows that are left. Undefined if no prefilter can be used. */
  private async prefilter(sortKeys: Ptr, limit: number): Promise<number | undefined> {
    const { tasks, workers, table, terms, cells } = this;
    const parts = terms.reduce((sum, term) => sum + (isStringTerm(term) ? STRING_PARTS : 1), 0);
    const scratchBytes = Math.floor(sizeOf(cells) / workers.count / 8) * 8;
    const most = Math.floor(
      (scratchBytes - PREFILTER_INDEX) / (4 + GROUP_VALUES + 12 * limit + 8 * parts),
    );
    // Under `distinct`, a group's least values may all be one row's.
    const suits = !table.markTies && parts <= MAX_PREFILTER_PARTS && terms.length < table.termCount;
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
      const [scratch, keys] = [scratchAt(workers, worker), sortKeys + 8 * from];
      left[at] = await tasks.call("prefilterAgain", scratch, ...contest, keys, left[at]);
    });
    const starts = ranges.map(({ from }) => sortKeys + 8 * from);
    const sizes = left.map((rows) => 8 * rows);
    await tasks.run(callKernel, joiningCopies(sortKeys, starts, sizes));
    let count = sum(left);
    for (let worker = 0; worker < workers.count; worker++) {
      const out = sortKeys + 8 * count;
      count += await tasks.call("emptyPrefilter", prefilterOf(worker), limit, parts, out);
    }
    return count;
  }
}
