// The tables and charts that are made from the results, each under the name of its region.

import { ARROW_ENGINES, ENGINES } from "../harness/peers.js";
import { geometricMean, median, sum } from "../harness/race.js";
import { type Case, FORCED_MODELS, NAMES, type Results } from "../results.js";
import { SERIAL_PHASES } from "../sections/phases.js";
import type { Bar, Chart } from "./chart.js";
import { amount, figure, markdownTable, mebibytes, times } from "./format.js";
import { judge } from "./judge.js";
import { type Ratio, runOver, sizeOver, timeOver, timeOverPeers } from "./ratios.js";
import { shapesTable } from "./shapes.js";

interface Unit {
  name: string;
  of: (sample: number, count: number) => number;
}

const KEY_RATE: Unit = {
  name: "Million keys a second; more is better",
  of: (ms, count) => count / ms / 1000,
};
const REQUEST_RATE: Unit = {
  name: "Requests a second; more is better",
  of: (ms, count) => (1000 * count) / ms,
};
const TIME: Unit = { name: "Milliseconds; less is better", of: (ms) => ms };
const KEY_TIME: Unit = { name: "Nanoseconds for a key", of: (ms, count) => (1e6 * ms) / count };
const ERROR: Unit = {
  name: "Summed distance from perfect pivots; less is better",
  of: (error) => error,
};

interface View {
  title: string;
  section: string;
  unit: Unit;
  /** All of them by default. */
  contenders?: string[];
  /** The heading under which the cases' notes are shown. */
  notes?: string;
  /** Further columns, by heading. */
  ratios?: Record<string, Ratio>;
  showRatio?: (ratio: number) => string;
  chart?: true;
}

const MODELS = [NAMES.ogive, ...FORCED_MODELS];
const COLUMN_RIVALS = [NAMES.ogive, "NumPy", ...ENGINES, NAMES.typedArray];
const SEQUENTIAL = [NAMES.sequential, ...FORCED_MODELS.map((model) => `${model}, 1 worker`)];
const CHOICE = "`auto` chose";
const AGAINST_FASTEST = {
  "Against the fastest peer": timeOverPeers(NAMES.http),
  "The same, with curl": timeOverPeers(NAMES.curl),
};

const VIEWS: Record<string, View> = {
  speedup: { title: "Workers", section: "speedup", unit: KEY_RATE },
  columns: {
    title: "Sorting a column in memory",
    section: "columns",
    unit: KEY_RATE,
    contenders: COLUMN_RIVALS,
    chart: true,
  },
  models: {
    title: "Ogive's own choice beside each forced model",
    section: "columns",
    unit: KEY_RATE,
    contenders: MODELS,
    notes: CHOICE,
    chart: true,
  },
  sequential: {
    title: "The models on one worker",
    section: "columns",
    unit: KEY_RATE,
    contenders: SEQUENTIAL,
  },
  hard: {
    title: "Distributions that mislead a model",
    section: "hard",
    unit: KEY_RATE,
    notes: CHOICE,
    chart: true,
  },
  phases: {
    title: "The phases of a sort on eight lanes",
    section: "phases",
    unit: KEY_TIME,
    ratios: {
      Serial: ({ samples }) =>
        sum(SERIAL_PHASES.map((phase) => median(samples[phase]))) /
        sum(Object.values(samples).map(median)),
    },
    showRatio: (share) => `${figure(100 * share)}%`,
  },
  scale: { title: "Ten times the keys", section: "scale", unit: KEY_RATE },
  http: {
    title: "A column over HTTP and back, beside peers in-process",
    section: "http",
    unit: TIME,
    chart: true,
  },
  tables: {
    title: "Tables over HTTP and back, beside peers in-process",
    section: "tables",
    unit: TIME,
    ratios: {
      "Against the better, Arrow to Arrow": timeOver(NAMES.http, ...ARROW_ENGINES),
      "Against the floor": timeOver(NAMES.http, NAMES.floor),
    },
    chart: true,
  },
  "no-server": {
    title: "With no server",
    section: "no-server",
    unit: TIME,
    ratios: {
      Ratio: (measured) => {
        const rivals = Object.keys(measured.samples).filter((name) => name !== NAMES.ogive);
        return timeOver(NAMES.ogive, ...rivals)(measured);
      },
    },
  },
  orders: {
    title: "Other orders over HTTP and back, beside peers in-process",
    section: "orders",
    unit: TIME,
    ratios: {
      Ratio: (measured) =>
        (NAMES.plain in measured.samples
          ? timeOver(NAMES.http, NAMES.plain)
          : timeOverPeers(NAMES.http))(measured),
    },
  },
  text: {
    title: "Text from file to file",
    section: "text",
    unit: TIME,
    ratios: AGAINST_FASTEST,
    chart: true,
  },
  "text-spill": {
    title: "Text of ten times the memory budget",
    section: "text-spill",
    unit: TIME,
    ratios: AGAINST_FASTEST,
    notes: "Note",
  },
  parquet: {
    title: "Parquet from file to file",
    section: "parquet",
    unit: TIME,
    ratios: {
      "Against DuckDB": timeOver(NAMES.http, "DuckDB"),
      "Size against DuckDB's": sizeOver(NAMES.http, "DuckDB"),
    },
    notes: "Note",
  },
  baseline: {
    title: "Against another commit",
    section: "baseline",
    unit: TIME,
    ratios: { Ratio: runOver(NAMES.http, NAMES.baseline) },
    notes: "Note",
  },
  "baseline-sort": {
    title: "The sort against another commit's",
    section: "baseline-sort",
    unit: TIME,
    ratios: { Ratio: runOver(NAMES.ogive, NAMES.baseline) },
  },
  growth: {
    title: "Ten times as much",
    section: "growth",
    unit: TIME,
    ratios: { Ratio: runOver(NAMES.http, NAMES.tenth) },
    notes: "Note",
  },
  small: { title: "Small jobs", section: "small", unit: REQUEST_RATE },
  spill: { title: "Ten times the memory budget", section: "spill", unit: TIME, notes: "Note" },
  huge: { title: "One very large upload", section: "huge", unit: TIME },
  pivots: { title: "Pivot quality", section: "pivots", unit: ERROR, notes: "In the paper" },
  paper: { title: "The paper's algorithms", section: "paper", unit: KEY_RATE },
};

