// The cumulative distribution of the first key, read off evenly spaced rows of a sorted result.

import { formatTick } from "./numbers.js";
import type { Preview } from "./read-result.js";

export interface Quantiles {
  /** Ascending and finite. Text stands as its rank among the sampled values. */
  values: number[];
  /** The share of rows that have no place on an axis: nulls, NaNs and infinities. */
  omitted: number;
  scale: "number" | "time" | "rank";
  label: (value: number) => string;
}

/** Characters that all labels may have in common. */
const SHOWN_PREFIX = 5;
const DAY_MS = 86_400_000;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[ T]([\d:.]+)(Z|[+-]\d\d:\d\d)?)?$/;

function timeLabel(span: number): (ms: number) => string {
  const [start, end] = span > 10 * DAY_MS ? [0, 10] : span > DAY_MS / 2 ? [5, 16] : [11, 19];
  return (ms) => (new Date(ms).toJSON() ?? "").slice(start, end).replace("T", " ");
}

/** A long prefix that all share, as URLs do, would fill each label. */
function textLabel(texts: string[]): (rank: number) => string {
  const differsAt = (at: number): boolean => texts.some((text) => text[at] !== texts[0][at]);
  const shared = texts[0].split("").findIndex((_, at) => differsAt(at));
  return (rank) => (shared > SHOWN_PREFIX ? `…${texts[rank].slice(shared)}` : texts[rank]);
}

function instantOf(text: string): number {
  const [, date, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  return date ? Date.parse(`${date}T${clock}${zone}`) : NaN;
}

/** Numbers and times in any spelling but the plainest are spaced by rank, as text is. */
export function quantilesOf({ kind, cells }: Preview["sample"], descending: boolean): Quantiles {
  const isMeasured = kind === "number" || kind === "time";
  const texts = cells.filter(
    (cell): cell is string => cell !== null && (!isMeasured || /\d/.test(cell)),
  );
  if (descending) texts.reverse();
  const omitted = 1 - texts.length / cells.length;
  const values = texts.map(kind === "time" ? instantOf : Number);
  const ascend = values.every((value, at) => Number.isFinite(value) && !(value < values[at - 1]));
  if (texts.length > 0 && !(isMeasured && ascend)) {
    const distinct = [...new Set(texts)];
    const ranks = texts.map((text) => distinct.indexOf(text)).sort((a, b) => a - b);
    return { values: ranks, omitted, scale: "rank", label: textLabel(distinct) };
  }
  if (kind !== "time") return { values, omitted, scale: "number", label: formatTick };
  return { values, omitted, scale: "time", label: timeLabel(values.at(-1)! - values[0]) };
}
