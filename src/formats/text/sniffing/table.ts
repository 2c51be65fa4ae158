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
import { type Charset, decode } from "../charsets/charset.js";
import type { Head } from "./head.js";
import type { TextOptions } from "../options.js";
import { linesIn } from "../plan.js";
import { type FieldKind, ADDRESS, kindOfField } from "./header.js";

/** So many columns tell names from data well enough. */
const JUDGED_COLUMNS = 100;
/** A title that looks like data is at most so far above the header. */
const TITLE_ROWS = 3;
const YEAR = /^(19|20)\d\d$/;
/** Fewer filled fields than this make a title, where the table has as many. */
const LEAST_NAMES = 3;

/** What a row holds. Undefined for a title, and for a row that does not tell. */
type Role = "names" | "data" | undefined;
type KindOf = (field: string | undefined) => FieldKind;

interface TypedColumn {
  at: number;
  kind: FieldKind;
}

export interface Table extends Division {
  /** `rows` start with it. */
  header?: Row;
  /** Another line that could be the header. */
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

/** It has few fields filled: one, or some with a gap before them. A header may end unnamed. */
function isTitle(row: Row, width: number): boolean {
  const count = filled(row);
  const hasGap = row.fields.slice(count).some((field) => field.trim() !== "");
  return isLabelled(row) || (count < Math.min(width, LEAST_NAMES) && (count === 1 || hasGap));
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
  const header = rows.find((row) => !isTitle(row, width)) ?? rows.at(0);
  return header?.fields.some((field) => ADDRESS.test(field)) ? undefined : header;
}

/** The columns in which at least half of the values are numbers, or else times. */
function typedColumns(rows: Row[], width: number, kindOf: KindOf): TypedColumn[] {
  const typed: TypedColumn[] = [];
  for (let at = 0; at < Math.min(width, JUDGED_COLUMNS); at++) {
    const kinds = rows.map(({ fields }) => kindOf(fields[at]));
    const count = (kind: FieldKind): number => kinds.filter((other) => other === kind).length;
    const values = Math.max(1, kinds.length - count("null"));
    const kind = (["number", "time"] as const).find((kind) => 2 * count(kind) >= values);
    if (kind) typed.push({ at, kind });
  }
  return typed;
}

/** A row is data if it mostly fits the columns' types, and names if it mostly does not. */
function roleByTypes({ fields }: Row, typed: TypedColumn[], kindOf: KindOf): Role {
  const kinds = typed.map(({ at }) => kindOf(fields[at]));
  const fits = kinds.filter((kind, column) => kind === typed[column].kind).length;
  const misfits = kinds.filter((kind) => kind !== "null").length - fits;
  if (misfits > fits) return "names";
  return fits > 0 ? "data" : undefined;
}

/** The index of the first row of data, or -1. One just above the first, fuller names is a title. */
function firstData(rows: Row[], roles: Role[]): number {
  const firstNames = roles.indexOf("names");
  const isAboveNames = (at: number): boolean => {
    const below = rows.slice(at + 1, at + 1 + TITLE_ROWS);
    const names = below.filter((_, step) => roles[at + 1 + step] === "names");
    return at < firstNames && names.some((row) => filled(row) > filled(rows[at]));
  };
  return roles.findIndex((role, at) => role === "data" && !isAboveNames(at));
}

/** Without a header, the table starts at `first`. */
function tableOf(division: Division, header?: Row, first?: Row): Omit<Table, "isTyped"> {
  const start = (header ?? first)?.start ?? 0;
  const records = division.records.filter((row) => row.start >= start);
  return { ...division, rows: header?.isComment ? [header, ...records] : records, records, header };
}

function findTable(division: Division, charset: Charset, options: TextOptions): Table {
  const { records } = division;
  const { na = [], header_rows: headerRows = 1 } = options;
  const kindOf: KindOf = (field = "") =>
    na.includes(decode(field, charset).trim()) ? "null" : kindOfField(field, charset);
  const width = widthOf(records);
  const whole = records.filter(({ fields }) => fields.length === width);
  const lowerHalf = whole.slice(whole.length >> 1);
  const typed = typedColumns(lowerHalf, width, kindOf);
  if (typed.length === 0) {
    const header = headerOfWords(division, whole, width);
    // A title of two fields looks like a header that ends unnamed.
    const isSparse = header && filled(header) < LEAST_NAMES;
    const fuller = whole.find(
      (row) => isSparse && row.start >= header.end && filled(row) > filled(header),
    );
    return { ...tableOf(division, header, whole[0]), rival: fuller, isTyped: false };
  }

  const dataCounts = lowerHalf.some(countsColumns);
  const roleOf = (row: Row, above?: Row): Role => {
    const { length } = row.fields;
    // R leaves out the name of the first column, and some programs end each row with a delimiter.
    const fitsWidth = Math.abs(length - width) <= 1 && (width === 1 || length > 1);
    if (isLabelled(row) || !fitsWidth) return undefined;
    if (dataCounts || !countsColumns(row)) return roleByTypes(row, typed, kindOf);
    const isUnderNames = above?.end === row.start && filled(above) >= filled(row);
    return isUnderNames && roleOf(above) === "names" ? roleByTypes(row, typed, kindOf) : "names";
  };
  const roles = records.map((row, at) => roleOf(row, records[at - 1]));
  const first = firstData(records, roles);
  const names = records.filter((_, at) => roles[at] === "names" && (first < 0 || at < first));
  const most = Math.max(...names.map(filled));
  const fullest = names.filter((row) => filled(row) === most);
  const [last, previous] = fullest.toReversed();
  const stated = fullest.find((row) => headerRows > 1 && row === records[first - headerRows]);
  const comment = division.rows.findLast((row) => row.isComment && row.fields.length === width);
  const commented = width > 1 && comment && roleOf(comment) === "names" ? comment : undefined;
  const header = stated ?? last ?? commented;
  const rival = !stated && previous?.end === last?.start ? previous : undefined;
  return { ...tableOf(division, header, records[first]), rival, isTyped: true };
}

/** The table under the delimiter that divides it best. */
export function likeliestTable(head: Head, options: TextOptions): Table {
  const stated = statedDivision(head, options);
  const tableIn = (division: Division): Table => findTable(division, head.charset, options);
  if (stated) return tableIn(stated);
  const tables = possibleDivisions(head, options).map(tableIn);
  // A delimiter that only the last lines have would make a title of all the others.
  const isWhole = ({ rows, header }: Table): boolean =>
    rows.length > (header ? 1 : linesIn(head.text.slice(0, rows[0]?.start))) ||
    rows[0]?.start === firstRowAt(head);
  const best = evenestDivision(tables.filter(isWhole));
  return best ?? tableIn(undivided(head, options));
}
