// Plans the sort of delimited text.

import { type SortError, invalidOption } from "../../../spec/errors.js";
import { findTable } from "./table.js";
import { lineNumber, quoteAll, say } from "../../../spec/wording.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../../workers/modules.js";
import { type Key, keyOn, parseKeys, unknownColumn } from "../../keys.js";
import { beatsBlanks } from "./blanks.js";
import { decode } from "../charsets/charset.js";
import {
  type Division,
  evenestDivision,
  evenness,
  possibleDivisions,
  recordsOf,
  statedDivision,
  undivided,
} from "./delimiter.js";
import type { Head } from "./head.js";
import {
  type Header,
  checkAligned,
  checkUnambiguous,
  findHeader,
  lookupIn,
  namesIn,
  startsWithHeader,
} from "./header.js";
import { ANY_DELIMITER, BLANKS, type Decimal, type TextRequest } from "../options.js";
import { type Plan, type Syntax, isPosition, positionOf } from "../plan.js";
import { numberWays } from "../converting/reading.js";
import { HEAD_ROWS, type Row, usualWidth } from "./rows.js";
import { lineOfRow, topOf } from "./top.js";

/** A division, its header if it has one, and the keys on its columns. */
interface Found {
  division: Division;
  header?: Row;
  keys: Key<number>[];
}

/** For a message. */
function likelyHeader(
  division: Division,
  { charset }: Head,
  { text }: TextRequest,
): Row | undefined {
  if (text.header === false) return undefined;
  return text.header_line ? division.rows[0] : findTable(division, charset).header;
}

function columnsOf(division: Division, head: Head, request: TextRequest): string {
  const header = request.text.header
    ? recordsOf(division)[0]
    : likelyHeader(division, head, request);
  if (header) return `The columns are ${quoteAll(namesIn(header, head.charset))}.`;
  return `The columns are 1 to ${Math.max(1, usualWidth(recordsOf(division)).width)}.`;
}

function unknownName(head: Head, request: TextRequest, division: Division): SortError {
  const header = likelyHeader(division, head, request);
  const part = parseKeys(
    request,
    header ? lookupIn(header, head.charset) : () => undefined,
    positionOf,
  );
  const where =
    request.text.header === false
      ? say`With {header=false}, a key is a position.`
      : say`A header must have all the names, within the first ${HEAD_ROWS} rows. For whole lines,
        use {format=lines}.`;
  return unknownColumn(
    typeof part === "string" ? part : [...request.per, ...request.by][0],
    request,
    say`${columnsOf(division, head, request)} ${where}`,
  );
}

/** Of the delimiters that yield a header, the one under which the rows are most like it. */
function findByNames(head: Head, request: TextRequest, stated: Division | undefined): Found {
  const divisions = stated ? [stated] : possibleDivisions(head, request.text);
  const search = (division: Division): (Header & { division: Division })[] => {
    const header =
      request.text.header !== false && findHeader(division.rows, head.charset, request);
    return header ? [{ ...header, division }] : [];
  };
  const scoreOf = ({ row, division: { rows } }: Header & { division: Division }): number =>
    evenness(rows.slice(rows.indexOf(row)));
  const [found] = divisions
    .flatMap(search)
    .filter(({ row }) => stated ?? row.fields.length > 1)
    .sort((a, b) => scoreOf(b) - scoreOf(a) || a.row.start - b.row.start);
  const [single] = stated ? [] : search(undivided(head, request.text));
  const best =
    found && (!single || single.row.start >= found.row.start || scoreOf(found) > 1 / 2)
      ? found
      : single;
  if (best) return { division: best.division, header: best.row, keys: best.keys };
  const [evenest] = divisions.toSorted((a, b) => evenness(recordsOf(b)) - evenness(recordsOf(a)));
  const isDivided = evenest && (stated ?? evenness(recordsOf(evenest)) > 0);
  throw unknownName(head, request, isDivided ? evenest : undivided(head, request.text));
}

/** Whether the text may be any lines, as for GNU sort, and is not said to be a table. */
function isLikeGnu({ text, format }: TextRequest): boolean {
  return text.delimiter === ANY_DELIMITER && format === undefined;
}

function likeliestDivision(head: Head, request: TextRequest, keys: Key<number>[]): Division {
  const divisions = possibleDivisions(head, request.text);
  if (!isLikeGnu(request)) return evenestDivision(divisions) ?? undivided(head, request.text);
  const blanks = undivided(head, request.text);
  const hasKeys = ({ rows }: Division): boolean =>
    rows.some(({ fields }) => keys.every(({ place }) => place < fields.length));
  const better = divisions.filter(
    (division) => (hasKeys(division) || !hasKeys(blanks)) && beatsBlanks(division, blanks, head),
  );
  return evenestDivision(better) ?? blanks;
}

