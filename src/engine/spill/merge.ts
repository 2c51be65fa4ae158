// Merges runs window by window:
//
// 1. Read a stretch of each run into the window.
// 2. Sort them together, with the same kernel. They lie in upload order, so the merge is stable.
// 3. Take the rows up to the first place where a run gives out.
//
// Where one window cannot serve all runs, neighbours are first merged into longer ones. Those may
// have larger blocks, so each pass takes a window of its own.

import { dropsRows } from "../../formats/keys.js";
import type { Piece } from "../../formats/writer.js";
import type { Cuts } from "../../table/ordered-gather.js";
import { bytesIn } from "../../workers/region.js";
import type {
  Block,
  JobContext,
  SortedRows,
  ExternalSorter,
  Stretch,
  Window,
} from "../external-sorter.js";
import type { SpillFile } from "./spill-file.js";
import type { Run, Spill } from "./spill.js";
import { boundsOf, sum } from "../../workers/numbers.js";

/**
 * A run's place. The block with its last merged row is read again: those rows sort first and are
 * skipped, and `distinct` and `per` see whether the next row is like the last.
 */
interface Cursor {
  run: Run;
  block: number;
  offset: number;
  /** Rows of that block that are merged. */
  skip: number;
  /** Rows that the run gave to the last window. */
  given: number;
}

/** The place where a block gives out. */
interface BlockEnd {
  cursor: Cursor;
  block: number;
}

/** One that is used up, and one that has a new row. */
const LEAST_BLOCKS_PER_RUN = 2;
/** With fewer blocks than this for each run, another pass costs less than the rows sorted twice. */
const USEFUL_BLOCKS_PER_RUN = 3;
/** The part of a window that is split evenly, so that every run can move. */
const EVEN_PART = 0.1;

const rowsIn = (runs: Run[]): number => sum(runs.map(({ rows }) => sum(rows)));

function startOf(run: Run): Cursor {
  return { run, block: 0, offset: run.offset, skip: 0, given: sum(run.rows) };
}

function isDone({ run, block, skip }: Cursor): boolean {
  return block === run.rows.length - 1 && skip === run.rows[block];
}

/**
 * Each run's share of the next window, from what it gave to the last. With sorted or drifting
 * input few runs are in play at a time, and those get nearly all of it.
 */
function sharesOf(cursors: Cursor[]): number[] {
  const given = cursors.map((cursor) => (isDone(cursor) ? 0 : cursor.given));
  const total = sum(given);
  const even = total > 0 ? EVEN_PART : 1;
  return given.map((count) => even / given.length + ((1 - even) * count) / Math.max(1, total));
}

function advance(cursor: Cursor, taken: number): void {
  const { rows, bytes } = cursor.run;
  cursor.given = taken - cursor.skip;
  for (cursor.skip = taken; cursor.skip > rows[cursor.block]; cursor.block++) {
    cursor.skip -= rows[cursor.block];
    cursor.offset += bytes[cursor.block];
  }
}

class Pass {
  private constructor(
    private readonly context: JobContext,
    private readonly window: Window,
    readonly file: SpillFile,
    /** Neighbouring runs that the window can serve together. */
    readonly groups: Run[][],
  ) {}

  static async open(context: JobContext, sorter: ExternalSorter, spill: Spill): Promise<Pass> {
    const { file, runs } = spill.takeRuns();
    const costs = runs.map((run) => run.costs);
    const largest = costs.map((blocks) => blocks.reduce((a, b) => Math.max(a, b)));
    const least = 2 * LEAST_BLOCKS_PER_RUN * largest.reduce((a, b) => Math.max(a, b));
    const most = Math.max(sum(costs.map(sum)), USEFUL_BLOCKS_PER_RUN * sum(largest));
    const window = await sorter.openWindow(least, most, rowsIn(runs));

    const groups: Run[][] = [];
    let used = Infinity;
    runs.forEach((run, at) => {
      used += USEFUL_BLOCKS_PER_RUN * largest[at];
      if (used > window.capacity && groups.at(-1)?.length !== 1) {
        groups.push([]);
        used = USEFUL_BLOCKS_PER_RUN * largest[at];
      }
      groups[groups.length - 1].push(run);
    });
    return new Pass(context, window, file, groups);
  }

  async *merge(runs: Run[]): AsyncGenerator<SortedRows> {
    const { resources, options } = this.context;
    let cursors = runs.map(startOf);
    const forecast = await this.forecast(cursors);
    for (let left = options.limit; left > 0 && !cursors.every(isDone);) {
      const start = performance.now();
      const stretches = await this.read(cursors, this.choose(cursors, forecast));
      const { taken, sorted } = await this.window.sort(stretches, left);
      cursors.forEach((cursor, index) => advance(cursor, taken[index]));
      cursors = cursors.filter((cursor) => cursor.given > 0 || !isDone(cursor));
      resources.job.trace.add("merge", start);
      if (sorted.rows > 0) yield sorted;
      left -= sorted.rows;
    }
  }

