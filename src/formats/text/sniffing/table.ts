// Finds a table below its titles with no names to go on: the header is the last line of names above
// the rows of data.

import { kindOf } from "./header.js";
import {
  type Division,
  evenestDivision,
  firstRowAt,
  possibleDivisions,
  recordsOf,
  statedDivision,
  undivided,
} from "./delimiter.js";
import type { Row } from "./rows.js";
import type { Charset } from "../charsets/charset.js";
import type { Head } from "./head.js";
import type { TextOptions } from "../options.js";
import { linesIn } from "../plan.js";

/** So many columns tell names from data well enough. */
const JUDGED_COLUMNS = 100;
/** A title that looks like data is at most so far above the header. */
const TITLE_ROWS = 3;
const YEAR = /^(19|20)\d\d$/;
/** Of mail or of the web. No column has such a name. */
const ADDRESS = /\w@\w|:\/\//;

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

function headerOfWords(rows: Row[], width: number): Row | undefined {
  const isTitle = (row: Row): boolean => isLabelled(row) || filled(row) < Math.min(width, 3);
  const header = rows.find((row) => !isTitle(row)) ?? rows.at(0);
  return header?.fields.some((field) => ADDRESS.test(field)) ? undefined : header;
}

export function findTable(division: Division, charset: Charset): Table {
  const records = recordsOf(division);
  const width = widthOf(records);
  const whole = records.filter(({ fields }) => fields.length === width);
  const lower = whole.slice(whole.length >> 1);
  const typed = [...Array(Math.min(width, JUDGED_COLUMNS)).keys()].flatMap((at) => {
    const kinds = lower
      .map(({ fields }) => kindOf(fields[at], charset))
      .filter((kind) => kind !== "null");
    const isUsual = (kind: string): boolean =>
      2 * kinds.filter((other) => other === kind).length >= Math.max(1, kinds.length);
    return ["number", "time"]
      .filter(isUsual)
      .slice(0, 1)
      .map((kind) => ({ at, kind }));
  });
  const tableFrom = (start: Row | undefined, header?: Row, rival?: Row): Table => {
    const rows = division.rows.filter(
      (row) => row === header || (!row.isComment && row.start >= (start?.start ?? 0)),
    );
    return { ...division, rows, header, rival, isTyped: typed.length > 0 };
  };
  if (typed.length === 0) {
    const header = headerOfWords(whole, width);
    return tableFrom(header ?? whole[0], header);
  }

  const hasCounts = lower.some(countsColumns);
  const roleOf = (row: Row): "names" | "data" | undefined => {
    // R leaves out the name of the first column, and some programs end each row with a delimiter.
    if (
      isLabelled(row) ||
      Math.abs(row.fields.length - width) > 1 ||
      (width > 1 && row.fields.length < 2)
    )
      return undefined;
    if (!hasCounts && countsColumns(row)) return "names";
    const kinds = typed.map(({ at }) => kindOf(row.fields[at], charset));
    const fits = kinds.filter((kind, column) => kind === typed[column].kind).length;
    const misfits = kinds.filter((kind) => kind !== "null").length - fits;
    return misfits > fits ? "names" : fits > 0 ? "data" : undefined;
  };
  const roles = records.map(roleOf);
  const liesAboveNames = (at: number): boolean =>
    !roles.slice(0, at).includes("names") &&
    records
      .slice(at + 1, at + 1 + TITLE_ROWS)
      .some((row, step) => roles[at + 1 + step] === "names" && filled(row) > filled(records[at]));
  const first = roles.findIndex((role, at) => role === "data" && !liesAboveNames(at));
  const above = records.filter((_, at) => roles[at] === "names" && (first < 0 || at < first));
  const comment = division.rows.findLast(
    (row) => row.isComment && row.fields.length === width && width > 1,
  );
  const most = Math.max(...above.map(filled));
  const [header, rival] = above.filter((row) => filled(row) === most).reverse();
  const chosen = header ?? (comment && roleOf(comment) === "names" ? comment : undefined);
  return tableFrom(
    chosen ?? records[first],
    chosen,
    rival?.end === header?.start ? rival : undefined,
  );
}

/** The table under the delimiter that divides it best. */
export function likeliestTable(head: Head, options: TextOptions): Table {
  const stated = statedDivision(head, options);
  const tables = (stated ? [] : possibleDivisions(head, options)).map((division) =>
    findTable(division, head.charset),
  );
  // A delimiter that only the last lines have would make a title of all the others.
  const isWhole = ({ rows, header }: Table): boolean =>
    rows.length > (header ? 1 : linesIn(head.text.slice(0, rows[0]?.start)));
  const best = evenestDivision(
    tables.filter((table) => isWhole(table) || table.rows[0]?.start === firstRowAt(head)),
  );
  return best ?? findTable(stated ?? undivided(head, options), head.charset);
}
