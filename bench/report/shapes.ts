// The table of what each costly shape cost.

import { LIVEZ_P99_MS, OVERHEAD_BYTES } from "../plan.js";
import { type Case, type Goal, NAMES } from "../results.js";
import { figure, markdownTable, mebibytes, times } from "./format.js";

const HEADING = [
  "Shape",
  "Budget",
  "Status",
  "Time",
  "Server's CPU",
  "Peak over idle",
  "`/livez` p99",
  "Also measured",
];

function marked(text: string, met: boolean): string {
  return met ? text : `**${text}**`;
}

function describe({ what, unit, value }: Goal): string {
  return `${what}: ${unit === "×" ? times(value) : `${figure(value)} ms`}`;
}

function rowOf({ label, samples, bytes, cost, failure }: Case): string[] {
  const failed = failure && `**Failed:** ${failure}`;
  if (!bytes || !cost) return [label, ...HEADING.slice(2).map(() => ""), failed ?? ""];
  const { budget = NaN, peakOverIdle } = bytes;
  return [
    label,
    mebibytes(budget),
    cost.status,
    figure(samples[NAMES.http][0]),
    figure(cost.cpuMs),
    marked(mebibytes(peakOverIdle), peakOverIdle <= budget + OVERHEAD_BYTES),
    marked(figure(cost.livezP99Ms), cost.livezP99Ms <= LIVEZ_P99_MS),
    failed ?? cost.goals.map(describe).join(". "),
  ];
}

export function shapesTable(cases: Case[]): string | undefined {
  if (cases.length === 0) return undefined;
  const reduced = cases.some(({ reduced }) => reduced) ? " Sizes are a share of those named." : "";
  const legend = `Times are milliseconds, of one run. A figure in bold is over what the server promises.${reduced}`;
  return `${legend}\n\n${markdownTable([HEADING, ...cases.map(rowOf)])}`;
}
