// A sorter holds a job's rows in memory and sorts them. There is one for a lone column, which is
// sorted where it lies, and one for tables. The stages and the spilling know only this of either.

import type { Schema } from "../formats/arrow/schema.js";
import type { Negotiation } from "../formats/negotiate.js";
import type { ResultContents, Piece } from "../formats/writer.js";
import type { Cuts } from "../table/ordered-gather.js";
import type { Ptr } from "../workers/wasm-memory.js";
import type { Region } from "../workers/region.js";
import type { JobOptions } from "./options.js";
import type { Resources } from "./resources.js";

/** A job whose options and types are known. */
export interface JobContext {
  resources: Resources;
  options: JobOptions;
  negotiation: Negotiation;
}

/** Sorted rows that can be written to disk, and read back to any place. */
export interface Block {
  ptr: Ptr;
  bytes: number;
  rows: number;
  /** What it takes of a window. */
  cost: number;
}

/** Rows whose sort has begun, as far as `distinct` and the limits leave them. */
export interface SortedRows {
  rows: number;
  /** For a run. Each list lies end to end, and is borrowed until the next is asked for. */
  blocks(): AsyncIterable<Block[]>;
  /** Likewise, just the rows at these ascending places. The others are lost. */
  only?(places: number[], keysOnly?: boolean): AsyncIterable<Block[]>;
  /** For the result. At least one, and each is borrowed until the next is asked for. */
  pieces(cuts?: Cuts): AsyncIterable<Piece>;
}

/** The blocks that a window holds of one run. The run is `open` if more of it follows. */
export interface Stretch {
  blocks: Ptr[];
  rows: number;
  /** Its first rows that an earlier window has merged. */
  skip: number;
  open: boolean;
}

/** The memory in which runs are merged. */
export interface Window {
  /** The most that its blocks may cost. */
  capacity: number;
  /** Blocks are read to its start. */
  region: Region;
  /**
   * Sorts the stretches together, as far as the first place where an open one gives out. `taken`
   * says how far that is in each. `sorted` leaves out the skipped rows, and has at most `limit`.
   */
  sort(stretches: Stretch[], limit: number): Promise<{ taken: number[]; sorted: SortedRows }>;
  /** Sorts the stretches together, and says for each row which one it has come from. */
  interleave?(stretches: Stretch[]): Promise<number[]>;
}

export interface ExternalSorter {
  schema(): Schema;
  /** The places of the columns that become folders. */
  readonly partitions?: number[];
  /** Reads the whole upload, and spills whenever memory is full. It is sound once this resolves. */
  receive(): Promise<void>;
  /** Once this resolves, no task uses its memory. */
  settle?(): Promise<void>;
  contents(): Promise<ResultContents>;
  /** Sorts the rows in memory. `last` says that no more will come. */
  sort(last: boolean): Promise<SortedRows>;
  /** Frees all but the rows of the last sort, if they are few. False if they are not. */
  keep(sorted: SortedRows): Promise<boolean>;
  clear(): Promise<void>;
  /** Once all rows are on disk, sorts again the runs whose order was not yet known, or not final. */
  mendRuns?(): Promise<void>;
  /**
   * Takes the memory above the top, once the sorter is empty. The window must allow for a cost of
   * `least`, and could use `most`, which is that of so many `rows`.
   */
  openWindow(least: number, most: number, rows: number): Promise<Window>;
}
