// What delimited text has above its first record.

import { invalidOption, malformed } from "../../../spec/errors.js";
import { type Text, columnNamed, quote, say } from "../../../spec/wording.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { dividedBy, firstRowAt } from "./delimiter.js";
import { brokenQuote, overlongTop } from "../faults.js";
import { type Head, lineOfRow } from "./head.js";
import { namesIn } from "./header.js";
import { startsOddly } from "./odd-rows.js";
import type { Dialect, Top } from "../plan.js";
import { type Row, HEAD_ROWS } from "./rows.js";

/** `headerRows` is as the caller has stated it. */
export function topOf(head: Head, rows: Row[], header?: Row, headerRows?: number): Top {
  const { text, whole, charset } = head;
  const below = header ? rows.slice(rows.indexOf(header) + 1) : [];
  const kept = below.slice(0, (headerRows ?? 1) - 1);
  const last = kept.at(-1) ?? header ?? rows.findLast((row) => row.isComment);
  if (last?.isBroken) throw brokenQuote(lineOfRow(head, last));
  if (last?.end === text.length && !whole) throw overlongTop();
  if (!header) return { preamble: text.slice(0, last?.end ?? firstRowEnd(head)), header: "" };
  if (kept.length + 1 < (headerRows ?? 1) && /\S/.test(text.slice(last?.end))) {
    throw invalidOption(say`{header_rows} must end within the first ${HEAD_ROWS} rows.
      {hint}Lower {header_rows=}.`);
  }
  const isOdd = headerRows === undefined && startsOddly(below, charset);
  return {
    preamble: text.slice(0, header.start),
    header: text.slice(header.start, header.end),
    names: namesIn(header, charset),
    subheader: text.slice(header.end, last?.end),
    oddLine: isOdd ? lineOfRow(head, below[0]) : undefined,
  };
}

/** The end of the line that names the delimiter, or 0. */
function firstRowEnd(head: Head): number {
  const at = firstRowAt(head);
  return at + Number(head.text.startsWith("\r\n", at - 1) && at > 0);
}

type FurtherFile = { head: Head; dialect: Dialect; first: Top; headerRows?: number };

/** How a further file's header departs from the first one's `names`. Its rows may be data. */
function differenceOf(names: string[], rows: string[][]): Text {
  const known = new Set(names);
  const shared = (row: string[]): number => row.filter((name) => known.has(name)).length;
  const own = rows.reduce((best, row) => (shared(row) > shared(best) ? row : best), []);
  const at = names.findIndex((name, column) => name !== own[column]);
  if (at < 0) return say`it has the further column ${columnNamed(own[names.length])}`;
  if (at >= own.length) return say`it lacks the column ${columnNamed(names[at])}`;
  return say`column ${at + 1} is ${quote(own[at])}, and not ${columnNamed(names[at])}`;
}

/** The top of a further file, which must have the first one's header. */
export function findTop(_: WasmMemory, { head, dialect, first, headerRows }: FurtherFile): Top {
  const { names } = first;
  const isHeader = (row: Row): boolean =>
    row.fields.length === names?.length &&
    namesIn(row, head.charset).every((name, at) => name === names[at]);
  // It need not be on the line that `header_line` names.
  if (head.headerAt !== undefined && !dividedBy(head, dialect).rows.slice(0, 1).some(isHeader))
    head = { ...head, headerAt: undefined };
  const { rows } = dividedBy(head, dialect);
  const header = rows.find(isHeader);
  const top = topOf(head, rows, header, headerRows);
  if (!names || rows.length === 0) return top;
  if (header && top.subheader?.trim() === first.subheader?.trim()) return top;
  const difference = header
    ? say`the rows that {header_rows} keeps under it are others`
    : differenceOf(
        names,
        rows.map((row) => namesIn(row, head.charset)),
      );
  throw malformed(say`Its header differs from the first file's: ${difference}.
    {hint}{Send} files with the same columns, in the same order.`);
}
