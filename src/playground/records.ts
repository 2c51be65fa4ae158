// Cuts text into records and fields, only to show them. The server reads it by itself.

import type { Cell } from "../preview/excerpt.js";
import type { Format } from "../spec/report.js";

export interface Dialect {
  format: Format;
  lineEnd: string;
  /** One character, or `blanks`. */
  delimiter: string;
  /** One character, or `none`. */
  quote: string;
  /** One character, if there is one. */
  escape?: string;
}

export const hasRows = (format?: Format): boolean => format === "csv" || format === "tsv";
export const hasJson = (format?: Format): boolean => format === "json" || format === "ndjson";

const JSON_TOKEN = /"(?:[^"\\]+|\\.)*(?:"|\\?$)|[{}[\]:,]|[^\s{}[\]:,"]+/gs;

function divides(character: string | undefined, { delimiter }: Dialect): boolean {
  return delimiter === "blanks" ? character === " " || character === "\t" : character === delimiter;
}

/** Each finder keeps its state from one piece of text to the next, and says where records end. */
type EndFinder = (text: string) => number[];

/** Puts a letter in place of each escaped character, also where a piece starts with one. */
function escapeHider({ escape }: Dialect): (text: string) => string {
  if (!escape) return (text) => text;
  let isEscaped = false;
  return (text) =>
    text.replace(/[^]/g, (character) => {
      const shown = isEscaped ? "x" : character;
      isEscaped = !isEscaped && character === escape;
      return shown;
    });
}

function lineEnds(dialect: Dialect): EndFinder {
  const { lineEnd, format } = dialect;
  const quote = hasRows(format) && dialect.quote !== "none" ? dialect.quote : undefined;
  let [previous, isQuoted, closedAt] = [lineEnd, false, -Infinity];
  const hideEscaped = escapeHider(dialect);
  return (given) => {
    const text = hideEscaped(given);
    const ends = [];
    const next = (mark: string | undefined, from: number): number =>
      ((mark ? text.indexOf(mark, from) : -1) + 1 || Infinity) - 1;
    for (let end = next(lineEnd, 0), at = next(quote, 0); end < Infinity || at < Infinity;) {
      if (end < at) {
        if (!isQuoted) ends.push(end);
        end = next(lineEnd, end + 1);
        continue;
      }
      const before = text[at - 1] ?? previous;
      if (isQuoted) [isQuoted, closedAt] = [false, at];
      else isQuoted = closedAt === at - 1 || before === lineEnd || divides(before, dialect);
      at = next(quote, at + 1);
    }
    previous = text.at(-1) ?? previous;
    closedAt -= text.length;
    return ends;
  };
}

/** What precedes the array's opening bracket counts as a record. */
function itemEnds(): EndFinder {
  let [depth, inString, escapedAt] = [0, false, -1];
  return (text) => {
    const ends = [];
    for (let at = 0; at < text.length; at++) {
      const mark = text[at];
      if (at === escapedAt) continue;
      if (mark === "\\") escapedAt = at + 1;
      else if (mark === '"') inString = !inString;
      else if (inString) continue;
      else if (mark === "[" || mark === "{" ? ++depth === 1 : mark === "," && depth === 1)
        ends.push(at);
      else if ((mark === "]" || mark === "}") && --depth === 0) ends.push(at);
    }
    escapedAt -= text.length;
    return ends;
  };
}

export class RecordCutter {
  /** What follows the last whole record. */
  rest = "";
  private readonly endsIn: EndFinder;

  constructor(dialect: Dialect) {
    this.endsIn = dialect.format === "json" ? itemEnds() : lineEnds(dialect);
  }

  /** The records that end in this piece of the text. */
  cut(text: string): string[] {
    let from = 0;
    const records = this.endsIn(text).map((end) => {
      const record = this.rest + text.slice(from, end);
      [this.rest, from] = ["", end + 1];
      return record.endsWith("\r") ? record.slice(0, -1) : record;
    });
    this.rest += text.slice(from);
    return records;
  }
}

export function fieldsOfRow(record: string, dialect: Dialect): string[] {
  const { quote, delimiter, escape } = dialect;
  const row = delimiter === "blanks" ? record.trim() : record;
  const fields = [""];
  let state: "start" | "quoted" | "closed" | "plain" = "start";
  let isEscaped = false;
  for (const character of row) {
    if (isEscaped || character === escape) {
      // As on the server, MySQL's null keeps its spelling.
      const isNull = character === "N" && fields.at(-1) === "";
      if (isEscaped) fields[fields.length - 1] += isNull ? escape + character : character;
      isEscaped = !isEscaped;
      if (state !== "quoted") state = "plain";
    } else if (character === quote && state !== "plain") {
      if (state === "closed") fields[fields.length - 1] += quote;
      state = state === "quoted" ? "closed" : "quoted";
    } else if (state !== "quoted" && divides(character, dialect)) {
      if (delimiter !== "blanks" || state !== "start") fields.push("");
      state = "start";
    } else {
      fields[fields.length - 1] += character;
      if (state !== "quoted") state = "plain";
    }
  }
  return fields;
}

function valueOf(source: string): Cell {
  try {
    return source === "null" ? null : source[0] === '"' ? (JSON.parse(source) as string) : source;
  } catch {
    return source;
  }
}

/** A record's values by the names that keys give them. Numbers and lists keep their own spelling. */
export function fieldsOfJson(record: string): Map<string, Cell> {
  const text = record.trim();
  if (!/^[[{]/.test(text)) return new Map([["value", valueOf(text)]]);
  const fields = new Map<string, Cell>();
  const isArray = text[0] === "[";
  const path: string[] = [];
  // Within a value that is not taken apart: how deep, and where it began.
  let [depth, start, isName] = [0, 0, false];
  const put = (source: string): unknown =>
    fields.set(isArray ? String(fields.size + 1) : path.join("."), valueOf(source));
  for (const { 0: token, index } of text.matchAll(JSON_TOKEN)) {
    const [opens, closes] = ["[{".includes(token), "]}".includes(token)];
    if (depth > 0) {
      depth += Number(opens) - Number(closes);
      if (depth === 0) put(text.slice(start, index + 1));
    } else if (opens && index > 0 && (isArray || token === "[")) [depth, start] = [1, index];
    else if (opens) isName = path.push("") > 0 && !isArray;
    else if (closes) path.pop();
    else if (token === "," || token === ":") isName = token === "," && !isArray;
    else if (isName) path[path.length - 1] = valueOf(token) ?? "";
    else put(token);
  }
  return fields;
}
