// Reads times by a pattern of strptime, in English.

import { type SortError, invalidOption } from "../../../spec/errors.js";
import { quote, say } from "../../../spec/wording.js";
import {
  DAY_SECONDS,
  type Instant,
  type Time,
  ZONES,
  instantOf,
  monthOf,
  yearOf,
} from "./times.js";

/** Undefined if the trimmed value does not fit. Without a year, the time's kind is "clock". */
export type TimeReader = (text: string, centuryStart?: number) => Time | undefined;

/** By the letters of their directives. */
type Parts = Partial<Record<string, string>>;

const MAX_LENGTH = 256;
/** For patterns with no year. It has a 29th of February. */
const LEAP_YEAR = 1904;
/** The last second of the year 9999. */
const MAX_SECONDS = 253_402_300_799;
const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

/** The flags that choose a padding, or a locale's digits, mean nothing to a reader. */
const DIRECTIVE = /%[-_0^#:EO]?(.?)/gs;
const SHORTHANDS: Partial<Record<string, string>> = {
  A: "%a",
  B: "%b",
  c: "%a %b %d %H:%M:%S %Y",
  D: "%m/%d/%y",
  e: "%d",
  F: "%Y-%m-%d",
  h: "%b",
  k: "%H",
  l: "%I",
  n: " ",
  P: "%p",
  r: "%I:%M:%S %p",
  R: "%H:%M",
  t: " ",
  T: "%H:%M:%S",
  x: "%m/%d/%y",
  X: "%H:%M:%S",
};
const WEEK = String.raw`5[0-3]|[0-4]?\d`;
const FIELDS: Partial<Record<string, string>> = {
  a: "(?:sun|mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?)(?:day)?",
  b: "[a-z]{3,9}",
  d: String.raw`3[01]|[12]\d|[0 ]?[1-9]`,
  f: String.raw`\d{1,9}`,
  G: String.raw`\d{4}`,
  H: String.raw`2[0-3]|[01 ]?\d`,
  I: "1[0-2]|[0 ]?[1-9]",
  j: String.raw`36[0-6]|3[0-5]\d|[12]\d\d|0?[1-9]\d|0{0,2}[1-9]`,
  m: "1[0-2]|0?[1-9]",
  M: String.raw`[0-5]?\d`,
  p: String.raw`[ap]m|[ap]\.m\.`,
  s: String.raw`-?\d{1,12}`,
  S: String.raw`6[01]|[0-5]?\d`,
  u: "[1-7]",
  U: WEEK,
  V: String.raw`5[0-3]|[1-4]\d|0?[1-9]`,
  w: "[0-6]",
  W: WEEK,
  y: String.raw`\d\d`,
  Y: String.raw`\d{4}`,
  z: String.raw`z|[+-](?:[01]\d|2[0-3])(?::?[0-5]\d){0,2}`,
  Z: [...ZONES.keys()].join("|"),
};

function wrongPattern(cause: string): SortError {
  return invalidOption(say`{time_format} ${cause}. {hint}Spell the times with the directives of
    strptime, as in %d.%m.%Y %H:%M.`);
}

function expressionOf(pattern: string): RegExp {
  if (pattern.length > MAX_LENGTH) throw wrongPattern(`has over ${MAX_LENGTH} characters`);
  const used = new Set<string>();
  const source = pattern
    .replace(DIRECTIVE, (_, letter: string) => SHORTHANDS[letter] ?? `%${letter}`)
    .trim()
    .replace(/%(.?)|\s+|[^\w]/gs, (found, letter?: string) => {
      if (letter === undefined) return found.trim() ? `\\${found}` : String.raw`\s+`;
      if (letter === "%") return letter;
      if (!FIELDS[letter]) throw wrongPattern(`has ${quote(found)}, which Ogive does not read`);
      if (used.has(letter)) throw wrongPattern(`has ${quote(found)} twice`);
      used.add(letter);
      return `(?<${letter}>${FIELDS[letter]})`;
    });
  if (used.size === 0) throw wrongPattern("has no directive");
  if (used.has("G") !== used.has("V")) throw wrongPattern("needs both %G and %V, or neither");
  const hasAny = (letters: string): boolean => [...letters].some((letter) => used.has(letter));
  if (hasAny("auw") && !hasAny("djsUVW"))
    throw wrongPattern("has a day of the week, which is ordered only with its date or its week");
  return new RegExp(`^${source}$`, "i");
}

/** In seconds east of UTC. */
function offsetOf({ z, Z = "z" }: Parts): number {
  if (!z) return 3600 * (ZONES.get(Z) ?? 0);
  const [hours = 0, minutes = 0, seconds = 0] = z.match(/\d\d/g)?.map(Number) ?? [];
  return (z.startsWith("-") ? -1 : 1) * (3600 * hours + 60 * minutes + seconds);
}

function clockOf(parts: Parts): Instant {
  const { H = 0, I, p, M = 0, S = 0, f = "", z, Z } = parts;
  const hour = I ? (Number(I) % 12) + (p?.startsWith("p") ? 12 : 0) : Number(H);
  return {
    seconds: 3600 * hour + 60 * Number(M) + Number(S) - offsetOf(parts),
    nanoseconds: Number(f.padEnd(9, "0")),
    isZoned: Boolean(z ?? Z),
  };
}

/** The days since the first of January, where the day of the year or a week tells them. */
function daysInto(year: number, { j, U, V, W, a, u, w }: Parts): number | undefined {
  const week = V ?? W ?? U;
  if (j || !week) return j ? Number(j) - 1 : undefined;
  const firstWeekday = (V ?? W) ? 1 : 0;
  const intoWeek = (weekday: number): number => (weekday + 7 - firstWeekday) % 7;
  const newYear = intoWeek(new Date(new Date(0).setUTCFullYear(year)).getUTCDay());
  // ISO's first week has the first Thursday, and any other is the first that is whole.
  const start = (V ? newYear <= 3 : newYear === 0) ? -newYear : 7 - newYear;
  const weekday = a ? WEEKDAYS.indexOf(a.slice(0, 3)) : Number(u ?? w ?? firstWeekday);
  return start + 7 * (Number(week) - 1) + intoWeek(weekday);
}

function instantIn(year: number, parts: Parts): Instant | undefined {
  const { s, b, m = 1, d = 1, j } = parts;
  const clock = clockOf(parts);
  if (s) {
    const borrows = s.startsWith("-") && clock.nanoseconds > 0;
    const nanoseconds = borrows ? 1e9 - clock.nanoseconds : clock.nanoseconds;
    const seconds = Number(s) - Number(borrows);
    return Math.abs(seconds) > MAX_SECONDS ? undefined : { seconds, nanoseconds, isZoned: true };
  }
  const days = parts.d ? undefined : daysInto(year, parts);
  if (days === undefined) return instantOf(year, b ? monthOf(b) : Number(m), Number(d), clock);
  if (j === "366" && !instantOf(year, 2, 29, clock)) return undefined;
  return instantOf(year, 1, 1, { ...clock, seconds: clock.seconds + days * DAY_SECONDS });
}

/** Throws if the pattern is none. */
export function timeReaderOf(pattern: string): TimeReader {
  const expression = expressionOf(pattern);
  return (text, centuryStart) => {
    if (text.length > MAX_LENGTH) return undefined;
    const parts: Parts | undefined = expression.exec(text.toLowerCase())?.groups;
    if (!parts) return undefined;
    const shortYear = parts.y ? yearOf(parts.y, centuryStart) : undefined;
    const year = parts.G ?? parts.Y ?? shortYear;
    const instant = instantIn(Number(year ?? LEAP_YEAR), parts);
    const kind = (year ?? parts.s) === undefined ? "clock" : "date";
    return instant && { kind, dayFirst: instant, monthFirst: instant, shortYear };
  };
}