function findByPositions(
  head: Head,
  request: TextRequest,
  division: Division,
  given: Key<number>[],
): Found {
  const rows = recordsOf(division);
  const [first] = rows;
  const width = Math.max(0, ...rows.map(({ fields }) => fields.length));
  if (given.length === 0 && width > 1) {
    throw invalidOption(say`The text has several columns, so {by} must name the keys.
      ${columnsOf(division, head, request)} To sort whole lines, use {format=lines}.`);
  }
  const keys = given.length > 0 ? given : [keyOn(0, "", request)];
  if (!first) return { division, keys };
  const stated = request.text.header;
  if (stated && keys.some(({ place }) => place >= width)) {
    const named = findHeader(division.rows, head.charset, request, true);
    if (named) return { division, header: named.row, keys: named.keys };
  }
  for (const key of keys)
    checkUnambiguous(key, first, lineOfRow(head, first), head.charset, stated);
  const positions = keys.map(({ place }) => place).filter((place) => place >= 0 && place < width);
  const hasHeader =
    stated ??
    (positions.length > 0 && startsWithHeader(rows, positions, head.charset)) ??
    (isLikeGnu(request)
      ? startsWithHeader(rows, [...first.fields.keys()], head.charset) === true
      : undefined);
  if (hasHeader === undefined) {
    throw invalidOption(say`Line ${lineNumber(lineOfRow(head, first))} could be a header or data.
      {hint}{Add} {header=true} or {header=false}.`);
  }
  const comment = division.rows.findLast((row) => row.isComment);
  if (
    stated &&
    width > 1 &&
    comment?.fields.length === first.fields.length &&
    startsWithHeader(rows, positions, head.charset) === false
  ) {
    throw invalidOption(say`The header could be line ${lineNumber(lineOfRow(head, comment))}, which
      starts with #, or line ${lineOfRow(head, first)}.
      {hint}Use {header=false} to keep only the # lines on top, or give the keys' names.`);
  }
  const find = stated ? lookupIn(first, head.charset) : undefined;
  const placed = keys.map((key) => ({
    ...key,
    place: (key.name ? find?.(key.name) : undefined) ?? key.place,
  }));
  return { division, header: hasHeader ? first : undefined, keys: placed };
}

/** A comma leaves the point as the decimal mark. A semicolon is there to free the comma for that. */
function likelyDecimal({ delimiter, quote, rows }: Division, head: Head): Decimal | undefined {
  if (delimiter === "")
    return quote &&
      rows.some(
        ({ start }) =>
          /^.\W?\d+,\d/.test(head.text.slice(start, start + 8)) && head.text[start] === quote,
      )
      ? "."
      : undefined;
  if (delimiter !== ";") return delimiter === "," ? "." : undefined;
  const hasPoint = (field: string): boolean =>
    numberWays(decode(field, head.charset).trim()).tells === ".";
  return rows.some(({ fields }) => fields.some(hasPoint)) ? undefined : ",";
}

function syntaxOf(division: Division, header: Row | undefined, { text }: TextRequest): Syntax {
  const { delimiter, quote, escape, isEscapeGuessed, rows } = division;
  const data = header ? rows.slice(rows.indexOf(header) + 1) : recordsOf(division);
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

export function planRows(
  _: WasmMemory,
  { head, request }: { head: Head; request: TextRequest },
): Plan {
  const { text: options } = request;
  const stated = statedDivision(head, options);
  const positions = parseKeys(request, () => undefined, positionOf);
  const { division, header, keys } =
    typeof positions === "string"
      ? findByNames(head, request, stated)
      : findByPositions(
          head,
          request,
          stated ?? likeliestDivision(head, request, positions),
          positions,
        );

  const { rows } = division;
  const top = topOf(head, rows, header, options.header_rows);
  const width = rows.reduce((most, { fields }) => Math.max(most, fields.length), 0);
  for (const key of keys) {
    if (header) {
      checkUnambiguous(key, header, lineOfRow(head, header), head.charset, options.header);
      checkAligned(key, header, rows, lineOfRow(head, header));
    }
    if (
      isPosition(key.name) &&
      (key.place < 0 || (key.place >= width && recordsOf(division).length > 0))
    ) {
      throw unknownColumn(
        key.name,
        request,
        say`Positions run from 1 to ${width}. If that is too few, set {delimiter=}.`,
      );
    }
  }
  return {
    syntax: syntaxOf(division, header, request),
    top,
    keys: keys.map((key) => ({
      ...key,
      name: top.names?.[key.place] || String(key.place + 1),
      place: [{ position: key.place }],
    })),
    likelyDecimal: likelyDecimal(division, head),
  };
}

runsOnWorkers(import.meta.url, planRows);
