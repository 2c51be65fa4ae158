// Whether dates that do not tell which part is the day have one order, however they are read.

import { DAY_SECONDS, type Time } from "./times.js";

/** Over a century of days. Beyond that, the caller is asked. */
const MAX_DAYS = 50_000;

/** In seconds: a time with the day first, with the month first, and with the year first. */
type Readings = number[];

/**
 * The first and the last time of each day, for each way in which the other readings move it. They
 * move it by whole days, so the times between those two follow them.
 */
export type Days = Map<string, [Readings, Readings]>;

/** Returns false if the orders can no longer be compared. */
export function addDay(days: Days, { dayFirst, monthFirst, yearFirst }: Time): boolean {
  if (!dayFirst || !monthFirst) return dayFirst === monthFirst;
  const readings = [dayFirst, monthFirst, yearFirst ?? dayFirst].map(({ seconds }) => seconds);
  const name = readings.map((seconds) => Math.floor(seconds / DAY_SECONDS)).join();
  const [first, last] = days.get(name) ?? [readings, readings];
  days.set(name, [
    readings[0] < first[0] ? readings : first,
    readings[0] > last[0] ? readings : last,
  ]);
  return days.size <= MAX_DAYS;
}

/** Whether every reading puts each row of values in the same place, ties included. */
export function haveOneOrder(rows: number[][]): boolean {
  return rows
    .sort((a, b) => a[0] - b[0])
    .every((row, at) => {
      const before = rows[Math.max(0, at - 1)];
      const rises = row[0] > before[0];
      return row.every((value, way) => (rises ? value > before[way] : value === before[way]));
    });
}
