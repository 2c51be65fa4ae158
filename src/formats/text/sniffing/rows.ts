// Reads delimited text: the first rows of a head, to try a delimiter or to look for the header, and a
// result that the playground shows. A browser loads this, so it uses nothing of Node.
// The rows of the data are read by kernel/rows.ts and kernel/fields.ts, by the same rules.

import { MAX_COLUMNS } from "../../../spec/limits.js";
import { unquote } from "../scanning/escapes.js";
import type { Head } from "./head.js";
import { BLANKS } from "../options.js";
import type { Dialect } from "../plan.js";

/** The header is looked for among so many rows. */
export const HEAD_ROWS = 100;

/** What a BED file has above its rows, for a genome browser. */
const TRACK_LINE =
  /(?:track[ \t]+\w+=|browser[ \t]+(?:position|hide|dense|pack|squish|full)[ \t])/y;

/** No byte, and so no mark of any dialect. */
const ORDINARY = "\u0100";

export interface Row {
  start: number;
  /** After its line end. */
  end: number;
  lineEnd: string;
  /** Byte strings, unquoted. Those past MAX_COLUMNS are left out. */
  fields: string[];
  /** It starts with `#` or is a TRACK_LINE, and so are all rows above it. */
  isComment: boolean;
  /** It opens a quote that is not closed as it should be. It was read as if that were text. */
  isBroken: boolean;
}

function isTrackLine(text: string, start: number): boolean {
  TRACK_LINE.lastIndex = start;
  return TRACK_LINE.test(text);
}

/** The end of the TRACK_LINEs that a text starts with, and of any comments among them. */
export function endOfTracks(text: string): number {
  const line = /[^\r\n]*(?:\r?\n|\r)/y;
  let end = 0;
  for (let at = 0; line.test(text); at = line.lastIndex) {
    if (isTrackLine(text, at)) end = line.lastIndex;
    else if (text[at] !== "#") break;
  }
  return end;
}

function literal(text: string): string {
  return text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export class RowReader {
  /** Finds a delimiter, or in its first group a line end, which is empty at the end of the text. */
  private readonly stops: RegExp;
  private readonly plainRow: RegExp;
  /** The text, with ORDINARY in place of each escape and of what it makes ordinary. */
  private readonly text: string;
  /** No quote is closed from here on. */
  private lastQuote: number;

  constructor(
    private readonly source: string,
    private readonly dialect: Dialect,
  ) {
    const { delimiter, quote, escape } = dialect;
    const divider = delimiter === BLANKS ? "[ \\t]+" : literal(delimiter) || "(?!)";
    this.stops = new RegExp(`(\\r{0,2}\\n|\\r|$)|${divider}`, "g");
    this.plainRow = new RegExp(`[^\\r\\n${literal(quote)}]*\\r?\\n`, "y");
    const hidden = ORDINARY.repeat(escape.length + 1);
    this.text = escape ? source.replace(new RegExp(`${literal(escape)}[^]`, "g"), hidden) : source;
    this.lastQuote = quote ? this.text.lastIndexOf(quote) : -1;
  }

  read(start: number, isComment: boolean): Row {
    const { text, dialect } = this;
    const row: Row = { start, end: start, lineEnd: "", fields: [], isComment, isBroken: false };
    for (let at = start; ; at = row.end) {
      const quoted = dialect.quote !== "" && text.startsWith(dialect.quote, at);
      const closed = quoted ? this.closingOf(at, isComment) : at;
      row.isBroken ||= closed < 0 && !isComment;
      const stop = this.stopFrom(Math.max(at, closed));
      const field = this.source.slice(at, stop.index);
      if (row.fields.length < MAX_COLUMNS && (field !== "" || dialect.delimiter !== BLANKS)) {
        row.fields.push(closed < 0 ? field : unquote(field, dialect));
      }
      row.end = stop.index + stop[0].length;
      if (stop[1] !== undefined) return Object.assign(row, { lineEnd: stop[1] });
    }
  }

  /** Where the row at `start` ends, or -1 if more text could change that. Quick if it has no quote. */
  endOf(start: number, whole: boolean): number {
    const { text, plainRow } = this;
    plainRow.lastIndex = start;
    const isPlain = plainRow.test(text);
    const { end, isBroken } = isPlain
      ? { end: plainRow.lastIndex, isBroken: false }
      : this.read(start, false);
    return whole || (!isBroken && end < text.length) ? end : -1;
  }

  private stopFrom(at: number): RegExpExecArray {
    this.stops.lastIndex = at;
    return this.stops.exec(this.text) as RegExpExecArray;
  }

  /** The end of the closing quote, or -1. */
  private closingOf(opening: number, withinLine: boolean): number {
    const { text } = this;
    const { quote } = this.dialect;
    for (let at = opening + quote.length; at <= this.lastQuote; at += quote.length) {
      at = text.indexOf(quote, at) + quote.length;
      if (text.startsWith(quote, at)) continue;
      if (!/[\r\n]/.test(text.slice(opening, at))) return at;
      return !withinLine && this.stopFrom(at).index === at ? at : -1;
    }
    this.lastQuote = opening;
    return -1;
  }
}

export function readRows(
  { text, whole }: Pick<Head, "text" | "whole">,
  dialect: Dialect,
  start: number,
  hasComments: boolean,
): Row[] {
  const reader = new RowReader(text, dialect);
  const blanks = dialect.delimiter === BLANKS ? /[ \t\r\n]*[\r\n]|[ \t]*$|/y : /[\r\n]*/y;
  const rows: Row[] = [];
  for (let at = start, count = 0; count < HEAD_ROWS;) {
    blanks.lastIndex = at;
    at += blanks.exec(text)?.[0].length ?? 0;
    if (at >= text.length) break;
    const isComment = hasComments && count === 0 && (text[at] === "#" || isTrackLine(text, at));
    const row = reader.read(at, isComment);
    if (whole || row.end < text.length || count === 0) rows.push(row);
    if (!row.isComment) count++;
    at = row.end;
  }
  return rows;
}

/**
 * The first HEAD_ROWS rows from `start` on that are not blank, and the comments above them. A row that the
 * head cuts off is among them only if it is the first.
 */
export function rowsOf(head: Head, dialect: Dialect, start = 0): Row[] {
  const rows = readRows(head, dialect, start, true);
  const records = rows.filter((row) => !row.isComment);
  if (records.length === 0) {
    // Colours and ticket numbers start as comments do.
    const data = readRows(head, dialect, start, false);
    return data.length > 1 &&
      data.every((row) => /^#+(?![#\s])/.test(head.text.slice(row.start, row.end)))
      ? data
      : rows;
  }
  // In NumPy's `# x y`, the mark is no column.
  const { width } = usualWidth(records);
  for (const { fields, isComment } of rows)
    if (isComment && fields.length === width + 1 && /^#+ *$/.test(fields[0])) fields.shift();
  return rows;
}

/** The number of fields that most rows have, and the share of the rows that do. */
export function usualWidth(rows: Row[]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { fields } of rows) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const [[width, count] = [0, 0]] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]);
  return { width, share: count / Math.max(1, rows.length) };
}
