// Finds the header of delimited text: by the names in `by`, or else by what its first row holds.

import { invalidOption } from "../../../spec/errors.js";
import { lineNumber, quote, say } from "../../../spec/wording.js";
import { type Key, type Lookup, optionOf, parseKeys } from "../../keys.js";
import { type Charset, decode } from "../charsets/charset.js";
import type { Planning } from "../plan.js";
import { isNullWord, numberWays } from "../converting/reading.js";
import { type Row, usualWidth } from "./rows.js";
import { timeOf } from "../converting/times.js";
import { lineOfRow } from "./head.js";
import { isPosition, keysOnColumns, loosely } from "./key-names.js";

/** In place of a position: several columns have the name. */
const AMBIGUOUS = -2;
/** Fewer rows than this may all be ragged by chance. */
const LEAST_TELLING_ROWS = 3;
/** Of mail or of the web. No column has such a name. */
export const ADDRESS = /\w@\w|:\/\//;

interface Header {
  row: Row;
  /** Each on a column's position, from 0. */
  keys: Key<number>[];
  /** Some name was found only with its case and spaces ignored. */
  isLoose: boolean;
}

export function namesIn({ fields }: Row, charset: Charset): string[] {
  return fields.map((field) => decode(field, charset));
}

/** Each name's position, or AMBIGUOUS. */
export function positionsOf(names: string[]): Map<string, number> {
  const positions = new Map<string, number>();
  names.forEach((name, at) => positions.set(name, positions.has(name) ? AMBIGUOUS : at));
  return positions;
}

/** Looks names up in a row. A header may start with `#`, as NumPy writes it. */
export function lookupIn(row: Row, charset: Charset): Lookup<number> {
  const names = namesIn(row, charset);
  const exact = positionsOf(names);
  const loose = positionsOf(names.map(loosely));
  const isCommented = names.length > 1 && names[0].startsWith("#");
  const uncommented = isCommented ? loosely(names[0].replace(/^#+/, "")) : undefined;
  return (name) =>
    exact.get(name) ?? loose.get(loosely(name)) ?? (loosely(name) === uncommented ? 0 : undefined);
}

function filledFields({ fields }: Row): number {
  return fields.filter((field) => field.trim() !== "").length;
}

/** Whether `early` only happens to hold the names, as a title or a comment above `later` may. */
function isTitle(early: Header, later: Header, rows: Row[], charset: Charset): boolean {
  const { width } = usualWidth(rows.slice(rows.indexOf(later.row)));
  if (later.row.fields.length !== width) return false;
  const isAsWide = early.row.fields.length === width;
  const isCaption = filledFields(early.row) === 1 && early.row.fields[0].trim() !== "";
  const hasValue = (): boolean =>
    later.row.fields.some((field) => natureOf(field, charset) === "value");
  if (isCaption && filledFields(later.row) > 1 && !(isAsWide && hasValue())) return true;
  const firstRecord = rows.find((row) => !row.isComment);
  if (early.row.isComment && (later.row.isComment || later.row === firstRecord)) return true;
  return early.isLoose && !later.isLoose && !isAsWide;
}

/** The first row that has all the names in `by`. With `byNumbers`, a whole number is a name too. */
export function findHeader(rows: Row[], job: Planning, byNumbers = false): Header | undefined {
  const { request, head } = job;
  const { charset } = head;
  let found: Header | undefined;
  for (const row of request.text.header_line ? rows.slice(0, 1) : rows) {
    const find = lookupIn(row, charset);
    const keys = byNumbers ? parseKeys(request, find) : keysOnColumns(request, find);
    if (typeof keys === "string") continue;
    if (!byNumbers && keys.every(({ name }) => isPosition(name))) continue;
    const isLoose = keys.some(
      ({ name, place }) => !isPosition(name) && decode(row.fields[place] ?? "", charset) !== name,
    );
    const header = { row, keys, isLoose };
    if (!found || isTitle(found, header, rows, charset)) found = header;
    // Nothing else could be a title.
    if (!found.isLoose && !found.row.isComment && filledFields(found.row) > 1) break;
  }
  return found;
}

export type FieldKind = "null" | "number" | "time" | "text";

export function kindOfField(field: string | undefined, charset: Charset): FieldKind {
  const text = decode(field ?? "", charset).trim();
  if (isNullWord(text)) return "null";
  return numberWays(text).values.some(Boolean) ? "number" : timeOf(text) ? "time" : "text";
}

/** "value" is a number or a time. */
export function natureOf(field: string | undefined, charset: Charset): "null" | "value" | "text" {
  const kind = kindOfField(field, charset);
  return kind === "number" || kind === "time" ? "value" : kind;
}

/** Whether a trimmed field is a value under what the caller has said of its column, as a size may be. */
export type StatedValues = (position: number, text: string) => boolean;

/** Whether the first of the rows is a header, by its fields at these positions. Undefined if they do not tell. */
export function startsWithHeader(
  [first, ...rest]: Row[],
  positions: number[],
  charset: Charset,
  isStated?: StatedValues,
): boolean | undefined {
  const verdicts = new Set<boolean>();
  for (const position of positions) {
    const natureIn = ({ fields }: Row): string =>
      isStated?.(position, decode(fields[position] ?? "", charset).trim())
        ? "value"
        : natureOf(fields[position], charset);
    const nature = natureIn(first);
    if (nature === "value") verdicts.add(false);
    if (nature !== "text") continue;
    const below = rest.map(natureIn);
    const count = (wanted: string): number => below.filter((found) => found === wanted).length;
    if (count("value") > count("text")) verdicts.add(true);
  }
  return verdicts.size === 1 ? verdicts.has(true) : undefined;
}

/** Refuses a key that could mean two columns. */
export function checkUnambiguous(key: Key<number>, row: Row, { head, request }: Planning): void {
  const { name, place } = key;
  const { header } = request.text;
  const line = lineOfRow(head, row);
  if (place === AMBIGUOUS && (header || !isPosition(name))) {
    throw invalidOption(say`${optionOf(key)}: several columns on line ${lineNumber(line)} are named
      ${quote(name)}. {hint}Give the key's position, from 1.`);
  }
  if (header !== undefined || !isPosition(name) || lookupIn(row, head.charset)(name) === undefined)
    return;
  throw invalidOption(say`${optionOf(key)}: ${name} could be a position, or a name on line
    ${lineNumber(line)}. {hint}{Add} {header=true} if that line is a header and the name is meant,
    or {header=false} if it is data.`);
}

/** Whether every row has a field more than the header's names, which R puts first and others last. */
export function mayHaveRowNames(names: string[], rows: Row[]): boolean {
  const below = rows.map(({ fields }) => fields);
  const width = names.length + 1;
  return (
    below.every(({ length }) => length === width) &&
    below.some((fields) => fields[width - 1].trim() !== "") &&
    new Set(below.map(([first]) => first)).size === below.length
  );
}

/** Refuses a name that row names could have moved. */
export function checkAligned(key: Key<number>, header: Row, rows: Row[], line: number): void {
  const { name, place } = key;
  const below = rows.slice(rows.indexOf(header) + 1);
  if (isPosition(name) || below.length < LEAST_TELLING_ROWS) return;
  if (!mayHaveRowNames(header.fields, below)) return;
  throw invalidOption(say`${optionOf(key)}: the rows have one field more than the header on line
    ${lineNumber(line)}, so ${quote(name)} could be column ${place + 1}, or column ${place + 2} if
    the rows start with their names, as R writes them.
    {hint}Give the key's position, with {header=true}.`);
}
