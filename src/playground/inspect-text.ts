// Guesses the dialect and the columns of a text from its start, to offer them as keys.

import type { Format } from "../spec/report.js";
import { headOf, withDecoder } from "./decode.js";
import {
  type Dialect,
  RecordCutter,
  fieldsOfJson,
  fieldsOfRow,
  hasJson,
  hasRows,
} from "./records.js";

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
/** A year is as likely to be a column's name. */
const NUMBER_OR_TIME =
  /^\s*(?!(19|20)\d\d\s*$)(\p{Sc}?[-+]?\d[\d.,]*\s*%?\s*$|\d+([-/])\d+\3\d|\d+:\d\d)/u;
const DELIMITERS = ["\t", ",", ";", "|"];
const EXTENSIONS: [RegExp, Format][] = [
  [/\.csv(\.gz)?$/i, "csv"],
  [/\.tsv(\.gz)?$/i, "tsv"],
  [/\.(jsonl|ndjson)(\.gz)?$/i, "ndjson"],
];

export const isComment = (record: string): boolean =>
  /^(#|sep=.$|track \w+=|browser (position|hide|dense|pack|squish|full) )/.test(record);

/** An empty or a repeated name gives way to the column's position. */
export function keyNames(header: string[]): string[] {
  const counts = new Map<string, number>();
  for (const name of header) counts.set(name, (counts.get(name) ?? 0) + 1);
  return header.map((name, at) => (name && counts.get(name) === 1 ? name : String(at + 1)));
}

/** The rows below any comments, the width that most of them have, and the share of those. */
function usualRows(
  text: string,
  dialect: Dialect,
): { comment?: string; rows: string[][]; width: number; share: number } {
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
  return {
    comment: records[top - 1],
    rows,
    width: rows[shares.lastIndexOf(share)]?.length ?? 0,
    share,
  };
}

/** The names in the first row that is no title, or empty ones if that row is data. */
function headerOf(text: string, dialect: Dialect, stated: Stated): string[] {
  const { comment = "", rows, width } = usualRows(text, dialect);
  const isTitle = (row: string[]): boolean =>
    (width > 1 && !row.slice(1).some(Boolean)) || row.filter(Boolean).length < width / 2;
  const commented = /^#(?! )/.test(comment) ? fieldsOfRow(comment, dialect) : [];
  const row =
    width > 1 && commented.length === width
      ? commented
      : (rows.find((each) => !isTitle(each)) ?? rows[0] ?? []);
  const isData = stated.header
    ? stated.header === "false"
    : row.some((field) => NUMBER_OR_TIME.test(field));
  return Array.from({ length: Math.max(width, row.length) }, (_, at) =>
    isData ? "" : (row[at] ?? ""),
  );
}

function dialectOf(text: string, named: Format | undefined, stated: Stated): Dialect {
  const lineEnd = /\r?\n|\r(?=[^\r])/.exec(text)?.[0] === "\r" ? "\r" : "\n";
  const given = stated.delimiter?.replace("tab", "\t") ?? /^sep=(.)[\r\n]/.exec(text)?.[1];
  const plain = { lineEnd, delimiter: given ?? ",", quote: stated.quote ?? '"' };
  let format = (stated.format as Format | undefined) ?? (stated.delimiter ? "csv" : undefined);
  if (/^\s*\{\s*"/.test(text)) format ??= "ndjson";
  if (/^\s*\[\s*([{["\]]|null|true|false|[\d\s.eE+-]+(,|\]\s*$))/.test(text) && named !== "csv")
    format ??= named ?? "json";
  format ??= named;
  if (format && !hasRows(format)) return { ...plain, format };
  const escapes = stated.escape
    ? [stated.escape === "none" ? undefined : stated.escape]
    : [undefined, ...(text.includes("\\") ? ["\\"] : [])];
  const delimiters = given ? [given] : format === "tsv" ? ["\t"] : DELIMITERS;
  const [best] = delimiters
    .flatMap((delimiter) =>
      escapes.map((escape): Dialect => ({ ...plain, format: format ?? "csv", delimiter, escape })),
    )
    .map((dialect) => ({ dialect, ...usualRows(text + lineEnd, dialect) }))
    .filter(({ width, share }) => width > 1 && share > (format ? 0 : 0.9))
    .sort((a, b) => b.share - a.share);
  return (
    best?.dialect ?? {
      ...plain,
      format: format ?? "lines",
      delimiter: format === "tsv" ? delimiters[0] : plain.delimiter,
    }
  );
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
  return keyNames(headerOf(sample, dialect, stated));
}

/** Undefined for bytes that are no text. */
export async function inspectText(
  file: Blob,
  name: string,
  stated: Stated,
): Promise<TextStart | undefined> {
  const head = await headOf(file, HEAD_BYTES);
  const text = await withDecoder(head, stated.charset, (decoder) =>
    decoder.decode(head, { stream: true }),
  );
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
