// Sorts packed values where they lie, and hands them out while later buckets are still sorting.

import { dropsRows } from "../../formats/keys.js";
import type { PackedValues } from "../../formats/writer.js";
import { MiB } from "../../spec/limits.js";
import { KeySort, type KeySortJob } from "../../sort/key-sort.js";
import {
  type WorkerScratch,
  type ValueOrder,
  addSteps,
  configureScratch,
} from "../../sort/worker-scratch.js";
import { SMALL_INPUT } from "../../sort/layout.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { type Region, sizeOf } from "../../workers/region.js";
import { Progress, type Range, cut } from "../../workers/scheduling.js";
import type { KeyOrder } from "../../table/columns.js";
import { type Workload, valueBlockBytes } from "../memory/estimates.js";
import { takeScratch } from "../memory/scratch.js";
import type { JobOptions } from "../options.js";
import type { Resources } from "../resources.js";
import type { Block, JobContext, SortedRows } from "../external-sorter.js";

/** What is sent, and what is written to disk, at a time. */
const PIECE_BYTES = MiB;
const WRITE_BYTES = 4 * MiB;

export interface PackedType {
  kind: string;
  width: number;
  /** The smallest value is a null. */
  temporal?: boolean;
}

/** How to order a lone column in place, or undefined if it has to be sorted as a table. */
export function inPlaceOrder(
  { kind, width, temporal }: PackedType,
  { descending, nullsFirst, nansFirst }: KeyOrder,
  options: JobOptions,
): ValueOrder | undefined {
  const { indices, model } = options;
  if (indices || dropsRows(options) || width > 8) return undefined;
  if (kind !== "signed" && kind !== "unsigned" && kind !== "float") return undefined;
  // Narrow values are counted, which is the radix sort, and has no place for NaNs.
  if (width < 4 && (kind === "float" || model === "rmi" || model === "tree")) return undefined;
  if (kind === "float") return { kind, width, descending, special: nansFirst ? "first" : "last" };
  const special = nullsFirst ? "first" : "last";
  return { kind, width, descending, special: temporal ? special : undefined };
}

export function workloadOf(
  { resources, options }: JobContext,
  count: number,
  width: number,
): Workload {
  // Counting narrow values takes a whole scratch area, however few they are.
  const keys = width < 4 ? Math.max(count, SMALL_INPUT + 1) : count;
  const { threads, tuning } = resources.tasks;
  return { keys, bytes: count * width, threads, tuning, model: options.model };
}

export function startSort(
  { tasks, wasm, job }: Resources,
  workers: WorkerScratch,
  order: ValueOrder,
  { keys, count, limit, trace }: KeySortJob,
): Progress {
  return new Progress(async (advance) => {
    if (limit === 0) return;
    configureScratch(wasm, workers, order);
    await new KeySort(tasks, workers, order.width).sort({ keys, count, limit, trace, advance });
    addSteps(wasm, workers, job.trace.steps);
  });
}

/** The values [from, to) of a sort that may still be running. */
export interface SortingValues extends Range {
  keys: Ptr;
  width: number;
  progress: Progress;
}

async function* inOrder(
  { keys, from, to, width, progress }: SortingValues,
  bytes: number,
): AsyncGenerator<PackedValues> {
  do {
    const next = Math.min(to, from + Math.floor(bytes / width));
    await (next < to ? progress.reach(next) : progress.done);
    yield { values: keys + from * width, bytes: (next - from) * width, rows: next - from };
    from = next;
  } while (from < to);
}

async function* blocksInOrder(sorting: SortingValues, blockRows: number): AsyncGenerator<Block[]> {
  const { width } = sorting;
  for await (const { values, rows } of inOrder(sorting, WRITE_BYTES)) {
    yield cut(rows, blockRows).map(({ from, to }) => ({
      ptr: values + from * width,
      bytes: (to - from) * width,
      rows: to - from,
      cost: (to - from) * width,
    }));
  }
}

export function sortedValues(resources: Resources, sorting: SortingValues): SortedRows {
  const { memory, settings, tasks } = resources;
  return {
    rows: sorting.to - sorting.from,
    blocks: () =>
      blocksInOrder(sorting, valueBlockBytes(memory.capacity, tasks.tuning) / sorting.width),
    pieces: () => inOrder(sorting, Math.min(PIECE_BYTES, settings.maxBatch)),
  };
}

/** Sorts values as far as the job's limit, with scratch memory from above the top. */
export async function sortPacked(
  context: JobContext,
  order: ValueOrder,
  values: Region,
): Promise<SortedRows> {
  const { resources, options } = context;
  const [keys, count, { width }] = [values.ptr, sizeOf(values) / order.width, order];
  const { workers } = await takeScratch(resources.memory, workloadOf(context, count, width));
  const limit = Math.min(count, options.limit);
  const { trace } = resources.job;
  const progress = startSort(resources, workers, order, { keys, count, limit, trace });
  return sortedValues(resources, { keys, from: 0, to: limit, width, progress });
}
