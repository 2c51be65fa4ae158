// One table of records in each format that holds one, with its order by JavaScript's own sort.

import {
  Table,
  Utf8,
  type Vector,
  makeData,
  makeVector,
  tableFromIPC,
  tableToIPC,
} from "apache-arrow";
import * as parquet from "parquet-wasm/node";
import { MEDIA_TYPES } from "#ogive/spec/formats.js";
import { type Random, below } from "../data/random.js";
import { bytesOf } from "../harness/column-check.js";
import { type Job, pick, remembering } from "./job.js";

export const RECORD_FORMATS = ["csv", "ndjson", "lines", "parquet", "arrow"] as const;
export type RecordFormat = (typeof RECORD_FORMATS)[number];
/** About what a record takes in any of them. */
export const RECORD_BYTES = 100;

const BATCH_ROWS = 20_000;
const CODECS = ["SNAPPY", "SNAPPY", "ZSTD", "GZIP"] as const;
/** As DuckDB and pyarrow cut them. */
const GROUP_ROWS = [122_880, 2 ** 20];
const CITIES = ["Accra", "Bergen", "Cusco", "Da Nang", "Évora", "Fukuoka"];
/** Notes are cut from a text of this length, which is too long for a codec to find them again. */
const PROSE_BYTES = 2 ** 20;
const LONGEST_NOTE = 150;

export interface Row {
  id: number;
  score: number;
  city: string;
  note: string;
}

/** Each score is shared by about four rows, so that an unstable sort shows. */
export function makeRows(next: Random, count: number): Row[] {
  const letters = Buffer.alloc(Math.min(PROSE_BYTES, RECORD_BYTES * count) + LONGEST_NOTE);
  const prose = Buffer.from(letters.map(() => 97 + below(next, 26))).toString("latin1");
  return Array.from({ length: count }, (_, id) => {
    const from = below(next, prose.length - LONGEST_NOTE);
    const note = prose.slice(from, from + 1 + below(next, LONGEST_NOTE));
    return { id, score: below(next, count / 4), city: pick(next, CITIES), note };
  });
}

export function byScore(rows: Row[]): Row[] {
  return rows.toSorted((a, b) => a.score - b.score);
}

function batchesOf(rows: Row[]): Row[][] {
  return Array.from({ length: Math.ceil(rows.length / BATCH_ROWS) }, (_, batch) =>
    rows.slice(batch * BATCH_ROWS, (batch + 1) * BATCH_ROWS),
  );
}

const LINES = {
  csv: ({ id, score, city, note }: Row) => `${id},${score},"${city}, centre",${note}\n`,
  ndjson: (row: Row) => `${JSON.stringify(row)}\n`,
  lines: ({ id, note }: Row) => `${note} ${id}\n`,
};

export function textOf(rows: Row[], format: keyof typeof LINES): Buffer {
  const header = Buffer.from(format === "csv" ? "id,score,city,note\n" : "");
  const lines = batchesOf(rows).map((some) => Buffer.from(some.map(LINES[format]).join("")));
  return Buffer.concat([header, ...lines]);
}

function arrowOf(rows: Row[]): Buffer {
  const batches = batchesOf(rows).map((some) => {
    const numbers = (name: "id" | "score"): Vector =>
      makeVector(Int32Array.from(some, (row) => row[name]));
    const strings = (name: "city" | "note"): Vector => {
      const texts = some.map((row) => row[name]);
      const valueOffsets = new Int32Array(texts.length + 1);
      texts.forEach((text, at) => {
        valueOffsets[at + 1] = valueOffsets[at] + Buffer.byteLength(text);
      });
      const data = Buffer.from(texts.join(""));
      return makeVector(makeData({ type: new Utf8(), length: texts.length, valueOffsets, data }));
    };
    const [id, score] = [numbers("id"), numbers("score")];
    return new Table({ id, score, city: strings("city"), note: strings("note") }).batches[0];
  });
  return bytesOf(tableToIPC(new Table(batches)));
}

export function parquetOf(next: Random, rows: Row[]): Buffer {
  const properties = new parquet.WriterPropertiesBuilder()
    .setCompression(parquet.Compression[pick(next, CODECS)])
    .setMaxRowGroupSize(pick(next, GROUP_ROWS))
    .build();
  return bytesOf(parquet.writeParquet(parquet.Table.fromIPCStream(arrowOf(rows)), properties));
}

export function readParquet(file: Buffer): Table {
  return tableFromIPC(parquet.readParquet(file, { batchSize: BATCH_ROWS }).intoIPCStream());
}

/** Whether the table is these columns of the rows, cell for cell. */
export function holds(table: Table, rows: Row[], names = Object.keys(rows[0])): boolean {
  if (table.numRows !== rows.length || table.schema.names.join() !== names.join()) return false;
  return names.every((name) => {
    let at = 0;
    for (const cell of table.getChild(name) ?? [])
      if (cell !== rows[at++][name as keyof Row]) return false;
    return true;
  });
}

export function recordsJob(next: Random, rows: Row[], format: RecordFormat): Job {
  const headers = { "content-type": MEDIA_TYPES[format] };
  if (format === "lines") {
    const body = textOf(rows, format);
    const expected = Buffer.from(`${body.toString().split("\n").slice(0, -1).sort().join("\n")}\n`);
    // Any bytes are lines, so the damage is a compressed file that breaks off.
    const damaged = (): Buffer => Buffer.of(0x1f, 0x8b, 8, 0, 0, 0);
    return { query: "", headers, body, isRight: (found) => found.equals(expected), damaged };
  }
  const [query, sorted] = ["by=score", byScore(rows)];
  if (format === "csv" || format === "ndjson") {
    const [body, expected] = [textOf(rows, format), textOf(sorted, format)];
    const unclosed = Buffer.from(format === "csv" ? '0,0,"' : '{"score":');
    const damaged = (): Buffer => Buffer.concat([body, unclosed]);
    return { query, headers, body, isRight: (found) => found.equals(expected), damaged };
  }
  const body = format === "arrow" ? arrowOf(rows) : parquetOf(next, rows);
  const read = (found: Buffer): Table =>
    format === "arrow" ? tableFromIPC(found) : readParquet(found);
  const isRight = remembering((found) => holds(read(found), sorted));
  return { query, headers, body, isRight, damaged: () => body.subarray(0, -13) };
}
