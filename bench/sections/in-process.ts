// The sort alone, on keys that are already in memory.

import type { Contender } from "../harness/race.js";
import { keysInSet } from "../plan.js";
import { FORCED_MODELS, NAMES } from "../results.js";
import {
  type Bench,
  type Column,
  LEAST_RUNS,
  type Section,
  columnPeers,
  inProcess,
  makeColumn,
  raceColumn,
  setsIn,
  typedArraySort,
} from "./bench.js";

export const BASIC_SETS = ["uniform", "normal"];
export const SCALE_FACTOR = 10;

function forced(bench: Bench, column: Column): Contender[] {
  return FORCED_MODELS.map((model) => inProcess(bench, model, column, { model }));
}

function sequential(bench: Bench, column: Column): Contender {
  return inProcess(bench, NAMES.sequential, column, { threads: 1 });
}

/** All workers against one, and against the sort that JavaScript comes with. */
export const speedup: Section = async function* (bench) {
  for (const set of BASIC_SETS.filter(bench.wants)) {
    const column = makeColumn(bench, set, bench.plan.basicKeys);
    const ours = [inProcess(bench, NAMES.ogive, column), sequential(bench, column)];
    for (const { run } of ours) await run();
    const all = [...ours, typedArraySort(column)];
    yield [set, await raceColumn(bench, column, all, { warmUp: false })];
  }
};

async function columnContenders(bench: Bench, set: string, column: Column): Promise<Contender[]> {
  const forcedSequential = FORCED_MODELS.map((model) => ({
    ...inProcess(bench, `${model}, 1 worker`, column, { model, threads: 1 }),
    leastRuns: 1,
  }));
  const [numpy, ...engines] = await columnPeers(bench, ["NumPy", "Polars", "DuckDB"], column);
  const { slowPeerKeys } = bench.plan;
  const fewer = slowPeerKeys < column.keys.length ? makeColumn(bench, set, slowPeerKeys) : column;
  return [
    inProcess(bench, NAMES.ogive, column),
    ...forced(bench, column),
    sequential(bench, column),
    ...forcedSequential,
    { ...numpy, leastRuns: LEAST_RUNS },
    ...engines,
    typedArraySort(fewer),
    ...(await columnPeers(bench, ["pyarrow"], fewer)),
  ];
}

/** The paper's 14 sets: every model, parallel and sequential, beside every peer. */
export const columns: Section = async function* (bench) {
  const { plan } = bench;
  for (const [index, set] of setsIn(bench, "paper").entries()) {
    const column = makeColumn(bench, set, keysInSet(plan, set));
    const contenders = await columnContenders(bench, set, column);
    // Code and allocators stay warm from one set to the next.
    const rules = { allowanceMs: plan.allowanceMs, warmUp: index === 0 };
    yield [set, await raceColumn(bench, column, contenders, rules)];
  }
};

/** Distributions that mislead a learned model, each in turns with uniform keys. */
export const hard: Section = async function* (bench) {
  let uniform: Column | undefined;
  for (const set of setsIn(bench, "hard")) {
    const warmUp = !uniform;
    uniform ??= makeColumn(bench, "uniform", bench.plan.keys);
    const column = makeColumn(bench, set, bench.plan.keys);
    const contenders = [
      inProcess(bench, NAMES.ogive, column),
      ...forced(bench, column),
      inProcess(bench, NAMES.uniform, uniform),
    ];
    yield [set, await raceColumn(bench, column, contenders, { warmUp })];
  }
};

/** Ten times the keys, in turns with the usual number. */
export const scale: Section = async function* (bench) {
  if (!bench.wants("uniform")) return;
  const large = makeColumn(bench, "uniform", SCALE_FACTOR * bench.plan.keys);
  const usual = makeColumn(bench, "uniform", bench.plan.keys);
  const contenders = [inProcess(bench, NAMES.tenth, usual), inProcess(bench, NAMES.ogive, large)];
  await contenders[0].run();
  yield [
    "uniform",
    await raceColumn(bench, large, contenders, { runs: LEAST_RUNS, warmUp: false }),
  ];
};