function casesIn({ sections }: Results, section: string): Case[] {
  return Object.values(sections[section] ?? {});
}

function contendersIn(view: View, cases: Case[]): string[] {
  return view.contenders ?? [...new Set(cases.flatMap(({ samples }) => Object.keys(samples)))];
}

function barOf(measured: Case, series: string, unit: Unit): Bar | undefined {
  const { samples, counts } = measured;
  if (!(series in samples)) return undefined;
  const count = counts?.[series] ?? measured.count;
  const values = samples[series].map((sample) => unit.of(sample, count));
  const spread: Bar["spread"] =
    values.length > 1 ? [Math.min(...values), Math.max(...values)] : undefined;
  return {
    series: headingOf([measured], series),
    value: unit.of(median(samples[series]), count),
    spread,
  };
}

/** Names a contender, with its own size if it had one. */
function headingOf(cases: Case[], name: string): string {
  const count = cases[0].counts?.[name];
  return count ? `${name} (${amount(count)})` : name;
}

function meanRate(cases: Case[], series: string): number {
  return geometricMean(cases.map((measured) => barOf(measured, series, KEY_RATE)?.value ?? NaN));
}

function sizesOf(cases: Case[]): string {
  const counts = [...new Set(cases.map(({ count }) => count))].sort((a, b) => a - b);
  return counts.map(amount).join(" or ");
}

function viewTable(view: View, cases: Case[]): string {
  const names = contendersIn(view, cases);
  const cell = (bar: Bar | undefined): string =>
    bar ? `${figure(bar.value)} (${bar.spread?.map(figure).join("–") ?? "1 run"})` : "";
  const ratios = Object.entries(view.ratios ?? {});
  const rows = cases.map((measured) => [
    measured.label,
    amount(measured.count),
    ...names.map((name) => cell(barOf(measured, name, view.unit))),
    ...ratios.map(([, ratio]) =>
      measured.failure ? "**failed**" : (view.showRatio ?? times)(ratio(measured)),
    ),
    measured.failure ?? measured.note ?? "",
  ]);
  if (view.unit === KEY_RATE && cases.length > 2) {
    rows.push([
      "**Geometric mean**",
      "",
      ...names.map((name) => `**${figure(meanRate(cases, name))}**`),
      "",
    ]);
  }
  const table = [
    [
      "Case",
      "Size",
      ...names.map((name) => headingOf(cases, name)),
      ...ratios.map(([heading]) => heading),
      view.notes ?? "",
    ],
    ...rows,
  ];
  return `${view.unit.name}.\n\n${markdownTable(view.notes ? table : table.map((row) => row.slice(0, -1)))}`;
}

