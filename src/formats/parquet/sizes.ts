// How much of a Parquet file is decoded or encoded at a time, under a budget.

import { GiB, KiB, MiB } from "../../spec/limits.js";

export interface Sizes {
  /** The most memory that a worker's workspace may have. */
  workspace: number;
  /** The largest page, once it is decompressed. */
  page: number;
  /** What one task decodes, and what that may grow to where it would spare large pages a second reading. */
  part: number;
  largePart: number;
  /** The most that the parts of one batch come to. */
  batch: number;
  /** The most that strings may take as dictionaries, if the result is to keep them so. */
  dictionaries: number;
  /** The most of a result's rows, as a batch holds them, that make one row group. */
  group: number;
  /** For the tasks of one kind that a job has under way, unless it has only one. */
  underWay: number;
}

function within(least: number, bytes: number, most: number): number {
  return Math.floor(Math.max(least, Math.min(bytes, most)));
}

export function sizesFor(budget: number): Sizes {
  const workspace = Math.min(budget + 64 * MiB, 2 * GiB);
  return {
    workspace,
    page: Math.floor(workspace / 4),
    part: within(512 * KiB, budget / 32, 4 * MiB),
    largePart: within(512 * KiB, budget / 24, 128 * MiB),
    batch: within(512 * KiB, budget / 6, 256 * MiB),
    dictionaries: Math.floor(budget / 16),
    group: within(MiB, budget / 16, 256 * MiB),
    underWay: within(8 * MiB, budget / 2, Infinity),
  };
}
