// Finds a table below its titles with no names to go on: the header is the last line of names above
// the rows of data.

import {
  type Division,
  evenestDivision,
  firstRowAt,
  possibleDivisions,
  statedDivision,
  undivided,
} from "./delimiter.js";
import type { Row } from "./rows.js";
import type { Charset } from "../charsets/charset.js";
import type { Head } from "./head.js";
import type { TextOptions } from "../options.js";
import { linesIn } from "../plan.js";
import { type FieldKind, kindOfField } from "./header.js";

/** So many columns tell names from data well enough. */
const JUDGED_COLUMNS = 100;
/** A title that looks like data is at most so far above the header. */
const TITLE_ROWS = 3;
const YEAR = /^(19|20)\d\d$/;
/** Of mail or of the web. No column has such a name. */
const ADDRESS = /\w@\w|:\/\//;
/** Fewer filled fields than this make a title, where the table has as many. */
const LEAST_NAMES = 3;

/** What a row holds. Undefined for a title, and for a row that does not tell. */
type Role = "names" | "data" | undefined;

interface TypedColumn {
  at: number;
  kind: FieldKind;
}

export interface Table extends Division {
  /** `rows` start with it. */
  header?: Row;
  /** The line above the header, if that would make as good a one. */
  rival?: Row;
  /** Some column holds numbers or times. */
  isTyped: boolean;
}

/** The number of fields that accounts for the most fields, since titles may outnumber the rows. */
function widthOf(rows: Row[]): number {
  const weights = new Map([[1, 0]]);
  for (const { length } of rows.map(({ fields }) => fields))
    weights.set(length, (weights.get(length) ?? 0) + length - 1);
  return [...weights].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0][0];
}

/** pandas leaves the first column of a header unnamed. */
function filled({ fields }: Row): number {
  return fields.filter((field, at) => at === 0 || field.trim() !== "").length;
}

/** As in `Account:,1234`. */
function isLabelled({ fields }: Row): boolean {
  return fields[0]?.endsWith(":") && !fields.at(-1)?.endsWith(":");
}

/** Whether the fields are years in a row, or the numbers that pandas gives to unnamed columns. */
function countsColumns({ fields }: Row): boolean {
  if (fields.length > 1 && fields.every((field, at) => field === (at ? String(at - 1) : "")))
    return true;
  const numbers = fields.filter((field) => /^[\d.,-]+$/.test(field));
  const steps = numbers.slice(1).map((year, at) => Math.sign(Number(year) - Number(numbers[at])));
  return numbers.every((year) => YEAR.test(year)) && new Set(steps).size === 1 && steps[0] !== 0;
}

