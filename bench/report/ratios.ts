// One contender against others, by their medians. A contender that did not run gives NaN.

import { median } from "../harness/race.js";
import { type Case, NAMES } from "../results.js";

export type Ratio = (measured: Case) => number;

function timePerRun({ samples }: Case, name: string): number {
  return median(samples[name] ?? []);
}

function timePerKey(measured: Case, name: string): number {
  return timePerRun(measured, name) / (measured.counts?.[name] ?? measured.count);
}

/** The time per key of `name` over that of the fastest of `others`. */
export function timeOver(name: string, ...others: string[]): Ratio {
  return (measured) =>
    timePerKey(measured, name) / Math.min(...others.map((other) => timePerKey(measured, other)));
}

/** As timeOver, against all that ran and are not Ogive. */
export function timeOverPeers(name: string): Ratio {
  return (measured) =>
    timeOver(
      name,
      ...Object.keys(measured.samples).filter((other) => !other.startsWith(NAMES.ogive)),
    )(measured);
}

export function speedOver(name: string, ...others: string[]): Ratio {
  return (measured) => 1 / timeOver(name, ...others)(measured);
}

/** The time of a whole run of `name` over that of `other`, whatever their sizes. */
export function runOver(name: string, other: string): Ratio {
  return (measured) => timePerRun(measured, name) / timePerRun(measured, other);
}

/** The size of the result of `name` over that of `other`. */
export function sizeOver(name: string, other: string): Ratio {
  return ({ resultBytes }) => (resultBytes?.[name] ?? NaN) / (resultBytes?.[other] ?? NaN);
}
