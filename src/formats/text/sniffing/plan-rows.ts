// Plans the sort of delimited text.

import { type SortError, invalidOption, malformed } from "../../../spec/errors.js";
import { lineNumber, quoteAll, say } from "../../../spec/wording.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import {
  type Key,
  keyOn,
  keyTexts,
  optionOf,
  sortsByAmount,
  statedType,
  unknownColumn,
} from "../../keys.js";
import { beatsBlanks, isMost } from "./blanks.js";
import { lenientHeader, statedValues } from "./first-row.js";
import { areWholeAmounts } from "./plan-lines.js";
import { decode } from "../charsets/charset.js";
import {
  type Division,
  evenestDivision,
  evenness,
  namesDelimiter,
  possibleDivisions,
  statedDivision,
  undivided,
} from "./delimiter.js";
import { type Head, lineOfRow } from "./head.js";
import {
  ADDRESS,
  checkAligned,
  checkUnambiguous,
  findHeader,
  lookupIn,
  namesIn,
  natureOf,
  startsWithHeader,
} from "./header.js";
import { type Decimal, type TextRequest, ANY_DELIMITER, BLANKS } from "../options.js";
import type { Plan, Planning, Syntax } from "../plan.js";
import { numberWays } from "../converting/reading.js";
import { type Row, HEAD_ROWS, usualWidth } from "./rows.js";
import { topOf } from "./top.js";
import { isPosition, keysOnColumns } from "./key-names.js";

