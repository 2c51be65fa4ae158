// Starts to partition a column while it is still arriving, with a model trained on its beginning.
// If the rest turns out otherwise, some buckets are large and take one more step, as after any
// poor guess.

import { type ValueOrder, addSteps, configureScratch } from "../../sort/worker-scratch.js";
import { type Region, sizeOf } from "../../workers/region.js";
import { KeySort } from "../../sort/key-sort.js";
import { Progress } from "../../workers/scheduling.js";
import { scratchSize } from "../memory/estimates.js";
import { takeScratch } from "../memory/scratch.js";
import type { JobContext, SortedRows } from "../external-sorter.js";
import { sortedValues, workloadOf } from "./values.js";

/** The beginning is this share of the keys, if that is over the least. */
const BEGINNING_SHARE = 1 / 16;
/** A slower upload would gain little, and all its memory would be claimed for long. */
const MAX_MS_PER_MILLION_KEYS = 100;
/** Two samples of this size from one distribution are this far apart once in a thousand times. */
const DRIFT_SAMPLE = 512;
const MAX_DRIFT = 0.125;

/** The keys of `total` after which to try a head start. Infinity if the job cannot use one. */
export function beginningOf(
  { resources, options, negotiation }: JobContext,
  { width }: ValueOrder,
  total: number,
): number {
  const least = resources.tasks.tuning.headStartKeys;
  const plain = options.model === "auto" && options.limit >= total && !negotiation.needsFinite;
  const suits = plain && width >= 4 && total >= 4 * least;
  return suits ? Math.max(least, total * BEGINNING_SHARE) : Infinity;
}

/**
 * Whether the first and last quarter of the keys look alike, by the Kolmogorov-Smirnov distance.
 * Keys that drift, are sorted or are all equal are better judged once all are here.
 */
function looksSteady(keyAt: (index: number) => bigint, count: number): boolean {
  const step = Math.floor(count / 4 / DRIFT_SAMPLE);
  const [early, late] = [0, count - step * DRIFT_SAMPLE].map((from) =>
    BigInt64Array.from({ length: DRIFT_SAMPLE }, (_, at) => keyAt(from + at * step)).sort(),
  );
  const margin = MAX_DRIFT * DRIFT_SAMPLE;
  const close = (a: BigInt64Array, b: BigInt64Array): boolean =>
    a.subarray(0, -margin).every((key, at) => key <= b[at + margin]);
  return early[0] !== early.at(-1) && close(early, late) && close(late, early);
}

export interface Beginning {
  /** The last region. It holds the `count` keys. */
  region: Region;
  count: number;
  total: number;
  /** How long the `count` keys took to arrive. */
  ms: number;
  /** Reads the other keys into their places, and tells how many are there in all. */
  readRest: (advance: (count: number) => void) => Promise<void>;
}

/** Resolves once the whole column is here, or at once with undefined, having changed nothing. */
export async function headStart(
  context: JobContext,
  order: ValueOrder,
  { region, count, total, ms, readRest }: Beginning,
): Promise<SortedRows | undefined> {
  const { resources } = context;
  const { memory, wasm, tasks, job } = resources;
  const [keys, size, { width }] = [region.ptr, sizeOf(region), order];
  const workload = workloadOf(context, total, width);
  const fast = ms <= (MAX_MS_PER_MILLION_KEYS * count) / 1e6;
  if (!fast || !memory.tryReserve(total * width - size + scratchSize(workload))) return undefined;

  await memory.resize(region, total * width);
  const { workers } = await takeScratch(memory, workload);
  configureScratch(wasm, workers, order);
  if (!looksSteady((at) => wasm.kernel.keyAt(workers.lead, keys + at * width), count)) {
    region.end = keys + size;
    memory.freeFrom(region.end);
    return undefined;
  }

  const arrival = new Progress(readRest);
  const progress = new Progress(async (advance) => {
    const all = { keys, count: total, limit: total, trace: job.trace, advance };
    await new KeySort(tasks, workers, width).sortArriving(all, count, arrival);
    addSteps(wasm, workers, job.trace.steps);
  });
  // A worker's death ends the job now, and not once the upload is done.
  progress.done.catch((error: unknown) => job.abort(error));
  await arrival.done;
  return sortedValues(resources, { keys, from: 0, to: total, width, progress });
}