function memoryTable(results: Results): string | undefined {
  const rows = ["memory", "spill", "text", "text-spill", "parquet", "huge"]
    .flatMap((section) => casesIn(results, section))
    .flatMap(({ label, bytes }) => {
      if (!bytes) return [];
      const { upload, budget, peakOverIdle, spilled = 0 } = bytes;
      const limit = budget === undefined ? "default" : mebibytes(budget);
      return [[label, mebibytes(upload), limit, mebibytes(peakOverIdle), mebibytes(spilled)]];
    });
  if (rows.length === 0) return undefined;
  return markdownTable([["Case", "Upload", "Budget", "Peak over idle", "Spilled"], ...rows]);
}

function machineTable({ command, machine, peers, sections }: Results): string {
  const cases = Object.values(sections).flatMap((section) => Object.values(section ?? {}));
  const versions = Object.entries({ Node: machine.node, ...peers?.versions });
  const numpy = (peers?.numpy ?? []).map(({ setup, simd, keys, ms }, place) => [
    `NumPy, ${setup}`,
    `${figure(KEY_RATE.of(ms, keys))} million keys a second in a short probe, using ${simd}` +
      (place === 0 ? "; this one is raced" : ""),
  ]);
  return markdownTable([
    ["Command", `\`${command}\``],
    ["Measured", [...new Set(cases.map(({ source }) => source))].sort().join("; ")],
    ["Machine", `${machine.cpu}, ${machine.cores} cores, ${machine.memory}, ${machine.system}`],
    ["Threads", `${machine.threads}, for Ogive and for each peer that can use them`],
    ["Versions", versions.map((version) => version.join(" ")).join(", ")],
    ...numpy,
  ]);
}

function targetsTable(results: Results): string {
  const rows = judge(results).map(({ target, goal, figure, verdict }) => [
    target,
    goal,
    figure,
    verdict.replace("missed", "**missed**"),
  ]);
  return markdownTable([["Target", "Goal", "Measured", "Verdict"], ...rows]);
}

export interface Region {
  title: string;
  /** Absent when its section has not been measured. */
  markdown?: string;
}

export function regionsOf(results: Results): Record<string, Region> {
  const regions: Record<string, Region> = {
    machine: { title: "Machine", markdown: machineTable(results) },
    targets: { title: "Targets", markdown: targetsTable(results) },
    memory: { title: "Memory", markdown: memoryTable(results) },
    shapes: { title: "Costly shapes", markdown: shapesTable(casesIn(results, "shapes")) },
  };
  for (const [name, view] of Object.entries(VIEWS)) {
    const cases = casesIn(results, view.section);
    const chart = view.chart ? `![${view.title}](charts/${name}.svg)\n\n` : "";
    const markdown = cases.length > 0 ? chart + viewTable(view, cases) : undefined;
    regions[name] = { title: view.title, markdown };
  }
  return regions;
}

export function chartsOf(results: Results): Record<string, Chart> {
  const { cpu, threads } = results.machine;
  const where = `${threads} threads on ${cpu}`;
  const charts: Record<string, Chart> = {};
  for (const [name, view] of Object.entries(VIEWS)) {
    const cases = casesIn(results, view.section);
    if (!view.chart || cases.length === 0) continue;
    const groups = cases.map((measured) => ({
      label: measured.label,
      bars: contendersIn(view, cases).flatMap((series) => barOf(measured, series, view.unit) ?? []),
    }));
    const size = ["tables", "text"].includes(view.section) ? "" : ` ${sizesOf(cases)} keys.`;
    charts[name] = { title: view.title, subtitle: `${view.unit.name}.${size} ${where}.`, groups };
  }
  const sets = casesIn(results, "columns");
  if (sets.length > 0) {
    const bars = [...COLUMN_RIVALS, NAMES.sequential]
      .map((series) => ({ series: headingOf(sets, series), value: meanRate(sets, series) }))
      .sort((a, b) => b.value - a.value);
    charts.headline = {
      title: `Sorting ${sizesOf(sets)} 64-bit keys in memory, in million keys a second`,
      subtitle: `Geometric mean of ${sets.length} data sets. ${where}; NumPy and TypedArray use one.`,
      groups: [{ label: "", bars }],
    };
  }
  return charts;
}
