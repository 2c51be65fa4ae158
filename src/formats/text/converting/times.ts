// Dates and times as people write them.

/** Seconds since 1970, or for a time of day, since midnight. */
export interface Instant {
  seconds: number;
  nanoseconds: number;
  /** It was written with an offset or a zone. */
  isZoned?: boolean;
}

export interface Time {
  /** "month" is a year and a month in digits, which may as well be a season or an invoice. */
  kind: "date" | "month" | "clock";
  /** What it means with the day before the month, and after it. Both are absent for an unknown zone. */
  dayFirst?: Instant;
  monthFirst?: Instant;
  /** Present if it also makes sense with the year first, as 24-03-05 does. */
  yearFirst?: Instant;
  /** Its day and its month are numbers, in an order that its spelling does not tell. */
  isTwoWay?: boolean;
  /** Its year, if that was written with two digits. */
  shortYear?: number;
}

/** Years of two digits fall in the hundred from this one, as in POSIX. */
export const CENTURY_START = 1969;
const MAX_LENGTH = 80;
/** Apache's time in its brackets. Divided at blanks, it has only the first. */
const BRACKETED = /^\[(\d\d\/[a-z]{3}\/\d{4}:[^\]]*)\]?$/;
const MONTH_NAMES =
  "january february march april may june july august september october november december";
const MONTHS = MONTH_NAMES.split(" ");
// Hours from UTC: the zones that RFC 5322 lists, and Europe's.
const UNIVERSAL = { z: 0, ut: 0, utc: 0, gmt: 0 };
const AMERICAN = { est: -5, edt: -4, cst: -6, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 };
const EUROPEAN = { wet: 0, west: 1, cet: 1, cest: 2, eet: 2, eest: 3 };
export const DAY_SECONDS = 86_400;
export const ZONES = new Map(Object.entries({ ...UNIVERSAL, ...AMERICAN, ...EUROPEAN }));

/** These stand for several offsets, or for one that has changed. A time needs its own beside them. */
const VAGUE_ZONES =
  "acdt acst adt aedt aest akdt akst art ast awst brst brt bst cat eat gst hkt hst ict idt ist jst kst " +
  "mest mesz met mez msk ndt nst nzdt nzst pht pkt sast sgt trt wat wib";
const ZONE_NAME = [...ZONES.keys(), ...VAGUE_ZONES.split(" ")].join("|");

const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? /;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|\.)?`;
const NAME = String.raw`(?<name>[a-z]{3,9})\.?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)`;
/** A date ends with the text, or with what leads to its time. */
const REST = String.raw`(?:$|(?:t|:|,? (?:at )?)(?<clock>\d.*)$)`;
const DATES = [
  String.raw`(?<year>\d{4})([-/.])(?<month>\d\d?)\2(?<day>\d\d?)${REST}`,
  String.raw`(?<first>\d\d?)([-/.]) ?(?<second>\d\d?)\2 ?(?<year>\d{4})${REST}`,
  // Shorter parts between dots or dashes are versions and codes.
  String.raw`(?=\d\d?/|\d\d.\d\d)(?<first>\d\d?)(?<mark>[-/.])(?<second>\d\d?)\2(?<year>\d\d)${REST}`,
  String.raw`${DAY}[-/ ]?${NAME},?[-/ ]?${YEAR}${REST}`,
  String.raw`${NAME}[-/ ]${DAY}(?:, ?|[-/ ])${YEAR}${REST}`,
  String.raw`(?<year>\d{4})[-/ ]${NAME}[-/ ](?<day>\d\d?)${REST}`,
  String.raw`${NAME} (?<day>\d\d?) (?<clock>\d\d?:.*) (?<year>\d{4})$`,
  String.raw`${NAME},?[-/ ](?<year>\d{4})$`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)t(?<clock>\d.*)$`,
  String.raw`(?<year>\d{4})-(?<month>\d\d)$`,
  String.raw`(?<month>\d\d?)/(?<year>\d{4})$`,
].map((source) => new RegExp(`^${source}`));

/** As Go, JavaScript and Java add the zone's name to its offset. */
const ZONE_NOTE = String.raw`(?: (?:${ZONE_NAME})| \((?:${ZONE_NAME}|[a-z ]+(?:time|zeit))\)|\[(?:${ZONE_NAME}|[a-z]+/[\w/+-]+)\])`;
const ZONE = String.raw` ?(?<half>[ap]\.?m\.?)? ?(?<zone>${ZONE_NAME})? ?(?:(?<sign>[+-])(?<east>\d\d?)(?::?(?<eastMinutes>\d\d))?)?${ZONE_NOTE}?$`;
const FRACTION = String.raw`(?:[.,](?<fraction>\d+))?`;
const CLOCK = new RegExp(
  String.raw`^(?<hour>\d{1,6}):(?<minute>\d\d)(?::(?<second>\d\d)${FRACTION})?${ZONE}`,
);
/** These are times only after a date. */
const TERSE_CLOCK = new RegExp(
  String.raw`^(?<hour>\d\d?)(?:(?<minute>\d\d)(?:(?<second>\d\d)${FRACTION})?)?${ZONE}`,
);

