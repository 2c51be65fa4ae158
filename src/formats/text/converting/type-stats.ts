// What the first values of a key show of its type, and the reading that follows from it.

import type { KeyType } from "../../keys.js";
import { VALUE_DIGITS } from "../layout.js";
import type { Decimal } from "../options.js";
import { type Days, haveOneOrder } from "./day-orders.js";
import type { Way } from "./look-alikes.js";
import type { Reading } from "./reading.js";
import type { Plan } from "../plan.js";

/** So many values that are not null decide a key's type. */
export const SAMPLED_VALUES = 20_000;
/** Every time from the year 0 to 9999 fits 64 bits with so many decimals of a second. */
const MAX_TIME_SCALE = 7;
const MAX_SCALE = 400;

/** Where in the upload something was first seen. */
export interface Sighting {
  file: number;
  line: number;
}

/** The values that make sense under only one of two settings, and the first that does under both. */
export interface Votes {
  counts: [number, number];
  ambiguous?: Sighting;
}

/** "endless" is an infinity, which may be a number or a date. */
export type ValueKind = "number" | "date" | "month" | "clock" | "boolean" | "endless" | "lookAlike";

export interface TypeStats {
  /** What the caller has said. */
  given: { type?: KeyType } & Pick<
    Reading,
    "decimal" | "dayfirst" | "centuryStart" | "timeFormat" | "forgives"
  >;
  likelyDecimal?: Decimal;
  /** Some record has the field. */
  isFound: boolean;
  /** Some value is one of these, which have no order. */
  nested?: "list" | "object";
  /** Among the first SAMPLED_VALUES. */
  counts: Record<"all" | ValueKind, number>;
  /** Of all the values that were seen, but ISO's dates. */
  kinds: Set<ValueKind | "text">;
  /** For each of those, whether it starts with a space. */
  padded: Set<boolean>;
  /** How many of those fit `time_format`, whatever else they are. */
  fitting: number;
  /** How many have a digit, if there is a `time_format`. */
  withDigits: number;
  /** Of the first look-alikes: how many were tried, and how many each of their waysToRead fits. */
  lookAlikes: { tried: number; ways: Map<string, { way: Way; count: number }> };
  /** For a decimal point, and a decimal comma. */
  decimal: Votes;
  /** For the day first, and the month first. */
  dayfirst: Votes;
  /** Some date has a spelling that could leave that open. */
  isTwoWay?: boolean;
  /** All the dates while it is open. Absent once some have been left out. */
  days?: Days;
  /** The most digits before a number's decimal mark, after it, and after that of a second. */
  digits: { whole: number; decimals: number; fraction: number };
  /** While the decimal mark is open: each number under both, and the marks that they have had. */
  pairs: [point: number[], comma: number[]];
  marks: Set<string>;
}

export function noTypeStats(given: TypeStats["given"], plan: Plan): TypeStats {
  return {
    given,
    likelyDecimal: plan.likelyDecimal,
    isFound: plan.fieldList === undefined,
    counts: {
      all: 0,
      number: 0,
      date: 0,
      month: 0,
      clock: 0,
      boolean: 0,
      endless: 0,
      lookAlike: 0,
    },
    kinds: new Set(),
    padded: new Set(),
    fitting: 0,
    withDigits: 0,
    lookAlikes: { tried: 0, ways: new Map() },
    days: new Map(),
    decimal: { counts: [0, 0] },
    dayfirst: { counts: [0, 0] },
    digits: { whole: -MAX_SCALE, decimals: -MAX_SCALE, fraction: 0 },
    pairs: [[], []],
    marks: new Set(),
  };
}

/** The infinities count as dates or as numbers, whichever are more. */
function countsOf({ counts }: TypeStats): TypeStats["counts"] {
  const kind = counts.date > counts.number ? "date" : "number";
  return counts.endless ? { ...counts, [kind]: counts[kind] + counts.endless } : counts;
}

function hasTimeFormat({ given, counts, fitting }: TypeStats): boolean {
  if (given.timeFormat === undefined) return false;
  return given.type ? given.type === "time" : 2 * fitting > counts.all - counts.endless;
}

function typeOf(stats: TypeStats): Reading["type"] {
  const [{ given }, counts] = [stats, countsOf(stats)];
  const { all, date, month, clock } = counts;
  if (hasTimeFormat(stats)) return "date";
  if (given.type === "time") return clock > date + month ? "clock" : "date";
  if (given.type) return given.type === "size" ? "number" : given.type;
  if (all > 0 && date + month === all) return "date";
  const types = ["number", "date", "clock", "boolean"] as const;
  return types.find((type) => 2 * counts[type] > all) ?? "text";
}

/** Whether the key is text only for want of a way to read most of its values. */
export function isTextByDefault(stats: TypeStats): boolean {
  const { all, number, date, month, clock, lookAlike } = countsOf(stats);
  const values = number + date + month + clock + lookAlike;
  return !stats.given.type && typeOf(stats) === "text" && lookAlike > 0 && 2 * values > all;
}

