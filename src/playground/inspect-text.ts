// Guesses the dialect and the columns of a text from its start, to offer them as keys.

import type { Format } from "../report.js";
import { decoderFor, headOf } from "./decode.js";
import { type Dialect, RecordCutter, fieldsOfJson, fieldsOfRow, hasJson } from "./records.js";

/** The options for text that the user has set. */
export type Stated = Partial<Record<string, string>>;

export interface TextStart {
  dialect: Dialect;
  columns: string[];
  /** Its whole records, as a file that can be sorted. */
  sample: string;
}

const HEAD_BYTES = 2 ** 18;
const HEAD_ROWS = 100;
const DELIMITERS = ["\t", ",", ";", "|"];
const EXTENSIONS: [RegExp, Format][] = [
  [/\.csv(\.gz)?$/i, "csv"],
  [/\.tsv(\.gz)?$/i, "tsv"],
  [/\.(jsonl|ndjson)(\.gz)?$/i, "ndjson"],
];

export const isComment = (record: string): boolean => /^(#|sep=.$)/.test(record);

/** An empty or a repeated name gives way to the column's position. */
export function keyNames(header: string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of header) counts.set(name, (counts.get(name) ?? 0) + 1);
  return header.map((name, at) => (name && counts.get(name) === 1 ? name : String(at + 1)));
}

/** The first row of the width that most rows have, and the share of those. */
function firstUsualRow(text: string, dialect: Dialect): { row: string[]; share: number } {
  const records = new RecordCutter(dialect).cut(text).filter(Boolean);
  const top = Math.max(
    0,
    records.findIndex((record) => !isComment(record)),
  );
  const rows = records.slice(top, top + HEAD_ROWS).map((record) => fieldsOfRow(record, dialect));
  const shares = rows.map(
    ({ length }) => rows.filter((row) => row.length === length).length / rows.length,
  );
  const share = Math.max(0, ...shares);
  const isFull = (row: string[]): boolean => row.filter(Boolean).length >= row.length / 2;
  return { row: rows.find((row, at) => shares[at] === share && isFull(row)) ?? [], share };
}

function dialectOf(text: string, named: Format | undefined, stated: Stated): Dialect {
  const lineEnd = text.includes("\n") || !text.includes("\r") ? "\n" : "\r";
  const given = stated.delimiter?.replace("tab", "\t") ?? /^sep=(.)[\r\n]/.exec(text)?.[1];
  const plain = { lineEnd, delimiter: given ?? ",", quote: stated.quote ?? '"' };
  let format = (stated.format as Format | undefined) ?? (stated.delimiter ? "csv" : undefined);
  if (/^\s*\{\s*"/.test(text)) format ??= "ndjson";
  if (/^\s*\[\s*([{["\]]|null|true|false|[\d\s.eE+-]+[,\]])/.test(text) && named !== "csv")
    format ??= named ?? "json";
  format ??= named;
  if (format && format !== "csv") return { ...plain, format, delimiter: given ?? "\t" };
  const [best] = (given ? [given] : DELIMITERS)
    .map((delimiter): Dialect => ({ ...plain, format: "csv", delimiter }))
    .map((dialect) => ({ dialect, ...firstUsualRow(text + lineEnd, dialect) }))
    .filter(({ row, share }) => row.length > 1 && share > (format ? 0 : 0.9))
    .sort((a, b) => b.share - a.share);
  return best?.dialect ?? { ...plain, format: format ?? "lines" };
}

function columnsOf(sample: string, records: string[], dialect: Dialect, stated: Stated): string[] {
  if (dialect.format === "lines") return [];
  if (hasJson(dialect.format)) {
    const fields = records
      .filter((record) => record.trim())
      .slice(0, 10 * HEAD_ROWS)
      .map(fieldsOfJson);
    const names = [...new Set(fields.flatMap((record) => [...record.keys()]))];
    return String(names) === "value" && !sample.includes("{") ? [] : names;
  }
  const { row } = firstUsualRow(sample, dialect);
  const isNumber = (field: string): boolean =>
    /^\s*-?\d+([.,]\d+)?\s*$/.test(field) && !/^(19|20)\d\d$/.test(field);
  const isData = stated.header ? stated.header === "false" : row.some(isNumber);
  return keyNames(isData ? row.map(() => "") : row);
}

/** Undefined for bytes that are no text. */
export async function inspectText(
  file: Blob,
  name: string,
  stated: Stated,
): Promise<TextStart | undefined> {
  const head = await headOf(file, HEAD_BYTES);
  const text = decoderFor(head, stated.charset).decode(head, { stream: true });
  const isBinary = /[^\P{Cc}\s\x1a\x1b]/u.test(text.slice(0, 256)); // eslint-disable-line no-control-regex
  if (!text || (isBinary && !stated.format)) return undefined;
  const dialect = dialectOf(text, EXTENSIONS.find(([end]) => end.test(name))?.[1], stated);
  const isWhole = head.length < HEAD_BYTES && !text.endsWith(dialect.lineEnd);
  const records = new RecordCutter(dialect).cut(isWhole ? text + dialect.lineEnd : text);
  const sample =
    dialect.format === "json"
      ? `[${records.slice(1).join()}]`
      : records.map((record) => record + dialect.lineEnd).join("");
  return { dialect, columns: columnsOf(sample, records, dialect, stated), sample };
}