  /** The ends of all blocks, the last first. Undefined if they are not known, or of no use. */
  private async forecast(cursors: Cursor[]): Promise<BlockEnd[] | undefined> {
    const { window } = this;
    const [runs, lasts] = [
      cursors.map(({ run }) => run),
      cursors.flatMap(({ run }) => run.lastRows ?? []),
    ];
    const fits = (all: Run[]): boolean => sum(all.flatMap(({ costs }) => costs)) <= window.capacity;
    if (!window.interleave || lasts.length < runs.length || !fits(lasts) || fits(runs))
      return undefined;
    const stretches = await this.read(
      lasts.map(startOf),
      lasts.map(({ rows }) => rows.length),
    );
    const [order, counts] = [await window.interleave(stretches), runs.map(() => 0)];
    return order.map((at) => ({ cursor: cursors[at], block: counts[at]++ })).reverse();
  }

  /**
   * For each run, the block before which to stop: past one new row, and then as far as the others are
   * forecast to reach. Without a forecast, each gets a share of the rest.
   */
  private choose(cursors: Cursor[], forecast: BlockEnd[] | undefined): number[] {
    let spare = this.window.capacity;
    const ends = cursors.map(({ run, block, skip }) => {
      const end = Math.min(run.rows.length, block + (skip === run.rows[block] ? 2 : 1));
      for (let at = block; at < end; at++) spare -= run.costs[at];
      return end;
    });
    if (spare < 0) throw new RangeError(`Blocks overrun their window by ${-spare} bytes`);
    if (forecast) {
      const places = new Map(cursors.map((cursor, at) => [cursor, at]));
      for (let next = forecast.length - 1; next >= 0; next--) {
        const { cursor, block } = forecast[next];
        const [at, cost] = [places.get(cursor) ?? -1, cursor.run.costs[block + 1] ?? 0];
        const isDue = cost > 0 && ends[at] === block + 1;
        if (isDue && cost > spare) break;
        if (isDue) [spare, ends[at]] = [spare - cost, block + 2];
        const isPast = block < cursor.block || isDone(cursor);
        if (isPast && next === forecast.length - 1) forecast.pop();
      }
      return ends;
    }
    const shares = sharesOf(cursors);
    let allowed = 0;
    cursors.forEach(({ run }, index) => {
      allowed += Math.floor(shares[index] * spare);
      while (ends[index] < run.rows.length && run.costs[ends[index]] <= allowed) {
        allowed -= run.costs[ends[index]++];
      }
    });
    return ends;
  }

  /** A run's blocks lie end to end in the file, so each run takes one read. */
  private async read(cursors: Cursor[], ends: number[]): Promise<Stretch[]> {
    const { region } = this.window;
    const { wasm } = this.context.resources;
    let used = 0;
    const reads = cursors.map(async ({ run, block, offset, skip }, index): Promise<Stretch> => {
      const [start, end] = [used, ends[index]];
      const sizes = run.bytes.slice(block, end);
      const blocks = boundsOf(sizes, region.ptr + start).slice(0, -1);
      used += sum(sizes);
      await this.file.readInto(bytesIn(wasm, region, start, used - start), offset);
      return { blocks, rows: sum(run.rows.slice(block, end)), skip, open: end < run.rows.length };
    });
    return Promise.all(reads);
  }
}

async function* blocksOf(windows: AsyncIterable<SortedRows>): AsyncGenerator<Block[]> {
  for await (const sorted of windows) yield* sorted.blocks();
}

async function* piecesOf(windows: AsyncIterable<SortedRows>, cuts?: Cuts): AsyncGenerator<Piece> {
  for await (const sorted of windows) {
    yield* sorted.pieces(cuts);
    cuts &&= { ...cuts, before: cuts.before + sorted.rows };
  }
}

/** `rows` is unknown only while rows that may be dropped are merged into a format that needs no count. */
export async function mergeRuns(
  context: JobContext,
  sorter: ExternalSorter,
  spill: Spill,
): Promise<{ rows: number | undefined } & Pick<SortedRows, "pieces">> {
  const { resources, options, negotiation } = context;
  const base = resources.memory.top;
  for (let passes = 0; ; passes++, resources.memory.freeFrom(base)) {
    const pass = await Pass.open(context, sorter, spill);
    const [runs, ...others] = pass.groups;
    // A run that was written while a dictionary's order was open has all of each group.
    const isPruned = runs.length === 1 && (passes > 0 || options.per.length === 0);
    const counted = !dropsRows(options) || isPruned;
    // A warning that only the merge finds must come before the result, if it is to be a refusal.
    const needsRows = negotiation.spec.needsRows || (options.strict && negotiation.kind.records);
    if (others.length === 0 && (counted || !needsRows)) {
      const rows = Math.min(options.limit, rowsIn(runs));
      return {
        rows: counted ? rows : undefined,
        pieces: (cuts) => piecesOf(pass.merge(runs), cuts),
      };
    }
    for (const group of pass.groups) await spill.addRun(blocksOf(pass.merge(group)));
    await pass.file.close();
  }
}