/** Whether the key was detected as something else, although `time_format` could have been meant for it. */
export function missesTimeFormat(stats: TypeStats): boolean {
  return !stats.given.type && !hasTimeFormat(stats) && 2 * stats.withDigits > stats.counts.all;
}

/** Whether the key was detected as numbers or dates, and has had a value of another kind. */
export function isMixed(stats: TypeStats): boolean {
  const own = typeOf(stats) === "number" ? ["number"] : ["date", "month"];
  return [...stats.kinds].some((kind) => kind !== "endless" && !own.includes(kind));
}

/** Whether the key was detected as text, and only some of its values start with a space. */
export function isPartlyPadded(stats: TypeStats): boolean {
  return !stats.given.type && typeOf(stats) === "text" && stats.padded.size > 1;
}

/** The way that fits the most look-alikes, if that is over half of them. A unit must fit all. */
export function likeliestWay({ lookAlikes: { tried, ways } }: TypeStats): Way | undefined {
  const [best] = [...ways.values()].sort((a, b) => b.count - a.count);
  return best && best.count > ("unit" in best.way ? tried - 1 : tried / 2) ? best.way : undefined;
}

function winnerOf<Value>({ counts }: Votes, settings: [Value, Value]): Value | undefined {
  return counts[0] + counts[1] > 0 ? settings[Number(counts[1] > counts[0])] : undefined;
}

/** The decimal mark that the caller or the values have told. */
export function decimalOf({ given, decimal }: TypeStats): Decimal | undefined {
  return given.decimal ?? winnerOf<Decimal>(decimal, [".", ","]);
}

function dayfirstOf({ given, dayfirst }: TypeStats): boolean | undefined {
  return given.dayfirst ?? winnerOf(dayfirst, [true, false]);
}

/** Whether the dates so far could depend on which part is the day, and do not tell. */
export function isDayOpen(stats: TypeStats): boolean {
  return Boolean(stats.isTwoWay) && dayfirstOf(stats) === undefined;
}

type Setting = "decimal" | "dayfirst";

/** The setting that the values so far depend on and do not tell. */
function openSetting(stats: TypeStats): Setting | undefined {
  const { decimal, likelyDecimal } = stats;
  const type = typeOf(stats);
  if (type === "number" && decimal.ambiguous && !(decimalOf(stats) ?? likelyDecimal))
    return "decimal";
  return type === "date" && isDayOpen(stats) && !hasTimeFormat(stats) ? "dayfirst" : undefined;
}

/** Whether further values would change nothing. */
export function isSettled(stats: TypeStats): boolean {
  const { given, isFound, counts, fitting } = stats;
  if (given.type === "text" || given.type === "month") return isFound;
  const { all, number, date, month, clock, boolean, endless } = counts;
  const misfits = all - endless - Math.max(number, date + month, clock, boolean, fitting);
  if (!given.type && 2 * misfits >= SAMPLED_VALUES) return true;
  return all === SAMPLED_VALUES && !openSetting(stats);
}

/** Whether the values have one order under either setting. */
function ordersAgree({ pairs, marks, days }: TypeStats, setting: Setting): boolean {
  if (setting === "dayfirst") return days !== undefined && haveOneOrder([...days.values()].flat());
  if (marks.size === 1) return true;
  if (pairs[0].length > SAMPLED_VALUES) return false;
  return haveOneOrder(pairs[0].map((point, at) => [point, pairs[1][at]]));
}

/** What only the caller can settle, once all the values have been seen. */
export function doubtOf(stats: TypeStats): (Sighting & { setting: Setting }) | undefined {
  const setting = openSetting(stats);
  const sighting = setting && stats[setting].ambiguous;
  if (!sighting || ordersAgree(stats, setting)) return undefined;
  return { ...sighting, setting };
}

export function readingOf(stats: TypeStats, nanIsHigh: boolean): Reading {
  const { whole, decimals, fraction } = stats.digits;
  const type = typeOf(stats);
  const forgives = stats.given.forgives && type !== "text";
  if (type !== "number") {
    const scale = Math.min(MAX_TIME_SCALE, fraction);
    const { centuryStart } = stats.given;
    const timeFormat = hasTimeFormat(stats) ? stats.given.timeFormat : undefined;
    const isEitherWay = openSetting(stats) === "dayfirst" && ordersAgree(stats, "dayfirst");
    const dayfirst = dayfirstOf(stats);
    return { type, nanIsHigh, scale, forgives, dayfirst, isEitherWay, centuryStart, timeFormat };
  }
  const isSize = stats.given.type === "size";
  // Whole numbers are read fastest as they are. After sizes such as 1.0K, 1.1K is likely to come.
  const wanted = Math.min(Math.max(Number(isSize), decimals), VALUE_DIGITS - whole);
  const fallback = stats.decimal.ambiguous && (stats.likelyDecimal ?? ".");
  const scale = Math.max(-MAX_SCALE, Math.min(MAX_SCALE, wanted));
  return { type, isSize, nanIsHigh, scale, forgives, decimal: decimalOf(stats) ?? fallback };
}
