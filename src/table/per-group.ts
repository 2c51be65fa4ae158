// Sorts rows of which only the first few of each group are wanted. A group is the rows that agree on
// the leading terms.
//
// 1. Sift out most of the rows that cannot be among those (kernel/sieve.ts).
// 2. Sort the others.
// 3. Note where each group starts.

import { type Lanes, laneAt } from "../sort/lanes.js";
import { SMALL_INPUT } from "../sort/layout.js";
import type { Trace } from "../sort/trace.js";
import { type KernelCall, callKernel } from "../workers/calls.js";
import { type Ptr, alignUp } from "../workers/heap.js";
import { type Region, partOf, sizeOf } from "../workers/region.js";
import { cut, onEachLane, shareOut } from "../workers/scheduling.js";
import type { TaskGroup } from "../workers/task-group.js";
import type { Table } from "./directory.js";
import { GROUP_VALUES, MAX_SIEVED_PARTS, SIEVE_INDEX, STRING_PARTS } from "./layout.js";
import { TableSort } from "./table-sort.js";
import { type Term, isStringTerm } from "./terms.js";

/** Some milliseconds of sifting. */
const TASK_ROWS = 2 ** 18;
/** The sieve's cells take this much for each row: enough for groups of about ten. */
const SIEVE_BYTES_PER_ROW = 6;
/** A table with fewer cells for each lane is not worth a sieve. */
const LEAST_CELLS = 32;

/** The memory that a GroupSort of so many rows needs. */
export function groupSortSize(rows: number, sifts: boolean): number {
  return alignUp(rows, 8) + (sifts ? SIEVE_BYTES_PER_ROW * rows : 0);
}

export class GroupSort {
  /** A byte for each sorted word, which is 1 where a group starts. */
  readonly starts: Ptr;
  private readonly cells: Region;

  /** `terms` are those of the groups. What `region` has beyond the least serves the sieve. */
  constructor(
    private readonly tasks: TaskGroup,
    private readonly lanes: Lanes,
    private readonly table: Table,
    private readonly terms: Term[],
    private readonly plan: Region,
    region: Region,
  ) {
    this.starts = region.ptr;
    this.cells = partOf(region, groupSortSize(table.rows, false));
  }

  /** Fills `region` with the sorted words of rows that include all the wanted ones. Returns their number. */
  async sort(region: Region, limit: number, trace?: Trace): Promise<number> {
    const { tasks, lanes, table, plan, terms, starts } = this;
    const words = partOf(region, 0, 8 * table.rows).ptr;
    const start = performance.now();
    const left = await this.sift(words, limit);
    trace?.add("encode", start);
    const count = left ?? table.rows;
    const sort = new TableSort(tasks, lanes, table, plan);
    if (left === undefined) await sort.sort(region, count, undefined, trace);
    else await sort.sortRows({ keys: words, count, limit: count, trace });
    await shareOut(cut(count, TASK_ROWS / 4), lanes.count, ({ from, to }, lane) =>
      tasks.call(
        "findGroups",
        laneAt(lanes, lane),
        table.ptr,
        terms.length,
        words,
        from,
        to,
        starts,
      ),
    );
    return count;
  }

  /** Writes the rows that are left. Undefined if no sieve can be used. */
  private async sift(words: Ptr, limit: number): Promise<number | undefined> {
    const { tasks, lanes, table, terms, cells } = this;
    const parts = terms.reduce((sum, term) => sum + (isStringTerm(term) ? STRING_PARTS : 1), 0);
    const laneBytes = Math.floor(sizeOf(cells) / lanes.count / 8) * 8;
    const most = Math.floor(
      (laneBytes - SIEVE_INDEX) / (4 + GROUP_VALUES + 12 * limit + 8 * parts),
    );
    // Under `distinct`, a group's least values may all be one row's.
    const suits = !table.markTies && parts <= MAX_SIEVED_PARTS && terms.length < table.termCount;
    if (!suits || table.rows <= SMALL_INPUT || most < LEAST_CELLS) return undefined;

    const sieveOf = (lane: number): Ptr => cells.ptr + lane * laneBytes;
    await onEachLane(lanes.count, (lane) => tasks.call("beginSieve", sieveOf(lane), most));
    const contest = [table.ptr, terms.length, limit] as const;
    const ranges = cut(table.rows, Math.min(TASK_ROWS, table.rows / lanes.count));
    const left: number[] = [];
    await shareOut(ranges, lanes.count, async ({ from, to }, lane, at) => {
      const rows = [parts, sieveOf(lane), from, to, words + 8 * from] as const;
      left[at] = await tasks.call("siftRows", laneAt(lanes, lane), ...contest, ...rows);
    });
    await shareOut(ranges, lanes.count, async ({ from }, lane, at) => {
      const rows = [words + 8 * from, left[at]] as const;
      left[at] = await tasks.call("siftAgain", laneAt(lanes, lane), ...contest, ...rows);
    });
    let count = 0;
    const copies = ranges.map(({ from }, at): KernelCall => {
      count += left[at];
      return ["copyBytes", words + 8 * (count - left[at]), words + 8 * from, 8 * left[at]];
    });
    await tasks.run(callKernel, copies);
    for (let lane = 0; lane < lanes.count; lane++)
      count += await tasks.call("emptySieve", sieveOf(lane), limit, parts, words + 8 * count);
    return count;
  }
}
