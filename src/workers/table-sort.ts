// Sorts a table's rows as words (see kernel/key-words.ts): encode as much of the keys as fits,
// sort, and go on with each run of rows that tie. A long run gets all the lanes again.

import { type Lanes, configureLanes, laneAt } from "../sort/lanes.js";
import { PLAN_BYTES, PLAN_OFFSET, PLAN_PART, STATS_BYTES } from "../sort/layout.js";
import type { Ptr } from "../sort/machine.js";
import type { Table } from "../sort/table/directory.js";
import type { Crew } from "./crew.js";
import { KeySort, type KeySortJob, MIN_TASK_KEYS } from "./key-sort.js";
import { type Range, cut, shareOut } from "./scheduling.js";
import type { Trace } from "./trace.js";

/** Rows for one task that reads keys in row order. */
const PASS_ROWS = 2 ** 20;
/** Rows for one task that resolves ties, with a cache miss or more for each. */
const TIE_TASK_ROWS = 2 ** 16;
/** A run of ties longer than this gets all the lanes. */
const LONG_RUN_ROWS = 2 ** 17;

/** Bytes for the plan of the group in hand, its statistics, and those of each lane. */
export function planSize(lanes: number): number {
  return PLAN_BYTES + (lanes + 1) * STATS_BYTES;
}

/** Where the keys of a group may start to differ. */
interface Cursor {
  part: number;
  offset: number;
}

export class TableSort {
  private readonly keySort: KeySort;
  private readonly rowBits: bigint;

  /** `plan` has room for planSize bytes. */
  constructor(
    private readonly crew: Crew,
    private readonly lanes: Lanes,
    private readonly table: Table,
    private readonly plan: Ptr,
  ) {
    configureLanes(
      crew.machine,
      lanes,
      { kind: "signed", width: 8, descending: false },
      table.rowBits,
    );
    this.keySort = new KeySort(crew, lanes, 8);
    this.rowBits = BigInt(table.rowBits);
  }

  /** Fills `words` with a word for each row, the first `limit` of them in their final order. */
  async sort(
    words: Ptr,
    limit: number,
    advance?: (sorted: number) => void,
    trace?: Trace,
  ): Promise<void> {
    const count = this.table.rows;
    const start = performance.now();
    await this.pass(count, ({ from, to }) => this.crew.call("numberRows", words, from, to));
    const cursor = await this.encode(words, count, { part: 0, offset: 0 });
    trace?.add("encode", start);
    await this.sortEncoded({ keys: words, count, limit, advance, trace }, cursor);
  }

  private pass(
    count: number,
    work: (range: Range, lane: number) => Promise<unknown>,
  ): Promise<void> {
    const rows = Math.min(PASS_ROWS, Math.max(MIN_TASK_KEYS, count / (2 * this.lanes.count)));
    return shareOut(cut(count, rows), this.lanes.count, work);
  }

  /** Plans and writes the next key bits of a group. Returns the cursor past them. */
  private async encode(words: Ptr, count: number, { part, offset }: Cursor): Promise<Cursor> {
    const { crew, lanes, plan } = this;
    const { kernel } = crew.machine;
    const table = this.table.ptr;
    const total = plan + PLAN_BYTES;
    for (
      let more = kernel.beginPlan(table, plan, part, offset);
      more;
      more = kernel.extendPlan(table, plan, total)
    ) {
      crew.machine.bytes(total, STATS_BYTES).fill(0);
      await this.pass(count, async ({ from, to }, lane) => {
        const stats = total + (lane + 1) * STATS_BYTES;
        await crew.call(
          "measurePart",
          laneAt(lanes, lane),
          table,
          plan,
          words + 8 * from,
          to - from,
          stats,
        );
        crew.throwIfCancelled();
        kernel.mergeStats(table, plan, total, stats);
      });
      crew.throwIfCancelled();
    }
    await this.pass(count, ({ from, to }, lane) =>
      crew.call("encodeWords", laneAt(lanes, lane), table, plan, words + 8 * from, to - from),
    );
    return {
      part: crew.machine.u32(plan + PLAN_PART),
      offset: crew.machine.u32(plan + PLAN_OFFSET),
    };
  }

  private keyBits(words: Ptr, position: number): bigint {
    return this.crew.machine.view.getBigInt64(words + 8 * position, true) >> this.rowBits;
  }

  /** The first position in [from, to) whose key bits exceed `bits`. */
  private firstAbove(words: Ptr, from: number, to: number, bits: bigint): number {
    while (from < to) {
      const middle = Math.floor((from + to) / 2);
      if (this.keyBits(words, middle) > bits) to = middle;
      else from = middle + 1;
    }
    return from;
  }

  /** Cuts sorted words between runs, into stretches of short runs and single long runs. */
  private cutAtRuns(words: Ptr, count: number, limit: number): (Range & { long: boolean })[] {
    const stretches = [];
    for (let from = 0; from < Math.min(count, limit);) {
      const last = Math.min(from + TIE_TASK_ROWS, count, limit) - 1;
      const bits = this.keyBits(words, last);
      const start = this.firstAbove(words, from, last, bits - 1n);
      const to = this.firstAbove(words, last, count, bits);
      const long = to - start > LONG_RUN_ROWS;
      if (long && start > from) stretches.push({ from, to: start, long: false });
      stretches.push({ from: long ? start : from, to, long });
      from = to;
    }
    return stretches;
  }

  private async sortEncoded(job: KeySortJob, cursor: Cursor): Promise<void> {
    const { crew, lanes, table } = this;
    const { keys: words, limit, advance } = job;
    const exhausted = cursor.part === table.partCount;
    if (exhausted && !table.markTies) {
      await this.keySort.sort(job);
      return;
    }

    const { sorted, kept } = await this.keySort.sort({ ...job, advance: undefined });
    const start = performance.now();
    let count = sorted;
    if (sorted < kept && limit > 0) {
      // Rows that tie with the last one wanted may lie in buckets that were skipped.
      const highest = ((this.keyBits(words, limit - 1) + 1n) << this.rowBits) - 1n;
      count += await crew.call(
        "keepAtMost",
        lanes.lead,
        words + 8 * sorted,
        kept - sorted,
        highest,
      );
    }

    const stretches = this.cutAtRuns(words, count, limit);
    while (stretches.length > 0) {
      const firstLong = stretches.findIndex((stretch) => stretch.long);
      await shareOut(
        stretches.splice(0, firstLong < 0 ? stretches.length : firstLong),
        lanes.count,
        ({ from, to }, lane) =>
          crew.call(
            "resolveTies",
            laneAt(lanes, lane),
            table.ptr,
            words + 8 * from,
            to - from,
            cursor.part,
            cursor.offset,
          ),
        ({ to }) => advance?.(to),
      );
      const run = stretches.shift();
      if (!run) break;
      const keys = words + 8 * run.from;
      const size = run.to - run.from;
      if (exhausted) await crew.call("markTies", keys + 8, size - 1);
      else {
        const inner = { keys, count: size, limit: limit - run.from };
        const next = await this.encode(keys, size, cursor);
        await this.sortEncoded({ ...inner, advance: (done) => advance?.(run.from + done) }, next);
      }
      advance?.(Math.min(limit, run.to));
    }
    job.trace?.add("ties", start);
  }
}
