// One contender's figures, as the run's report and the manual both read them off the results.

import { geometricMean, median } from "../harness/race.js";
import type { Case, Results } from "../results.js";
import type { Bar } from "./chart.js";
import { amount } from "./format.js";
import { KEY_RATE, type Unit } from "./views.js";

export function casesIn({ sections }: Results, section: string): Case[] {
  return Object.values(sections[section] ?? {});
}

/** Names a contender, with its own size if it had one. */
export function headingOf(cases: Case[], name: string): string {
  const count = cases[0].counts?.[name];
  return count ? `${name} (${amount(count)})` : name;
}

export function barOf(measured: Case, series: string, unit: Unit): Bar | undefined {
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

export function meanRate(cases: Case[], series: string): number {
  return geometricMean(cases.map((measured) => barOf(measured, series, KEY_RATE)?.value ?? NaN));
}

/** Whether a mean over these cases rests mostly on single runs. */
export function ranMostlyOnce(cases: Case[], series: string): boolean {
  return cases.filter(({ samples }) => samples[series]?.length === 1).length > cases.length / 2;
}
