// A sorted text as one batch. Of a long one it keeps both ends, and evenly spaced records between.

import { membersOf } from "../formats/text/sniffing/json-tokens.js";
import { RowReader } from "../formats/text/sniffing/rows.js";
import type { Batch, Cell, Column } from "../preview/excerpt.js";
import type { Answer } from "./api.js";
import { recordsOf } from "./records.js";
import { type SortRequest, hasJson, hasRows } from "./request.js";

/** More than the header, the lines above it and the rows that are shown. */
const END_RECORDS = 1000;
const SPACED_RECORDS = 2000;
/** The rows at each end that say which columns there are. */
const NAMING_ROWS = 10;
const MARKS: Record<string, string | undefined> = { tab: "\t", none: "" };

function valueOf(source: string): Cell {
  try {
    return source === "null" ? null : source[0] === '"' ? (JSON.parse(source) as string) : source;
  } catch {
    return source;
  }
}

/** A record's values by the names that keys give them. Numbers and lists keep their own spelling. */
function fieldsOfJson(record: string, prefix = ""): [string, Cell][] {
  if (!/^[[{]/.test(record)) return [["value", valueOf(record)]];
  return [...membersOf(record)].flatMap(({ name, source }, at) => {
    if (name === undefined) return [[String(at + 1), valueOf(source)]];
    const path = prefix + valueOf(`"${name}"`);
    return source[0] === "{" ? fieldsOfJson(source, `${path}.`) : [[path, valueOf(source)]];
  });
}

/** `above` has the lines that the server has left above the header. */
export async function textBatch(
  chunks: () => AsyncIterable<Uint8Array>,
  { format, report }: Answer,
  { inspection, options: stated }: SortRequest,
): Promise<Batch & { above: string[] }> {
  const rows = report.rows_out;
  const options = stated.output ? {} : { ...inspection?.options, ...stated };
  const mark = (given = "none"): string => MARKS[given] ?? given;
  const dialect = {
    delimiter: mark(options.delimiter ?? (format === "tsv" ? "tab" : undefined)),
    quote: mark(options.quote ?? '"'),
    escape: mark(options.escape),
    isEscapeGuessed: !stated.escape,
  };
  const lines = options.terminator === "nul" ? "nuls" : "lines";
  const syntax = hasRows(format) ? dialect : format === "json" ? "items" : lines;
  const spacing = Math.ceil((rows + 1) / SPACED_RECORDS);
  const isKept = (at: number): boolean =>
    at < END_RECORDS || at >= rows - END_RECORDS || at % spacing === 0;
  // As on the server, text of no known charset is windows-1252 if it turns out not to be UTF-8.
  const decoder = new TextDecoder(options.charset, { fatal: !options.charset });
  const { count, kept } = await recordsOf(chunks(), decoder, syntax, isKept).catch(() =>
    recordsOf(chunks(), new TextDecoder("windows-1252"), syntax, isKept),
  );

  // Only the server knows what it has left on top, and its count of rows tells.
  let end = /^\cZ+$/.test(kept.get(count - 1) ?? "") ? count - 1 : count;
  for (let left = Number(options.footer_rows ?? 0); left > 0 && end > 0; end--)
    left -= Number(format === "lines" || kept.get(end - 1) !== "");
  const top = end - rows;
  if (top < 0 || top > END_RECORDS) throw new Error("The page reads other records than the server");
  const above = [...kept.values()].slice(0, top).filter((line) => line.trim());
  if (hasRows(format) && String(options.header) !== "false")
    above.splice(-Number(options.header_rows ?? 1), 1);

  const known = stated.output ? ["index"] : (inspection?.columns.map(({ name }) => name) ?? []);
  const fieldsIn = (record: string): [string, Cell][] => {
    if (hasJson(format) && !stated.output) return fieldsOfJson(record.trim());
    if (!hasRows(format)) return [[known[0] ?? "value", record]];
    const { fields } = new RowReader(record, dialect).read(0, false);
    return fields.map((field, at) => [known[at] ?? `#${at + 1}`, field]);
  };
  const parsed = new Map<number, Map<string, Cell>>();
  const fieldsAt = (row: number): Map<string, Cell> => {
    const at = kept.has(top + row) ? top + row : Math.ceil((top + row) / spacing) * spacing;
    if (!parsed.has(at)) parsed.set(at, new Map(fieldsIn(kept.get(at)!)));
    return parsed.get(at)!;
  };
  const shown = Array.from({ length: Math.min(rows, 2 * NAMING_ROWS) }, (_, at) =>
    fieldsAt(at < NAMING_ROWS ? at : rows - 1 - (at - NAMING_ROWS)),
  );
  const names = [...new Set([...known, ...shown.flatMap((fields) => [...fields.keys()])])];
  // An object that is null in one record has its fields as columns, and is none itself.
  const isColumn = (name: string): boolean =>
    !hasJson(format) ||
    shown.some((fields) => typeof fields.get(name) === "string") ||
    !names.some((other) => other.startsWith(`${name}.`));
  const kind = report.keys && !stated.output ? "text" : "number";
  const columnOf = (name: string): Column => ({
    name,
    kind,
    cell: (row) => fieldsAt(row).get(name) ?? null,
  });
  return { rows, columns: names.filter(isColumn).map(columnOf), above };
}
