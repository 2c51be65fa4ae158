// When a sorter's memory is full, its rows are sorted. If few of them can reach the result, those
// stay. Otherwise they become a run: blocks in a spill file that can be read back one by one.

import { boundsOf } from "../../workers/numbers.js";
import type { Resources } from "../resources.js";
import type { Block, ExternalSorter } from "../external-sorter.js";
import type { SpillFile } from "./spill-file.js";

export interface Run {
  /** Of its first block. The others follow it in the file. */
  offset: number;
  /** For each block. */
  bytes: number[];
  rows: number[];
  costs: number[];
  /** The last row of each block, from which a merge tells when it will need the next. */
  lastRows?: Run;
}

export interface StoredBlock {
  offset: number;
  bytes: number;
  rows: number;
}

export function storedBlocksOf({ offset, bytes, rows }: Run): StoredBlock[] {
  const offsets = boundsOf(bytes, offset);
  return rows.map((rows, at) => ({ offset: offsets[at], bytes: bytes[at], rows }));
}

/** With fewer rows in a block, its last would add too much to the file. */
const LEAST_BLOCK_ROWS = 16;

/** A job's runs, in upload order, and the file that holds them. */
export class Spill {
  runs: Run[] = [];
  private file: SpillFile | undefined;

  constructor(private readonly resources: Resources) {}

  /** Makes room in the sorter. `last` says that no more rows will come, so that none stays. */
  async flush(sorter: ExternalSorter, last: boolean): Promise<void> {
    const sorted = await sorter.sort(last);
    if (sorted.rows > 0) {
      if (!last && (await sorter.keep(sorted))) return;
      const run = await this.addRun(sorted.blocks());
      const lasts = boundsOf(run.rows, -1).slice(1);
      if (sorted.only && sorted.rows >= LEAST_BLOCK_ROWS * lasts.length)
        run.lastRows = await this.write(sorted.only(lasts));
    }
    await sorter.clear();
  }

  async addRun(lists: AsyncIterable<Block[]>): Promise<Run> {
    const run = await this.write(lists);
    this.runs.push(run);
    this.resources.job.spill.runs++;
    return run;
  }

  private async write(lists: AsyncIterable<Block[]>): Promise<Run> {
    const { job, wasm } = this.resources;
    this.file ??= await this.resources.createFile();
    const { file } = this;
    const run: Run = { offset: file.size, bytes: [], rows: [], costs: [] };
    for await (const blocks of lists) {
      let size = 0;
      for (const { bytes, rows, cost } of blocks) {
        run.bytes.push(bytes);
        run.rows.push(rows);
        run.costs.push(cost);
        size += bytes;
      }
      await job.trace.time("spill", file.append(wasm.bytes(blocks[0].ptr, size)));
    }
    return run;
  }

  /** Hands the runs over, to be read and their file closed. Later runs go to a new file. */
  takeRuns(): { file: SpillFile; runs: Run[] } {
    const { file, runs } = this;
    if (!file) throw new Error("The job has no runs");
    [this.file, this.runs] = [undefined, []];
    return { file, runs };
  }
}
