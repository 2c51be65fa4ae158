// Amounts and times in spellings that are not read as such, and whose order as text would surprise.

import { amountWays } from "./reading.js";
import { type TimeReader, timeReaderOf } from "./time-format.js";
import { monthOf } from "./times.js";

const MAX_LENGTH = 48;
const NUMBER = String.raw`[-+−~<>≈]?\s?\p{Sc}?\d[\d.,]*`;
const MONTH =
  "(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|" +
  String.raw`sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?`;
const DAY_OR_YEAR = String.raw`'?\d{1,4}(?:st|nd|rd|th)?`;
const CLOCK = String.raw`\d\d?(?:[:.]\d\d){1,2}(?:[.,]\d+)?`;
const HALF = String.raw` ?[ap]\.?m\.?`;
/** These may touch their number. Other letters there make a code, such as a seat's. */
const UNIT =
  "[km]?g|lbs?|oz|[kcm]?m[²³23]?|mi|ft|in|yd|[mcd]l|[mµn]?s|secs?|mins?|h|hrs?|d|days?|w|wks?|" +
  "mo|y|yrs?|°[cf]?|[kmg]?hz|[kmg]?wh?|mph|km/h|px|pt|[kmg]bps|x";

const TIMES = new RegExp(
  `^(?:${[
    `${WEEKDAY}(?:${DAY_OR_YEAR}[-/ ]?)?${MONTH}(?:[-/ ]{0,2}${DAY_OR_YEAR})?(?:,? ${CLOCK}(?:${HALF})?)?`,
    `(?:\\d\\d?|${CLOCK})${HALF}`,
    `q[1-4][-/ ]${DAY_OR_YEAR}`,
    // Amounts, and durations such as 1h30m and "3 days 04:00:00".
    `(?:${NUMBER} ?(?:${UNIT}) ?){1,4}(?:,? ?\\+?${CLOCK})?`,
  ].join("|")})$`,
  "iu",
);
/** A capital would make it an address, such as 12 Broadway. */
const COUNTED = new RegExp(`^${NUMBER} \\p{Ll}[\\p{L}/²³.]*(?: ago)?$`, "u");

/** Of those that fit equally well, the first is advised. */
const PATTERNS = [
  ...["%d-%b", "%d %b", "%d/%b", "%d%b", "%b %d", "%b-%y", "%b %y", "%b/%y", "%b%y", "%b '%y"],
  ...["%b-%d", "%y-%b", "%Y-%b", "%Y %b", "%b%Y", "%a %b %d", "%a, %b %d", "%a %d %b", "%a, %d %b"],
  ...["%b %d %T", "%b %d %T.%f", "%b %d %R", "%d %b %R", "%a %b %d %T"],
  ...["%I%p", "%I %p", "%I.%M%p", "%I.%M %p"],
];
let readers: TimeReader[] | undefined;

/** As a type, by a pattern for `time_format`, or as a whole number and a unit, which `:natural` orders. */
export type Way = { type: "size" | "month" } | { pattern: string } | { unit: string };

/** `text` is trimmed. */
export function waysToRead(text: string): Way[] {
  if (amountWays(text, true).values.some(Boolean)) return [{ type: "size" }];
  if (monthOf(text)) return [{ type: "month" }];
  readers ??= PATTERNS.map(timeReaderOf);
  const patterns = readers.flatMap((read, at) => (read(text) ? { pattern: PATTERNS[at] } : []));
  const unit = /^\d+( ?\D+?)(?:(?<=\p{L}{2})s)?$/u.exec(text)?.[1];
  return patterns.length === 0 && unit ? [{ unit }] : patterns;
}

/** `text` is trimmed, and is neither a number nor a time. */
export function looksLikeValue(text: string): boolean {
  if (text.length > MAX_LENGTH) return false;
  return TIMES.test(text) || COUNTED.test(text) || amountWays(text, true).values.some(Boolean);
}
