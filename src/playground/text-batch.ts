// A sorted text as one batch. Of a long one it keeps both ends, and evenly spaced records between.

import type { Batch, Cell, Column } from "../preview/excerpt.js";
import type { Report } from "../spec/report.js";
import { chunksOf, headOf, withDecoder } from "./decode.js";
import { type Stated, inspectText, isComment, keyNames } from "./inspect-text.js";
import { type Dialect, RecordCutter, fieldsOfJson, fieldsOfRow, hasJson } from "./records.js";

/** More than the header, the lines above it and the rows that are shown. */
const END_RECORDS = 1000;
const SPACED_RECORDS = 2000;
/** Of a record that is only plotted. */
const KEPT_LENGTH = 2 ** 16;
/** The rows at each end that say which columns there are. */
const NAMING_ROWS = 20;

interface Kept {
  /** The header and what stands above it. */
  top: string[];
  /** That row, or one near it. */
  record: (row: number) => string;
}

async function keptOf(
  result: Blob,
  rows: number,
  footerRows: number,
  dialect: Dialect,
  decoder: TextDecoder,
): Promise<Kept> {
  const cutter = new RecordCutter(dialect);
  const spacing = Math.ceil((rows + 1) / SPACED_RECORDS);
  const [ends, spaced] = [new Map<number, string>(), [] as string[]];
  let count = 0;
  const keep = (record: string): void => {
    const isEnd = count < END_RECORDS || count >= rows - END_RECORDS;
    if (isEnd || count % spacing === 0) {
      // A slice would keep its whole chunk alive.
      const copy = structuredClone(isEnd ? record : record.slice(0, KEPT_LENGTH));
      if (isEnd) ends.set(count, copy);
      if (count % spacing === 0) spaced.push(copy);
    }
    count++;
  };
  for await (const chunk of chunksOf(result.stream()))
    cutter.cut(decoder.decode(chunk, { stream: true })).forEach(keep);
  // Only the server knows what it has left on top, and its count of rows tells.
  if (/^\cZ+$/.test(ends.get(count - 1) ?? "")) count--;
  for (let left = footerRows; left > 0 && count > 0; count--)
    left -= Number(dialect.format === "lines" || ends.get(count - 1) !== "");
  const top = count - rows;
  if (top < 0 || top > END_RECORDS) throw new Error("The page reads other records than the server");
  return {
    top: Array.from({ length: top }, (_, at) => ends.get(at) ?? ""),
    record: (row) => ends.get(top + row) ?? spaced[Math.ceil((top + row) / spacing)],
  };
}

export interface TextBatch extends Batch {
  /** The lines that the server has left above the header. */
  above: string[];
}

/** `known` is the input's dialect, which a short result may not show. */
export async function textBatch(
  result: Blob,
  { rows_out: rows, keys = [] }: Report,
  stated: Stated,
  known?: Dialect,
): Promise<TextBatch> {
  const column = (name: string, cell: (row: number) => Cell, position?: number): Column => {
    const key = keys.find((key) => key.name === name || key.name === String(position));
    return { name, kind: key?.type ?? (keys.length > 0 ? "text" : "number"), cell };
  };
  const dialect = known ?? (await inspectText(result, "", stated))?.dialect;
  if (!dialect) return { rows: 0, columns: () => [], above: [] };
  const { top, record } = await withDecoder(await headOf(result, 2), stated.charset, (decoder) =>
    keptOf(result, rows, Number(stated.footer_rows ?? 0), dialect, decoder),
  );
  const above = top.filter((line) => line.trim());
  const shown = Array.from({ length: Math.min(rows, 2 * NAMING_ROWS) }, (_, at) =>
    record(at < NAMING_ROWS ? at : rows - 1 - (at - NAMING_ROWS)),
  );

  let columns = [column("value", record)];
  if (hasJson(dialect.format)) {
    const names = new Set(shown.flatMap((text) => [...fieldsOfJson(text).keys()]));
    columns = Array.from(names, (name) =>
      column(name, (row) => fieldsOfJson(record(row)).get(name) ?? null),
    );
  } else if (dialect.format !== "lines") {
    const width = Math.max(0, ...shown.map((text) => fieldsOfRow(text, dialect).length));
    const headerAt = -Number(stated.header_rows ?? 1);
    const last = above.at(headerAt) ?? "";
    const named = fieldsOfRow(last.replace(/^#\s+/, ""), dialect);
    const header = last && (!isComment(last) || (named.length === width && width > 1)) ? named : [];
    if (header.length > 0) above.splice(headerAt, 1);
    const names = Array.from(
      { length: Math.max(width, header.length) },
      (_, at) => header[at] ?? "",
    );
    const parsed = new Map<number, string[]>();
    const fieldsAt = (row: number): string[] =>
      parsed.get(row) ?? parsed.set(row, fieldsOfRow(record(row), dialect)).get(row)!;
    columns = keyNames(names).map((name, at) =>
      column(name, (row) => fieldsAt(row)[at] ?? null, at + 1),
    );
  }
  return { rows, columns: () => columns, above };
}
