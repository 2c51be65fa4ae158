// The targets, and how each is read off the results.

import { MiB } from "#ogive/limits.js";
import { DATASETS } from "../datasets.js";
import { ENGINES } from "../harness/peers.js";
import { geometricMean, median } from "../harness/race.js";
import { STATED } from "../plan.js";
import { type Case, FORCED_MODELS, NAMES, type Results } from "../results.js";
import { BASIC_SETS, SCALE_FACTOR } from "../sections/in-process.js";
import { amount, mebibytes, times } from "./format.js";

interface Target {
  target: string;
  /** The cases that it covers, as section and id. */
  cases: [section: string, id: string][];
  /** The least size for which it is stated. */
  count: number;
  value: (measured: Case) => number;
  bound: { least: number } | { most: number };
  /** Whether the geometric mean counts, and not the worst case. */
  mean?: true;
  /** Whether the case's note qualifies the figure. */
  withNote?: true;
  show?: (value: number) => string;
}

export interface Judgement {
  target: string;
  goal: string;
  /** Empty when nothing was measured. */
  figure: string;
  /** "met", "missed" or "not measured". A trial that differs from the stated one says so. */
  verdict: string;
}

const casesOf = (section: string, ids: string[]): Target["cases"] => ids.map((id) => [section, id]);
const setsOf = (group: string): string[] =>
  Object.keys(DATASETS).filter((set) => DATASETS[set].group === group);

function timePerKey({ samples, count, counts }: Case, name: string): number {
  return median(samples[name]) / (counts?.[name] ?? count);
}

/** The time per key of `name` over that of the fastest of `others`. */
const timeOver =
  (name: string, ...others: string[]) =>
  (measured: Case): number =>
    timePerKey(measured, name) / Math.min(...others.map((other) => timePerKey(measured, other)));
const speedOver =
  (name: string, ...others: string[]) =>
  (measured: Case): number =>
    1 / timeOver(name, ...others)(measured);

const BASIC = { cases: casesOf("speedup", BASIC_SETS), count: STATED.keys };
const PAPER = { cases: casesOf("columns", setsOf("paper")), count: STATED.keys };
const HARD = { cases: casesOf("hard", setsOf("hard")), count: STATED.keys };
const HTTP = { cases: casesOf("http", ["uniform"]), count: STATED.keys };

const OVER_BUDGET = {
  value: ({ bytes }: Case): number => (bytes?.peakOverIdle ?? NaN) - (bytes?.budget ?? NaN),
  bound: { most: 128 * MiB },
  show: mebibytes,
};

function tableTarget(id: string, name: string, count: number, most: number): Target {
  const target = `${name} over HTTP: time against DuckDB in-process`;
  const value = timeOver(NAMES.http, "DuckDB");
  return { target, cases: [["tables", id]], count, value, bound: { most } };
}