/** Comments or a fence of Markdown, and then an object. */
const ABOVE_JSON = /^\s*(?:(?:\/[/*]|#|```)[^\r\n]*[\r\n]\s*){1,100}(?:\[\s*)?\{\s*"/;

/** A division, its header if it has one, and the keys on its columns. */
interface Found {
  division: Division;
  header?: Row;
  keys: Key<number>[];
  firstRow?: Plan["firstRow"];
}

/** For a message: the first row that is mostly filled, unless it looks like data. */
function likelyHeader(division: Division, { head, request }: Planning): Row | undefined {
  const { text } = request;
  if (text.header === false) return undefined;
  if (text.header_line) return division.rows[0];
  const { records } = division;
  const { width } = usualWidth(records);
  const from = records.findIndex(
    ({ fields }) => fields.length >= width && 2 * fields.filter(Boolean).length > width,
  );
  if (from < 0) return undefined;
  const { fields } = records[from];
  const verdict = startsWithHeader(records.slice(from), [...fields.keys()], head.charset);
  return (verdict ?? !fields.some((field) => ADDRESS.test(field))) ? records[from] : undefined;
}

function columnsOf(division: Division, job: Planning): string {
  const header = job.request.text.header ? division.records[0] : likelyHeader(division, job);
  if (header) return `The columns are ${quoteAll(namesIn(header, job.head.charset))}.`;
  return `The columns are 1 to ${Math.max(1, usualWidth(division.records).width)}.`;
}

function unknownName(division: Division, job: Planning): SortError {
  const { head, request } = job;
  if (ABOVE_JSON.test(head.text)) {
    return malformed(say`The text looks like JSON under a comment or a code fence, which JSON does not
      allow. {hint}Remove the lines that are not JSON.`);
  }
  const header = likelyHeader(division, job);
  const found = keysOnColumns(request, header && lookupIn(header, head.charset));
  const name = typeof found === "string" ? found : keyTexts(request)[0];
  const where =
    request.text.header === false
      ? say`With {-header=false}, a key is a position.`
      : say`A header must have all the names, within the first ${HEAD_ROWS} rows. For whole lines,
        use {format=lines}.`;
  return unknownColumn(name, request, say`${columnsOf(division, job)} ${where}`);
}

/** Of the delimiters that yield a header, the one under which the rows are most like it. */
function findByNames(job: Planning, stated: Division | undefined): Found {
  const { head, request } = job;
  const divisions = stated ? [stated] : possibleDivisions(head, request.text);
  const search = (division: Division): (Found & { header: Row })[] => {
    const found = request.text.header !== false && findHeader(division.rows, job);
    return found ? [{ division, header: found.row, keys: found.keys }] : [];
  };
  const scoreOf = ({ header, division: { rows } }: Found & { header: Row }): number =>
    evenness(rows.slice(rows.indexOf(header)));
  const [found] = divisions
    .flatMap(search)
    .filter(({ header }) => stated ?? header.fields.length > 1)
    .sort((a, b) => scoreOf(b) - scoreOf(a) || a.header.start - b.header.start);
  const [single] = stated ? [] : search(undivided(head, request.text));
  if (found && (!single || single.header.start >= found.header.start)) return found;
  if (single) return found && scoreOf(found) > 1 / 2 ? found : single;
  const [evenest] = divisions.toSorted((a, b) => evenness(b.records) - evenness(a.records));
  const isDivided = evenest && (stated ?? evenness(evenest.records) > 0);
  throw unknownName(isDivided ? evenest : undivided(head, request.text), job);
}

/** Whether the text may be any lines, as for GNU sort, and is not said to be a table. */
function isLikeGnu({ text, format }: TextRequest): boolean {
  return text.delimiter === ANY_DELIMITER && format === undefined;
}

function likeliestDivision(job: Planning, keys: Key<number>[]): Division {
  const { head, request } = job;
  const divisions = possibleDivisions(head, request.text);
  if (!isLikeGnu(request)) return evenestDivision(divisions) ?? undivided(head, request.text);
  const blanks = undivided(head, request.text);
  const hasKeys = ({ rows }: Division): boolean =>
    rows.some(({ fields }) => keys.every(({ place }) => place < fields.length));
  const typed = keys.filter((key) => (statedType(key, request) ?? "text") !== "text");
  const isStated = statedValues(typed, job);
  const fits = ({ records }: Division): boolean =>
    typed.every(({ place }) =>
      isMost(records, ({ fields }) => {
        const text = decode(fields[place] ?? "", head.charset).trim();
        return isStated(place, text) || natureOf(fields[place], head.charset) !== "text";
      }),
    );
  const better = divisions
    .filter(
      (division) => !hasKeys(blanks) || (hasKeys(division) && (fits(division) || !fits(blanks))),
    )
    .filter((division) => beatsBlanks(division, blanks, head));
  return evenestDivision(better) ?? blanks;
}

/** Whether a comma that was only detected could lie within the amount that the rows are sorted by. */
function mayCutAmounts({ delimiter, records }: Division, job: Planning): boolean {
  const { text, distinct } = job.request;
  if (delimiter !== "," || text.delimiter === "," || namesDelimiter(job.head)) return false;
  const couldBeOne = ({ fields: [first, second = ""] }: Row): boolean =>
    /\d$/.test(first) && /^\d/.test(second);
  const isTable = job.request.format ?? job.hint;
  return areWholeAmounts(job) || (distinct && !isTable && records.some(couldBeOne));
}

function findByPositions(job: Planning, division: Division, given: Key<number>[]): Found {
  const { head, request } = job;
  const { records: rows } = division;
  const [first] = rows;
  const width = Math.max(0, ...rows.map(({ fields }) => fields.length));
  if (given.length === 0 && width > 1 && !sortsByAmount(request)) {
    throw invalidOption(say`The text has several columns, so {by} must name the keys.
      ${columnsOf(division, job)} To sort whole lines, use {format=lines}.`);
  }
  if (given.length === 0 && width > 1 && mayCutAmounts(division, job)) {
    throw invalidOption(say`The text's commas could divide columns, or be part of its numbers.
      {hint}{Add} {delimiter=,} to sort by the first column, or {format=lines} for whole lines.`);
  }
  const keys = given.length > 0 ? given : [keyOn(0, "", request)];
  if (!first) return { division, keys };
  const stated = request.text.header;
  if (stated && keys.some(({ place }) => place >= width)) {
    const named = findHeader(division.rows, job, true);
    if (named) return { division, header: named.row, keys: named.keys };
  }
  for (const key of keys) checkUnambiguous(key, first, job);
  const positions = keys.map(({ place }) => place).filter((place) => place >= 0 && place < width);
  const isHeaderBy = (columns: number[]): boolean | undefined =>
    startsWithHeader(rows, columns, head.charset, statedValues(keys, job));
  const isLenient = keys.some((key) => key.isLenient) && !(request.format ?? job.hint);
  const guess = stated === undefined && isLenient ? lenientHeader(rows, keys, job) : undefined;
  let hasHeader = stated ?? guess?.hasHeader ?? (positions.length > 0 && isHeaderBy(positions));
  if (isLikeGnu(request)) hasHeader ??= isHeaderBy([...first.fields.keys()]) === true;
  if (hasHeader === undefined) {
    throw invalidOption(say`Line ${lineNumber(lineOfRow(head, first))} could be a header or data.
      {hint}{Add} {header=true} or {header=false}.`);
  }
  const comment = division.rows.findLast((row) => row.isComment);
  const commentFits = width > 1 && comment?.fields.length === first.fields.length;
  if (stated && commentFits && isHeaderBy(positions) === false) {
    throw invalidOption(say`The header could be line ${lineNumber(lineOfRow(head, comment))}, which
      starts with #, or line ${lineOfRow(head, first)}.
      {hint}Use {header=false} to keep only the # lines on top, or give the keys' names.`);
  }
  const find = stated ? lookupIn(first, head.charset) : undefined;
  const placeOf = ({ name, place }: Key<number>): number => (name ? find?.(name) : place) ?? place;
  const placed = keys.map((key) => ({ ...key, place: placeOf(key) }));
  const role = hasHeader ? "header" : "data";
  return {
    division,
    header: hasHeader ? first : undefined,
    keys: placed,
    firstRow: guess && !guess.isSure ? { line: lineOfRow(head, first), role } : undefined,
  };
}

/** A comma leaves the point as the decimal mark. A semicolon is there to free the comma for that. */
function likelyDecimal({ delimiter, quote, rows }: Division, head: Head): Decimal | undefined {
  // A lone column that quotes its commas was written with the comma as its delimiter.
  const quotesComma = ({ start }: Row): boolean =>
    head.text[start] === quote && /^.\W?\d+,\d/.test(head.text.slice(start, start + 8));
  if (delimiter === "") return rows.some(quotesComma) ? "." : undefined;
  if (delimiter !== ";") return delimiter === "," ? "." : undefined;
  const hasPoint = (field: string): boolean =>
    numberWays(decode(field, head.charset).trim()).tells === ".";
  return rows.some(({ fields }) => fields.some(hasPoint)) ? undefined : ",";
}

function syntaxOf(division: Division, header: Row | undefined, { text }: TextRequest): Syntax {
  const { delimiter, quote, escape, isEscapeGuessed, rows } = division;
  const data = header ? rows.slice(rows.indexOf(header) + 1) : division.records;
  const width = header?.fields.length ?? usualWidth(data).width;
  // Some programs end each row with a delimiter.
  const isPadded = data.every(({ fields }) => fields.length === width + 1 && fields[width] === "");
  // Quotes are the rule with these two, and sentences that span lines are full of them.
  const mayBeUnquoted = text.quote === undefined && ![",", ";"].includes(delimiter);
  return {
    records: "rows",
    delimiter,
    quote,
    escape,
    isEscapeGuessed,
    lineEnd: [header, ...rows].find((row) => row?.lineEnd)?.lineEnd ?? "\n",
    hasBlankRows: width === 1 && delimiter !== BLANKS && usualWidth(data).width <= 1,
    mostFields: header && width + Number(isPadded),
    lineFields: mayBeUnquoted && width > 1 ? width + Number(isPadded) : undefined,
  };
}

function findColumns(job: Planning): Found {
  const stated = statedDivision(job.head, job.request.text);
  const positions = keysOnColumns(job.request);
  if (typeof positions === "string") return findByNames(job, stated);
  return findByPositions(job, stated ?? likeliestDivision(job, positions), positions);
}

export function planRows(_: WasmMemory, job: Planning): Plan {
  const { head, request } = job;
  const { division, header, keys, firstRow } = findColumns(job);
  const { rows } = division;
  const top = topOf(head, rows, header, request.text.header_rows);
  const width = rows.reduce((most, { fields }) => Math.max(most, fields.length), 0);
  for (const key of keys) {
    if (header) {
      checkUnambiguous(key, header, job);
      checkAligned(key, header, rows, lineOfRow(head, header));
    }
    const isOutside = key.place < 0 || (key.place >= width && division.records.length > 0);
    if (isPosition(key.name) && isOutside) {
      const named = request.text.header ? undefined : findHeader(rows, job, true);
      if (named) {
        throw invalidOption(say`${optionOf(key)}: ${key.name} is no column's position, but is a name on
          line ${lineNumber(lineOfRow(head, named.row))}. {hint}{Add} {header=true} if that line is the
          header.`);
      }
      const columns = say`Positions run from 1 to ${width}. If that is too few, set {delimiter=}.`;
      throw unknownColumn(key.name, request, columns);
    }
  }
  return {
    syntax: syntaxOf(division, header, request),
    top,
    firstRow,
    width: Math.max(1, ...division.records.map(({ fields }) => fields.length)),
    keys: keys.map((key) => ({
      ...key,
      name: top.names?.[key.place] || String(key.place + 1),
      place: [{ position: key.place }],
    })),
    likelyDecimal: likelyDecimal(division, head),
  };
}
