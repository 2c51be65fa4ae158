// How much of a Parquet file is decoded or encoded at a time, under a budget.

import { GiB, KiB, MiB } from "../../spec/limits.js";

export interface Sizes {
  /** The most memory that one instance of the library may have. */
  library: number;
  /** The largest page, once it is decompressed. */
  page: number;
  /** What one task decodes, and what that may grow to where it would spare large pages a second reading. */
  split: number;
  largeSplit: number;
  /** The most of a result's rows, in Arrow's layout, that make one row group. */
  group: number;
  /** For all the tasks that a job has under way, unless it has only one. */
  underWay: number;
  /** Counted beside the tasks, for the library's code and for freed buffers that the allocator keeps. */
  standing: number;
}

function within(least: number, bytes: number, most: number): number {
  return Math.floor(Math.max(least, Math.min(bytes, most)));
}

export function sizesFor(budget: number): Sizes {
  const library = Math.min(budget + 64 * MiB, 2 * GiB);
  return {
    library,
    page: Math.floor(library / 4),
    split: within(512 * KiB, budget / 32, 4 * MiB),
    largeSplit: within(512 * KiB, budget / 24, 128 * MiB),
    group: within(MiB, budget / 16, 256 * MiB),
    underWay: within(8 * MiB, budget / 2, Infinity),
    standing: within(0, budget / 8, 32 * MiB),
  };
}