type Parts = Partial<Record<string, string>>;

const numberOrZero = (digits?: string): number => Number(digits ?? 0);

/** Null if the zone is unknown. */
function clockOf(text: string, afterDate: boolean): Instant | null | undefined {
  const match = CLOCK.exec(text) ?? (afterDate ? TERSE_CLOCK.exec(text) : null);
  const parts: Parts | undefined = match?.groups;
  if (!parts) return undefined;
  const { half, zone, sign, fraction = "" } = parts;
  const [hour, minute, second] = [parts.hour, parts.minute, parts.second].map(numberOrZero);
  const [east, eastMinutes] = [parts.east, parts.eastMinutes].map(numberOrZero);
  if (minute > 59 || second > 60 || east > 23 || eastMinutes > 59 || (half && hour > 12))
    return undefined;
  const hourOfDay = half ? (hour % 12) + (half[0] === "p" ? 12 : 0) : hour;
  const time = 3600 * hourOfDay + 60 * minute + second;
  if (afterDate && time > 86_400) return undefined;
  const direction = sign === "-" ? -1 : 1;
  const offset = sign ? direction * (east + eastMinutes / 60) : ZONES.get(zone ?? "z");
  if (offset === undefined) return afterDate ? null : undefined;
  const nanoseconds = Number(fraction.slice(0, 9).padEnd(9, "0"));
  return { seconds: time - Math.round(3600 * offset), nanoseconds, isZoned: Boolean(sign ?? zone) };
}

export function instantOf(
  year: number,
  month: number,
  day: number,
  clock: Instant,
): Instant | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || day === 0) return undefined;
  return { ...clock, seconds: date.getTime() / 1000 + clock.seconds };
}

/** From 1, for an English name or at least three of its first letters. Otherwise 0. */
export function monthOf(text: string): number {
  const name = text.toLowerCase().replace(/\.$/, "");
  return name.length < 3 ? 0 : MONTHS.findIndex((month) => month.startsWith(name)) + 1;
}

export function yearOf(twoDigits: string, centuryStart = CENTURY_START): number {
  return centuryStart + ((Number(twoDigits) + 100 - (centuryStart % 100)) % 100);
}

/** 1 or -1 for what PostgreSQL puts after and before all times, and otherwise 0. */
export function infinityOf(text: string): number {
  return /^[+-]?infinity$/i.test(text) ? (text.startsWith("-") ? -1 : 1) : 0;
}

function dateOf(parts: Parts, centuryStart: number): Time | undefined {
  const { year: digits = "", name, first, second } = parts;
  const clock = parts.clock ? clockOf(parts.clock, true) : { seconds: 0, nanoseconds: 0 };
  if (!clock) return clock === null ? { kind: "date" } : undefined;
  const shortYear = digits.length === 4 ? undefined : yearOf(digits, centuryStart);
  const year = shortYear ?? Number(digits);
  const month = name ? monthOf(name) : Number(parts.month ?? second);
  const dayFirst = instantOf(year, month, Number(parts.day ?? first ?? 1), clock);
  const monthFirst = first ? instantOf(year, Number(first), Number(second), clock) : dayFirst;
  const kind = (name ?? first ?? parts.day) ? "date" : "month";
  const yearFirst =
    parts.mark === "-" ? instantOf(2000 + Number(first), month, Number(digits), clock) : undefined;
  const isTwoWay = first !== undefined;
  return (dayFirst ?? monthFirst) && { kind, dayFirst, monthFirst, yearFirst, isTwoWay, shortYear };
}

/** Undefined if the trimmed value is no time. */
export function timeOf(value: string, centuryStart = CENTURY_START): Time | undefined {
  if (value.length > MAX_LENGTH || !/\d\d/.test(value)) return undefined;
  const lower = value.toLowerCase().replace(/\s+/g, " ");
  const text = lower[0] === "[" ? lower.replace(BRACKETED, "$1") : lower.replace(WEEKDAY, "");
  for (const spelling of DATES) {
    const parts = spelling.exec(text)?.groups;
    const date = parts && dateOf(parts, centuryStart);
    // What opens with a year in four digits has no second reading.
    if (date ?? (parts && spelling === DATES[0])) return date;
  }
  const clock = clockOf(text, false);
  return clock ? { kind: "clock", dayFirst: clock, monthFirst: clock } : undefined;
}