/** In a table of nothing but words, the header is the first row that is no title. */
function headerOfWords(division: Division, whole: Row[], widest: number): Row | undefined {
  // Some programs end each row with a delimiter, but not the header.
  const width = widest - Number(widest > 1 && whole.every(({ fields }) => fields.at(-1) === ""));
  const fits = ({ fields }: Row): boolean => fields.length >= width && fields.length <= widest;
  const comment = division.rows.findLast((row) => row.isComment);
  if (comment && widest > 1 && fits(comment) && /^#[^#\s]/.test(comment.fields[0])) return comment;
  const rows = division.records.filter(fits);
  const isTitle = (row: Row): boolean =>
    isLabelled(row) || filled(row) < Math.min(width, LEAST_NAMES);
  const header = rows.find((row) => !isTitle(row)) ?? rows.at(0);
  return header?.fields.some((field) => ADDRESS.test(field)) ? undefined : header;
}

/** The columns in which at least half of the values are numbers, or else times. */
function typedColumns(rows: Row[], width: number, charset: Charset): TypedColumn[] {
  const typed: TypedColumn[] = [];
  for (let at = 0; at < Math.min(width, JUDGED_COLUMNS); at++) {
    const kinds = rows.map(({ fields }) => kindOfField(fields[at], charset));
    const count = (kind: FieldKind): number => kinds.filter((other) => other === kind).length;
    const values = Math.max(1, kinds.length - count("null"));
    const kind = (["number", "time"] as const).find((kind) => 2 * count(kind) >= values);
    if (kind) typed.push({ at, kind });
  }
  return typed;
}

/** A row is data if it mostly fits the columns' types, and names if it mostly does not. */
function roleByTypes({ fields }: Row, typed: TypedColumn[], charset: Charset): Role {
  const kinds = typed.map(({ at }) => kindOfField(fields[at], charset));
  const fits = kinds.filter((kind, column) => kind === typed[column].kind).length;
  const misfits = kinds.filter((kind) => kind !== "null").length - fits;
  if (misfits > fits) return "names";
  return fits > 0 ? "data" : undefined;
}

/** The index of the first row of data, or -1. One just above the first, fuller names is a title. */
function firstData(rows: Row[], roles: Role[]): number {
  const firstNames = roles.indexOf("names");
  const isTitle = (at: number): boolean => {
    const below = rows.slice(at + 1, at + 1 + TITLE_ROWS);
    const names = below.filter((_, step) => roles[at + 1 + step] === "names");
    return at < firstNames && names.some((row) => filled(row) > filled(rows[at]));
  };
  return roles.findIndex((role, at) => role === "data" && !isTitle(at));
}

/** Without a header, the table starts at `first`. */
function tableOf(division: Division, header?: Row, first?: Row): Omit<Table, "isTyped"> {
  const start = (header ?? first)?.start ?? 0;
  const records = division.records.filter((row) => row.start >= start);
  return { ...division, rows: header?.isComment ? [header, ...records] : records, records, header };
}

export function findTable(division: Division, charset: Charset): Table {
  const { records } = division;
  const width = widthOf(records);
  const whole = records.filter(({ fields }) => fields.length === width);
  const lowerHalf = whole.slice(whole.length >> 1);
  const typed = typedColumns(lowerHalf, width, charset);
  if (typed.length === 0)
    return {
      ...tableOf(division, headerOfWords(division, whole, width), whole[0]),
      isTyped: false,
    };

  const dataCounts = lowerHalf.some(countsColumns);
  const roleOf = (row: Row): Role => {
    const { length } = row.fields;
    // R leaves out the name of the first column, and some programs end each row with a delimiter.
    const fitsWidth = Math.abs(length - width) <= 1 && (width === 1 || length > 1);
    if (isLabelled(row) || !fitsWidth) return undefined;
    return !dataCounts && countsColumns(row) ? "names" : roleByTypes(row, typed, charset);
  };
  const roles = records.map(roleOf);
  const first = firstData(records, roles);
  const names = records.filter((_, at) => roles[at] === "names" && (first < 0 || at < first));
  const most = Math.max(...names.map(filled));
  const [last, previous] = names.filter((row) => filled(row) === most).reverse();
  const comment = division.rows.findLast((row) => row.isComment && row.fields.length === width);
  const header =
    last ?? (width > 1 && comment && roleOf(comment) === "names" ? comment : undefined);
  const rival = previous?.end === last?.start ? previous : undefined;
  return { ...tableOf(division, header, records[first]), rival, isTyped: true };
}

/** The table under the delimiter that divides it best. */
export function likeliestTable(head: Head, options: TextOptions): Table {
  const stated = statedDivision(head, options);
  if (stated) return findTable(stated, head.charset);
  const tables = possibleDivisions(head, options).map((each) => findTable(each, head.charset));
  // A delimiter that only the last lines have would make a title of all the others.
  const isWhole = ({ rows, header }: Table): boolean =>
    rows.length > (header ? 1 : linesIn(head.text.slice(0, rows[0]?.start))) ||
    rows[0]?.start === firstRowAt(head);
  const best = evenestDivision(tables.filter(isWhole));
  return best ?? findTable(undivided(head, options), head.charset);
}
