// What the first values of a key show of its type, and the reading that follows from it.

import type { KeyType } from "../../keys.js";
import { VALUE_DIGITS } from "../layout.js";
import type { Decimal } from "../options.js";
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

export interface TypeStats {
  /** What the caller has said. */
  given: { type?: KeyType; decimal?: Decimal; dayfirst?: boolean; centuryStart?: number };
  likelyDecimal?: Decimal;
  /** Some record has the field. */
  isFound: boolean;
  /** Some value is one of these, which have no order. */
  nested?: "list" | "object";
  /** Among the first SAMPLED_VALUES. */
  counts: Record<"all" | "number" | "date" | "month" | "clock" | "boolean" | "lookAlike", number>;
  /** For a decimal point, and a decimal comma. */
  decimal: Votes;
  /** For the day first, and the month first. */
  dayfirst: Votes;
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
    counts: { all: 0, number: 0, date: 0, month: 0, clock: 0, boolean: 0, lookAlike: 0 },
    decimal: { counts: [0, 0] },
    dayfirst: { counts: [0, 0] },
    digits: { whole: -MAX_SCALE, decimals: -MAX_SCALE, fraction: 0 },
    pairs: [[], []],
    marks: new Set(),
  };
}

function typeOf({ given, counts }: TypeStats): Reading["type"] {
  const { all, date, month, clock } = counts;
  if (given.type === "time") return clock > date + month ? "clock" : "date";
  if (given.type) return given.type === "size" ? "number" : given.type;
  if (all > 0 && date + month === all) return "date";
  const types = ["number", "date", "clock", "boolean"] as const;
  return types.find((type) => 2 * counts[type] > all) ?? "text";
}

/** Whether the key is text only for want of a way to read most of its values. */
export function isTextByDefault(stats: TypeStats): boolean {
  const { all, number, date, month, clock, lookAlike } = stats.counts;
  const values = number + date + month + clock + lookAlike;
  return !stats.given.type && typeOf(stats) === "text" && lookAlike > 0 && 2 * values > all;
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

type Setting = "decimal" | "dayfirst";

/** The setting that the values so far depend on and do not tell. */
function openSetting(stats: TypeStats): Setting | undefined {
  const { decimal, dayfirst, likelyDecimal } = stats;
  const type = typeOf(stats);
  if (type === "number" && decimal.ambiguous && !(decimalOf(stats) ?? likelyDecimal))
    return "decimal";
  const isOpen = type === "date" && dayfirst.ambiguous && dayfirstOf(stats) === undefined;
  return isOpen ? "dayfirst" : undefined;
}

/** Whether further values would change nothing. */
export function isSettled(stats: TypeStats): boolean {
  const { given, isFound, counts } = stats;
  if (given.type === "text") return isFound;
  const { all, number, date, month, clock, boolean } = counts;
  const misfits = all - Math.max(number, date + month, clock, boolean);
  if (!given.type && 2 * misfits >= SAMPLED_VALUES) return true;
  return all === SAMPLED_VALUES && !openSetting(stats);
}

/** Whether the numbers have one order, whichever the decimal mark is. */
function ordersAgree({ pairs, marks }: TypeStats): boolean {
  if (marks.size === 1) return true;
  if (pairs[0].length > SAMPLED_VALUES) return false;
  return pairs[0]
    .map((point, at) => [point, pairs[1][at]])
    .sort((a, b) => a[0] - b[0])
    .every(([point, comma], at, sorted) => {
      const [pointBefore, commaBefore] = sorted[Math.max(0, at - 1)];
      return point > pointBefore ? comma > commaBefore : comma === commaBefore;
    });
}

/** What only the caller can settle, once all the values have been seen. */
export function doubtOf(stats: TypeStats): (Sighting & { setting: Setting }) | undefined {
  const setting = openSetting(stats);
  const sighting = setting && stats[setting].ambiguous;
  if (!sighting || (setting === "decimal" && ordersAgree(stats))) return undefined;
  return { ...sighting, setting };
}

export function readingOf(stats: TypeStats, nanIsHigh: boolean): Reading {
  const { whole, decimals, fraction } = stats.digits;
  const type = typeOf(stats);
  if (type !== "number") {
    const scale = Math.min(MAX_TIME_SCALE, fraction);
    const { centuryStart } = stats.given;
    return { type, nanIsHigh, scale, dayfirst: dayfirstOf(stats), centuryStart };
  }
  // Whole numbers are read fastest as they are.
  const wanted = Math.min(Math.max(0, decimals), VALUE_DIGITS - whole);
  const fallback = stats.decimal.ambiguous && (stats.likelyDecimal ?? ".");
  const scale = Math.max(-MAX_SCALE, Math.min(MAX_SCALE, wanted));
  const isSize = stats.given.type === "size";
  return { type, isSize, nanIsHigh, scale, decimal: decimalOf(stats) ?? fallback };
}
