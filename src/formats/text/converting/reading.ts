// How the values of a key are read, and what one value can show of that.

import type { Charset } from "../charsets/charset.js";
import { bareNumber } from "./numbers.js";
import type { Decimal } from "../options.js";
import { multiplied, suffixOf } from "./sizes.js";
import { type Instant, type Time, monthOf } from "./times.js";
import type { KeyType } from "../../keys.js";
import type { TextReport } from "../../../spec/report.js";
import type { Plan } from "../plan.js";

export interface Reading {
  type: "text" | "number" | "date" | "clock" | "month" | "boolean";
  /** A number may have a suffix, such as K. */
  isSize?: boolean;
  /** The text is a key's, whatever that stands for. Only what is empty or missing is null. */
  isSpelling?: boolean;
  /** As the caller has stated it. */
  centuryStart?: number;
  /** The pattern of strptime that all its times have. */
  timeFormat?: string;
  /** All its dates have been seen, and have one order whichever part is the day. */
  isEitherWay?: boolean;
  /** A value that does not fit is null. */
  forgives?: boolean;
  /** A value that does not fit makes the key text. */
  mayBeText?: boolean;
  /** A value is a whole line. If that does not fit, its first field is tried. */
  mayLead?: boolean;
  /** See KEY_SCALE. */
  scale: number;
  /** Absent while no value has depended on it. */
  decimal?: Decimal;
  dayfirst?: boolean;
  /** Where a NaN goes, in ascending order. */
  nanIsHigh: boolean;
}

/** All that a job has been told, or has learned, of how its keys are spelt. */
export interface Spelling {
  charset: Charset;
  /** The character set is what the keys so far have shown, and a later one may contradict it. */
  charsetIsLearned: boolean;
  /** The decimal mark that the delimiter suggests, for values that do not tell. */
  likelyDecimal?: Decimal;
  na: string[];
  readings: Reading[];
  /** The keys whose own text is kept beside their values, to tell those apart that only a guess would join. */
  spelled: number[];
}

export const AS_TEXT: Reading = { type: "text", scale: 0, nanIsHigh: true };
const AS_SPELT: Reading = { ...AS_TEXT, isSpelling: true };

/** How each column of cells is read: the keys, and then those that are `spelled` again. */
export function cellReadings({ readings, spelled }: Spelling): Reading[] {
  return [...readings, ...spelled.map(() => AS_SPELT)];
}

/** The same, with this key read as text, which is its own spelling but for the words of `na`. */
export function withTextKey(spelling: Spelling, key: number): Spelling {
  const { readings, spelled, na } = spelling;
  return {
    ...spelling,
    readings: readings.with(key, AS_TEXT),
    spelled: spelled.filter((other) => other !== key || na.length > 0),
  };
}

const NULL_WORD = /^(?:na|n\/a|#n\/a|null|none|nat|\\n|-|)$/i;
/** MySQL's. */
const ZERO_DATE = /^0000-00-00(?:[ T]00:00:00(?:\.0+)?)?$/;

/** Whether a trimmed value is null as a number or a time. */
export function isNullWord(text: string): boolean {
  return text.length <= 4 ? NULL_WORD.test(text) : text.startsWith("0000-") && ZERO_DATE.test(text);
}

const TRUTHS = [/^(false|f|no|0)$/i, /^(true|t|yes|1)$/i];

/** 0 or 1 for a trimmed value that is a boolean, and otherwise -1. */
export function truthOf(text: string): number {
  return TRUTHS.findIndex((spelling) => spelling.test(text));
}

/** A value read in the two ways that a setting allows. Each is absent where it makes no sense. */
export interface Ways<Setting, Value> {
  values: [Value | undefined, Value | undefined];
  /** The only setting under which it makes sense, if it is so. */
  tells?: Setting;
  /** It makes sense under both, but not the same. */
  isAmbiguous: boolean;
}

function waysOf<Setting, Value>(
  settings: [Setting, Setting],
  values: [Value | undefined, Value | undefined],
  differ: boolean,
): Ways<Setting, Value> {
  const [first, second] = values.map((value) => value !== undefined);
  const tells = first === second ? undefined : settings[first ? 0 : 1];
  return { values, tells, isAmbiguous: first && second && differ };
}

/** With a decimal point, and with a decimal comma. */
export function numberWays(text: string): Ways<Decimal, string> {
  if (text.includes(":")) return { values: [undefined, undefined], isAmbiguous: false };
  const point = bareNumber(text, ".");
  const comma = /[.,]/.test(text) ? bareNumber(text, ",") : point;
  return waysOf<Decimal, string>([".", ","], [point, comma], point !== comma);
}

/** As numberWays. A size may also have a suffix. */
export function amountWays(text: string, isSize = false): Ways<Decimal, string> {
  const plain = numberWays(text);
  const suffix = isSize && !plain.values.some(Boolean) && suffixOf(text);
  if (!suffix) return plain;
  const ways = numberWays(suffix.rest);
  const [point, comma] = ways.values.map((bare) => bare && multiplied(bare, suffix));
  return { ...ways, values: [point, comma] };
}

/** Whether a trimmed value is a month or a size if that is its key's type, or else a number. */
export function isAmountOf(type: KeyType | undefined, text: string): boolean {
  if (type === "month") return monthOf(text) > 0;
  return amountWays(text, type === "size").values.some(Boolean);
}

/** With the day first, and with the month first. */
export function dateWays({ dayFirst, monthFirst, yearFirst }: Time): Ways<boolean, Instant> {
  if (yearFirst) return { values: [dayFirst, monthFirst], isAmbiguous: true };
  return waysOf([true, false], [dayFirst, monthFirst], dayFirst?.seconds !== monthFirst?.seconds);
}

export function reportedKeys({ keys }: Plan, readings: Reading[]): TextReport["keys"] {
  return readings.map(({ type }, key) => ({
    name: keys[key].name,
    type: type === "date" || type === "clock" ? "time" : type,
  }));
}
