// What all derivations work with, and how they share a column's values out among the workers.

import { type WorkerScratch, type StepCounts, scratchAt } from "../../sort/worker-scratch.js";
import type { ClusterModel } from "../../spec/report.js";
import { type KernelCall, callEach } from "../../workers/calls.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import type { Pacer } from "../../workers/pacer.js";
import type { Region } from "../../workers/region.js";
import { type Range, shareOut } from "../../workers/scheduling.js";
import type { TaskGroup } from "../../workers/task-group.js";
import { nodeLength } from "../batch.js";
import type { Column } from "../columns.js";
import { type Terms, termsSize, writeTerms } from "../terms.js";
import type { PlannedKey } from "./plan.js";

/** A stack of regions. */
export interface KeyMemory {
  take(bytes: number): Promise<Region>;
  /** Frees all that `work` has taken, once it has ended. */
  during<Result>(work: () => Promise<Result>): Promise<Result>;
}

/** What a curve learns from, and where it says what it has learned. */
export interface CurveSample {
  /** Their numbers among the rows that are derived, in ascending order. */
  rows: number[];
  models: ClusterModel[];
}

export interface Deriving {
  sample?: CurveSample;
  tasks: TaskGroup;
  workers: WorkerScratch;
  plan: Region;
  memory: KeyMemory;
  steps: StepCounts;
  pacer: Pacer;
  /** For each key on a dictionary, its entries' ranks. */
  ranks: Map<PlannedKey, Ptr>;
  /** How many of a batch's values a share should have, if that matters. */
  shareOf?: (batch: Ptr) => number | undefined;
}

/** One node of some batches. Its values are numbered through all of them. */
export interface Values {
  batches: Ptr[];
  column: Column;
  count: number;
}

/** Some values of one batch. `first` is the number of the value `from` among all. */
export interface Share extends Range {
  batch: Ptr;
  first: number;
}

/** About a millisecond of work. */
export const TASK_VALUES = 2 ** 16;
/** Each share of a task costs as much as so many values, since its arguments are copied. */
const SHARE_COST = 256;
/** A pass over this many values takes less time than the hop to a worker. */
const FEW_VALUES = 4096;

export function valuesOf(wasm: WasmMemory, batches: Ptr[], column: Column): Values {
  const count = batches.reduce((sum, batch) => sum + nodeLength(wasm, batch, column.node), 0);
  return { batches, column, count };
}

export async function termsFor(
  { tasks, memory, ranks }: Deriving,
  keys: PlannedKey[],
): Promise<Terms> {
  const ready = keys.map((key) => ({ ...key, ranks: ranks.get(key) }));
  return writeTerms(tasks.wasm, await memory.take(termsSize(keys)), ready);
}

/** The shares of each task, in order. */
function tasksOf({ tasks: { wasm }, shareOf }: Deriving, { batches, column }: Values): Share[][] {
  const tasks: Share[][] = [];
  let [first, load] = [0, Infinity];
  for (const batch of batches) {
    const length = nodeLength(wasm, batch, column.node);
    const step = shareOf?.(batch) ?? TASK_VALUES;
    for (let from = 0; from < length; from += step) {
      const to = Math.min(length, from + step);
      if (load >= TASK_VALUES / 2) {
        tasks.push([]);
        load = 0;
      }
      tasks[tasks.length - 1].push({ batch, from, to, first });
      first += to - from;
      load += to - from + SHARE_COST;
    }
  }
  return tasks;
}

/** Makes the calls for each share on some worker. `onDone` hears each task's values and results. */
export function inShares(
  deriving: Deriving,
  values: Values,
  callsFor: (share: Share, scratch: Ptr, worker: number) => KernelCall[],
  onDone?: (range: Range, results: number[]) => void,
): Promise<void> {
  const { tasks, workers } = deriving;
  return shareOut(tasksOf(deriving, values), workers.count, async (shares, worker) => {
    const calls = shares.flatMap((share) => callsFor(share, scratchAt(workers, worker), worker));
    const results = await tasks.run(callEach, calls);
    const { first, from, to } = shares[shares.length - 1];
    onDone?.({ from: shares[0].first, to: first + to - from }, results);
  });
}

/** Makes a call for each range, and returns the results. `isLight` work may stay on this thread. */
export async function inRanges<Item extends Range>(
  { tasks, workers }: Deriving,
  ranges: Item[],
  callFor: (range: Item, scratch: Ptr, index: number) => KernelCall,
  isLight = ranges.length === 1 && ranges[0].to - ranges[0].from <= FEW_VALUES,
): Promise<number[]> {
  const results: number[] = [];
  await shareOut(ranges, workers.count, async (range, worker, index) => {
    const call = callFor(range, scratchAt(workers, worker), index);
    [results[index]] = await tasks.run(callEach, [call], isLight);
  });
  return results;
}
