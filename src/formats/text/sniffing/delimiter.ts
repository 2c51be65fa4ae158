// Finds the delimiter of a text from its head.

import { invalidOption } from "../../../spec/errors.js";
import type { OptionName } from "../../../spec/options.js";
import { optionNamed, quote, say } from "../../../spec/wording.js";
import { UTF8, encodeCharacter } from "../charsets/charset.js";
import type { Head } from "./head.js";
import { type TextOptions, ANY_DELIMITER, BLANKS, NO_QUOTE, spellingOfMark } from "../options.js";
import type { Dialect } from "../plan.js";
import { type Row, rowsOf, usualWidth } from "./rows.js";

const DETECTED = ["\t", ",", ";", "|"];
const BACKSLASH = "\\";
/** The letters and digits that mean nothing after a backslash to MySQL or PostgreSQL. */
const NEVER_ESCAPED = /(?![0bfnrtvNZ])[\p{L}\d]/u;
/** Excel's way to name the delimiter. */
const SEP_LINE = /^"?sep=([^\r\n"\x80-\xff])"?[\r\n]/i;

/** A head, as one dialect divides it. */
export interface Division extends Dialect {
  rows: Row[];
  /** The rows that are no comments. */
  records: Row[];
}

function encode(option: OptionName, character: string, head: Head): string {
  const bytes = encodeCharacter(character, head);
  if (bytes !== undefined) return bytes;
  throw invalidOption(say`${optionNamed(option)} is ${quote(character)}, which
    ${head.charset ?? UTF8} does not have as one byte.`);
}

/** Where the rows start: at `header_line`, or after a line that names the delimiter. */
export function firstRowAt({ text, headerAt }: Head): number {
  return headerAt ?? SEP_LINE.exec(text)?.[0].length ?? 0;
}

export function namesDelimiter({ text }: Head): boolean {
  return SEP_LINE.test(text);
}

export function dividedBy(head: Head, dialect: Dialect): Division {
  const rows = rowsOf(head, dialect, firstRowAt(head));
  if (head.headerAt !== undefined) for (const row of rows) row.isComment = false;
  return { ...dialect, rows, records: rows.filter((row) => !row.isComment) };
}

/** The rows of a table that have its usual number of fields start here, below any title. */
function tableStart({ records }: Division): number {
  const { width } = usualWidth(records);
  return records.find(({ fields }) => fields.length === width)?.start ?? 0;
}

/** The rows from `start` on that are broken, or have another number of fields than most. */
function faultyRows({ rows, records }: Division, start: number): Row[] {
  const { width } = usualWidth(records);
  return rows.filter((row) => row.start >= start && (row.isBroken || row.fields.length !== width));
}

/** Whether the rows are ragged or broken as they are `plain`, and even as they are `escaped`. */
function isMendedBy(escaped: Division, plain: Division, { text }: Head): boolean {
  const start = Math.min(tableStart(escaped), tableStart(plain));
  const left = faultyRows(escaped, start);
  // Notes and fences, of one field, are no matter of escapes.
  if (left.some(({ fields, isBroken }) => isBroken || fields.length > 1)) return false;
  if (left.length >= faultyRows(plain, start).length) return false;
  // The backslashes of a Windows folder may happen to fit too, but they stand before letters.
  const marks = [...text.slice(start, escaped.rows.at(-1)?.end).matchAll(/\\([^])/g)];
  const escapesQuote = marks.some(({ 1: next, index }) => {
    const following = text.slice(index + 2, index + 2 + plain.delimiter.length + 1);
    const endsField = following.startsWith(plain.delimiter || "\n") || !/^[^\r\n]/.test(following);
    return next === plain.quote && !endsField;
  });
  return escapesQuote || !marks.some(([, next]) => NEVER_ESCAPED.test(next));
}

function divide(head: Head, delimiter: string, options: TextOptions): Division {
  const markOf = (option: OptionName, mark = NO_QUOTE): string =>
    mark === NO_QUOTE ? "" : encode(option, mark, head);
  const quote = markOf("quote", options.quote ?? (delimiter === '"' ? NO_QUOTE : '"'));
  const withEscape = (mark: string): Division => {
    // A quote that escapes a quote is the usual rule.
    const escape = mark === quote ? "" : mark;
    return dividedBy(head, { delimiter, quote, escape, isEscapeGuessed: !options.escape });
  };
  const plain = withEscape(markOf("escape", options.escape));
  if (options.escape || delimiter === BACKSLASH || !head.text.includes(BACKSLASH)) return plain;
  const escaped = withEscape(BACKSLASH);
  return isMendedBy(escaped, plain, head) ? escaped : plain;
}

/** For a text in which no delimiter is found. It has one column, unless blanks may divide it. */
export function undivided(head: Head, options: TextOptions): Division {
  return divide(head, options.delimiter === ANY_DELIMITER ? BLANKS : "", options);
}

/** The division that the caller or the text itself states, if one does. */
export function statedDivision(head: Head, options: TextOptions): Division | undefined {
  const { delimiter = ANY_DELIMITER } = options;
  if (delimiter === BLANKS) return divide(head, delimiter, options);
  if (delimiter !== ANY_DELIMITER)
    return divide(head, encode("delimiter", delimiter, head), options);
  const named = SEP_LINE.exec(head.text)?.[1];
  return named === undefined ? undefined : divide(head, named, options);
}

export function possibleDivisions(head: Head, options: TextOptions): Division[] {
  return DETECTED.filter((mark) => mark !== options.quote && mark !== options.escape)
    .filter((mark) => head.text.includes(mark))
    .map((mark) => divide(head, mark, options));
}

/** The share of the rows that have the usual number of fields, or 0 if that is one. */
export function evenness(rows: Row[]): number {
  const { width, share } = usualWidth(rows);
  return width > 1 ? share : 0;
}

/** Whether every comma could be a decimal one, or could part thousands. */
function commasAreInNumbers(rows: Row[]): boolean {
  return rows.every(({ fields }) => fields.every((field) => !/(?<!\d),|,(?!\d)/.test(field)));
}

/** The division that gives the most rows one number of fields. Undefined if most rows have one field. */
export function evenestDivision<Found extends Division>(divisions: Found[]): Found | undefined {
  const scores = divisions.map(({ records }) => {
    const divided = records.filter(({ fields }) => fields.length > 1).length;
    return 2 * divided > records.length ? evenness(records) + divided / records.length : 0;
  });
  const highest = Math.max(0, ...scores);
  const best = divisions.filter((_, at) => highest > 0 && scores[at] === highest);
  const [first] = best;
  // Decimal commas may divide the rows more evenly than their ragged delimiter does.
  const isRival = (other: Division): boolean =>
    first?.delimiter === "," &&
    other !== first &&
    other.records.every(({ fields }) => fields.length > 1) &&
    commasAreInNumbers(other.records);
  const second = best[1] ?? divisions.find(isRival);
  if (!second || first.delimiter === "\t") return first;
  if (best.length === 2 && first.delimiter === "," && commasAreInNumbers(second.records))
    return second;
  const [one, other] = [first, second].map(({ delimiter }) =>
    optionNamed("delimiter", spellingOfMark(delimiter)),
  );
  throw invalidOption(say`Both ${quote(first.delimiter)} and ${quote(second.delimiter)} divide the
    text's rows, from line 1 on. {hint}Say which is meant with ${one} or ${other}.`);
}