const TARGETS: Target[] = [
  {
    target: "Speed against `Float64Array.prototype.sort`",
    ...BASIC,
    value: speedOver(NAMES.ogive, NAMES.typedArray),
    bound: { least: 12 },
  },
  {
    target: "Speed of two workers against one",
    ...BASIC,
    value: speedOver(NAMES.ogive, NAMES.sequential),
    bound: { least: 1.7 },
  },
  {
    target: "Peak memory over idle, beyond 1.15× the upload",
    cases: casesOf("memory", BASIC_SETS),
    count: STATED.keys,
    value: ({ bytes }) => (bytes ? bytes.peakOverIdle - 1.15 * bytes.upload : NaN),
    bound: { most: 64 * MiB },
    show: mebibytes,
  },
  {
    target: "Speed against `np.sort`, geometric mean of the 14 sets",
    ...PAPER,
    value: speedOver(NAMES.ogive, "NumPy"),
    bound: { least: 1.3 },
    mean: true,
  },
  {
    target: "Speed against `np.sort`, on every set",
    ...PAPER,
    value: speedOver(NAMES.ogive, "NumPy"),
    bound: { least: 0.7 },
  },
  {
    target: "Speed against the best of Polars, DuckDB and pyarrow, geometric mean",
    ...PAPER,
    value: speedOver(NAMES.ogive, ...ENGINES),
    bound: { least: 3 },
    mean: true,
  },
  {
    target: "Time of `auto` against the best forced model, on every set",
    cases: [...PAPER.cases, ...HARD.cases],
    count: STATED.keys,
    value: timeOver(NAMES.ogive, ...FORCED_MODELS),
    bound: { most: 1.15 },
  },
  {
    target: "Time on every hard distribution against uniform",
    ...HARD,
    value: timeOver(NAMES.ogive, NAMES.uniform),
    bound: { most: 2.5 },
  },
  {
    target: "Uniform float64 over HTTP: time against the floor",
    ...HTTP,
    value: timeOver(NAMES.http, NAMES.floor),
    bound: { most: 1.8 },
  },
  {
    target:
      "Uniform float64 over HTTP: time against the best of Polars, DuckDB and pyarrow in-process",
    ...HTTP,
    value: timeOver(NAMES.http, ...ENGINES),
    bound: { most: 1 },
  },
  tableTarget("flights-1", "Flights by one key", STATED.flightRows, 0.8),
  tableTarget("flights-3", "Flights by three keys", STATED.flightRows, 0.8),
  tableTarget("urls", "Strings", STATED.urlRows, 1),
  {
    target: "Time per key at 2×10⁸ against 2×10⁷",
    cases: [["scale", "uniform"]],
    count: SCALE_FACTOR * STATED.keys,
    value: timeOver(NAMES.ogive, NAMES.tenth),
    bound: { most: 1.4 },
  },
  {
    target: "1,000-key jobs: requests a second against a Fastify echo",
    cases: [["small", "uniform"]],
    count: 0,
    value: speedOver(NAMES.http, NAMES.echo),
    bound: { least: 0.5 },
  },
  {
    target: "At ten times the budget: peak memory over idle, beyond the budget",
    cases: casesOf("spill", ["uniform", "payload"]),
    count: 0,
    ...OVER_BUDGET,
  },
  {
    target: "At ten times the budget: time per key against the same job in memory",
    cases: [["spill", "uniform"]],
    count: 0,
    value: timeOver(NAMES.spilling, NAMES.http),
    bound: { most: 3 },
  },
  {
    target: "At ten times the budget: a table's time against DuckDB under the same limit",
    cases: [["spill", "payload"]],
    count: 0,
    value: timeOver(NAMES.spilling, "DuckDB"),
    withNote: true,
    bound: { most: 1 },
  },
  {
    target: "A verified 6 GB upload: peak memory over idle, beyond the budget",
    cases: [["huge", "uniform"]],
    count: STATED.hugeBytes / 8,
    ...OVER_BUDGET,
  },
];

function judgeOne({ sections, machine }: Results, rule: Target): Judgement {
  const { target, bound, show = times } = rule;
  const goal = "least" in bound ? `at least ${show(bound.least)}` : `at most ${show(bound.most)}`;
  const cases = rule.cases.flatMap(([section, id]) => sections[section]?.[id] ?? []);
  if (cases.length === 0) return { target, goal, figure: "", verdict: "not measured" };

  const values = cases.map(rule.value);
  const worst = "least" in bound ? Math.min(...values) : Math.max(...values);
  const value = rule.mean ? geometricMean(values) : worst;
  const met = "least" in bound ? value >= bound.least : value <= bound.most;
  const where =
    rule.mean || cases.length === 1 ? "" : ` at worst, on ${cases[values.indexOf(worst)]?.label}`;

  const smallest = Math.min(...cases.map(({ count }) => count));
  const differences = [
    smallest < rule.count && `at only ${amount(smallest)}`,
    cases.length < rule.cases.length && `on ${cases.length} of ${rule.cases.length} cases`,
    machine.threads !== STATED.threads && `with threads=${machine.threads}`,
  ].filter(Boolean);
  const remark = rule.withNote && cases[0].note ? `; ${cases[0].note}` : "";
  const trial = differences.length > 0 ? ` (${differences.join(", ")})` : "";
  return {
    target,
    goal,
    figure: show(value) + where + remark,
    verdict: (met ? "met" : "missed") + trial,
  };
}

export function judge(results: Results): Judgement[] {
  return TARGETS.map((target) => judgeOne(results, target));
}
