// Records at either end of a table that are no data: units, rules, totals, notes and closing marks.

import { type Charset, decode } from "../charsets/charset.js";
import { natureOf } from "./header.js";
import type { Dialect } from "../plan.js";
import { numberWays } from "../converting/reading.js";
import type { Row } from "./rows.js";

/** So many of the last records are examined, beside so many before them. */
export const LAST_ROWS = 3;
export const COMPARED_ROWS = 12;

/** A fence of Markdown, and the end of PostgreSQL's COPY. */
const CLOSING_MARK = /^(?:`{3,}|~{3,}|\\\.)$/;
const RULE = /^(?=.*([-=_])\1\1)[-=_+|: ]*$/;
const TOTAL_WORD =
  "(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe)?|insgesamt|totaal|totale|итого|合計|合计|总计";
const TOTAL = new RegExp(`^[^\\p{L}\\d]*(?:${TOTAL_WORD})(?!\\p{L})(.*)`, "isu");
const NOTE = /^(?:#|(?:sources?|notes?|quelle) ?:|\(?\d+ (?:rows?|records?)\b)/i;
/** These stand for a value that is missing, or are codes, and no units. */
const NO_VALUE = /^(?:[?.*x]+|n\.?[ad]\.?|nil|unknown|missing|tb[acd]|#.*)$|[a-z]\d+[a-z]/i;
/** Something that each of the patterns for the last rows needs. */
const HINT = /[`~#\x80-\xff]|\\\.|---|===|___|tota|sum|gesamt|source|note|quelle|row|record/i;
/** Numbers that are printed short miss their total by at most this share. */
const ROUNDING = 0.01;
const MAX_EXAMINED_BYTES = 256;

function textsOf({ fields }: Row, charset: Charset): string[] {
  return fields.map((field) => decode(field.slice(0, MAX_EXAMINED_BYTES), charset).trim());
}

/** A rule or a closing mark, in all the fields that are filled. */
function isDrawn(texts: string[]): boolean {
  const drawn = texts.join(" ").trim();
  return CLOSING_MARK.test(drawn) || RULE.test(drawn);
}

/** Whether the first of the rows has words in columns of numbers or times, and no such value in any. */
function hasUnits([first, ...others]: Row[], charset: Charset): boolean {
  const holdsValues = (column: number): boolean => {
    let values = 0;
    // The last rows may be odd too.
    for (const { fields } of others.slice(0, Math.max(2, others.length - LAST_ROWS))) {
      const nature = natureOf(fields[column], charset);
      if (nature === "text") return false;
      values += Number(nature === "value");
    }
    return values >= 2;
  };
  const is = (nature: string, { fields }: Row, column: number): boolean =>
    natureOf(fields[column], charset) === nature;
  if (first.fields.some((_, at) => is("value", first, at) && is("value", others[0], at)))
    return false;
  return textsOf(first, charset).some(
    (text, at) => !NO_VALUE.test(text) && is("text", first, at) && holdsValues(at),
  );
}

/** `rows` are the first under a header. */
export function startsOddly(rows: Row[], charset: Charset): boolean {
  if (rows.length < 2) return false;
  const [first, second] = [rows[0], rows[1]].map((row) => textsOf(row, charset));
  if (isDrawn(first)) return !isDrawn(second);
  if (isTotal(first, [second])) return true;
  return hasUnits(rows.slice(0, LAST_ROWS + COMPARED_ROWS), charset);
}

function amountOf(text = ""): number {
  const [point, comma] = numberWays(text).values;
  return Number(point ?? comma);
}

/** Whether some number of the row is the sum of those above it, or where not all are seen, at least that. */
function addsUp(row: string[], above: string[][]): boolean {
  return row.some((text, column) => {
    const sum = above.reduce((total, other) => total + (amountOf(other[column]) || 0), 0);
    const share = amountOf(text) / sum;
    const isOver = share > 1 + ROUNDING && above.length < COMPARED_ROWS;
    return above.length >= 2 && share >= 1 - ROUNDING && share < Infinity && !isOver;
  });
}

function isTotal(row: string[], others: string[][]): boolean {
  if (row[0] === "" && others.every(([first]) => first !== "")) {
    if (row.every((text) => !/\p{L}/u.test(text))) return addsUp(row, others);
  }
  // The label is the row's first word. A film may be called Total Recall.
  const column = row.findIndex((text) => /\p{L}/u.test(text));
  const rest = TOTAL.exec(row[column] ?? "")?.[1];
  if (rest === undefined || others.some((other) => TOTAL.test(other[column] ?? ""))) return false;
  if (/[\p{L}\d]/u.test(rest)) return addsUp(row, others);
  return row.some((text) => !Number.isNaN(amountOf(text)));
}

function isNote([first, ...rest]: string[], above: string[][]): boolean {
  const standsAlone = rest.every((text) => text === "") && above.every(({ length }) => length > 1);
  return standsAlone && NOTE.test(first) && !above.some((other) => NOTE.test(other[0] ?? ""));
}

/** Whether these records, as a byte string, are worth taking apart for oddLastRow. */
export function mayBeOdd(records: string, { delimiter, quote }: Dialect): boolean {
  const startsEmpty = (line: string): boolean =>
    line.replaceAll(quote, "").trimStart().startsWith(delimiter) || line.startsWith(delimiter);
  return HINT.test(records) || (delimiter !== "" && records.split(/[\r\n]/).some(startsEmpty));
}

/** The first of the last rows that is unlike those above it. Among plain lines, only a closing mark is. */
export function oddLastRow(rows: Row[], charset: Charset, areLines: boolean): Row | undefined {
  const all = rows.map((row) => textsOf(row, charset));
  return rows.find((_, at) => {
    if (at === 0 || at < rows.length - LAST_ROWS) return false;
    const [row, above] = [all[at], all.slice(0, at)];
    if (isDrawn(row)) return (!areLines || CLOSING_MARK.test(row[0])) && !isDrawn(all[at - 1]);
    return !areLines && (isTotal(row, above) || isNote(row, above));
  });
}
