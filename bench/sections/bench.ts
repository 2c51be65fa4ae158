// What every section works with.

import type { ModelChoice } from "#ogive/sort/worker-scratch.js";
import { below, random } from "../data/random.js";
import type { Dataset, Keys } from "../datasets.js";
import { ColumnCheck } from "../harness/column-check.js";
import type { Peers } from "../harness/peers.js";
import { type Contender, type Rules, type Samples, race, timed, within } from "../harness/race.js";
import type { KeySorter } from "../harness/sorter.js";
import type { Plan } from "../plan.js";
import { type Case, NAMES } from "../results.js";

export const SEED = 1;
/** Ogive's own figures are medians of at least this many runs. */
export const LEAST_RUNS = 3;
/** A section with few cases can afford to time each contender this many times as long. */
const LONG_ALLOWANCE = 3;

/** One run that takes longer is given up, where a case may fail and the rest go on. */
export const DEADLINE_MS = 60_000;

export interface Bench {
  plan: Plan;
  threads: number;
  scratch: string;
  /** A built checkout of another commit. */
  baseline?: string;
  datasets: Record<string, Dataset>;
  /** Whether `--sets` leaves this case in. */
  wants: (id: string) => boolean;
  /** Each is started when first asked for. */
  sorter: () => KeySorter;
  peers: () => Promise<Peers>;
  progress: (text: string) => void;
}

/** Measures its cases one by one, and yields each with its id. */
export type Section = (bench: Bench) => AsyncIterable<Measured> | Iterable<Measured>;
type Measured = [id: string, measured: Case];

export interface Column {
  label: string;
  keys: Keys;
  check: ColumnCheck;
  /** What `auto` decided, once it has run. */
  decision?: string;
}

export function setsIn(bench: Bench, group: Dataset["group"]): string[] {
  const sets = Object.keys(bench.datasets);
  return sets.filter((set) => bench.datasets[set].group === group && bench.wants(set));
}

export function makeColumn(bench: Bench, set: string, count: number): Column {
  const dataset = bench.datasets[set];
  bench.progress(`${dataset.label}: generating`);
  return columnOf(dataset.label, dataset.generate(count, SEED));
}

export function fewValues({ plan }: Bench): Column {
  const next = random(SEED);
  const values = Float64Array.from({ length: 3000 }, next);
  const keys = new Float64Array(plan.keys).map(() => values[below(next, values.length)]);
  return columnOf("Draws from 3,000 values", keys);
}

export function columnOf(label: string, keys: Keys): Column {
  return { label, keys, check: new ColumnCheck(keys) };
}

export function raceOn(
  { plan, progress }: Bench,
  label: string,
  contenders: Contender[],
  rules: Partial<Rules> = {},
): Promise<Samples> {
  const onRun = (name: string): void => progress(`${label}: ${name}`);
  const allowanceMs = plan.allowanceMs * LONG_ALLOWANCE;
  return race(contenders, { runs: plan.runs, allowanceMs, warmUp: true, onRun, ...rules });
}

/** As `raceOn`, but a wrong or overdue run ends only this case. The caller must end its servers. */
export async function raceOrFail(
  bench: Bench,
  label: string,
  contenders: Contender[],
  rules?: Partial<Rules>,
): Promise<Pick<Case, "samples" | "failure">> {
  const bounded = contenders.map((contender) => ({
    ...contender,
    run: () => within(DEADLINE_MS, Promise.resolve(contender.run())),
  }));
  try {
    return { samples: await raceOn(bench, label, bounded, rules) };
  } catch (error) {
    return { samples: {}, failure: (error as Error).message };
  }
}

export async function raceColumn(
  bench: Bench,
  column: Column,
  contenders: Contender[],
  rules?: Partial<Rules>,
): Promise<Case> {
  const samples = await raceOn(bench, column.label, contenders, rules);
  const count = column.keys.length;
  const counts: Case["counts"] = {};
  for (const other of contenders)
    if (other.count && other.count !== count) counts[other.name] = other.count;
  return { label: column.label, count, counts, samples, note: column.decision };
}

export function inProcess(
  bench: Bench,
  name: string,
  column: Column,
  { model = "auto", threads = bench.threads }: { model?: ModelChoice; threads?: number } = {},
): Contender {
  const run = async (): Promise<number> => {
    const { ms, keys, decision } = await bench.sorter().sort(column.keys, model, threads);
    column.check.verify(keys);
    if (model === "auto") column.decision = decision;
    return ms;
  };
  const leastRuns = threads === bench.threads ? bench.plan.runs : LEAST_RUNS;
  return { name, run, leastRuns, count: column.keys.length };
}

/** Sorts a copy of the column in place, on this thread. */
export function onThisThread<Kind extends Keys>(
  name: string,
  { keys, check }: Column & { keys: Kind },
  sort: (keys: Kind) => unknown,
): Contender {
  const run = async (): Promise<number> => {
    const copy = keys.slice() as Kind;
    const [ms] = await timed(() => sort(copy));
    check.verify(copy);
    return ms;
  };
  return { name, run, count: keys.length };
}

export function typedArraySort(column: Column): Contender {
  return onThisThread(NAMES.typedArray, column, (keys: Keys) => keys.sort());
}

/** Loads the column into Python. These must run after a contender from this process. */
export async function columnPeers(
  bench: Bench,
  names: string[],
  { keys, check }: Column,
): Promise<Contender[]> {
  const peers = await bench.peers();
  await peers.loadColumn(keys, names);
  return names.map((name) => ({
    name,
    count: keys.length,
    run: async () => {
      const { ms, crc } = await peers.sortColumn(name);
      check.verifyCrc(crc);
      return ms;
    },
  }));
}
