// Reads a chunk's keys, and then all its fields as typed columns, on a worker.

import { malformed } from "../../../spec/errors.js";
import { lineNumber, say } from "../../../spec/wording.js";
import type { Moving } from "../../../workers/protocol.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type Buffers, copiesOf } from "../../buffers.js";
import { TooLarge, type Workspace, withWorkspace } from "../../workspace.js";
import { type Charset, utf8Of } from "../charsets/charset.js";
import { type Parsed, type Parsing, type Sound, parseChunk } from "../converting/parse.js";
import type { Misfits } from "../converting/values.js";
import * as L from "../layout.js";
import { cellsOf } from "../scanning/scan-buffer.js";
import { ColumnReader, type Typing } from "./column-reader.js";
import { type Finding, formOf } from "./findings.js";
import { OwnCopy } from "./own-copy.js";

/** All that the text so far has shown. */
export interface Knowledge {
  /** Its fields are the columns, unless some record of JSON is no object. */
  records: Finding;
  charset: Charset;
}

export interface Converting {
  typing: Typing;
  known: Knowledge;
  hasStatedCharset: boolean;
  /** The most that the columns may take, or 0 if they are only looked at. */
  mostBytes: number;
  workspaceBytes: number;
}

export interface Converted {
  /** Present if the chunk has added to what was known. */
  learned?: Knowledge;
  /** For the table's nodes, as they are by now. */
  nodes: Buffers[];
  /** They took so many times what they may, and are absent. */
  excess?: number;
  /** The first row that ends before its last column. */
  shortLine?: number;
  /** The first row of nothing but delimiters. */
  emptyLine?: number;
  misfits: Map<string, Misfits>;
}

type OddLines = Pick<Converted, "shortLine" | "emptyLine">;

export type ConvertedChunk = Sound & { converted: Converted } & Partial<Moving>;

function longRow(line: number): Error {
  return malformed(say`The row on line ${lineNumber(line)} has more fields than the table has columns.
    {hint}Mend it, or if it is divided wrongly, correct that with {delimiter=}, {quote=} or {escape=}.`);
}

function readRows(
  space: Workspace,
  copy: OwnCopy,
  reader: ColumnReader,
  records: Finding,
  rows: number,
): OddLines {
  const { wasm, kernel } = space;
  const { scanBuffer, syntax } = copy;
  const { scan } = scanBuffer;
  const columns = [...(records.fields ?? [])];
  if (syntax.records === "lines") kernel.locateLines(scan, syntax.lineEnd === "\r\n");
  else kernel.locateFields(scan);
  const [long, short, lacked] = [L.SCAN_LONG_ROW, L.SCAN_LACKING_ROW, L.SCAN_LACKED_KEY].map((at) =>
    wasm.u32(scan + at),
  );
  if (long) throw longRow(copy.lineOf(long - 1));
  const isFilled = (column: number, row: number): boolean =>
    (wasm.u32(cellsOf(scanBuffer, column) + row * L.CELL_BYTES + L.CELL_SIZE) & L.LENGTH_MASK) > 0;
  // A delimiter that ends every row leaves a further field, which must be empty.
  for (let row = 0; (syntax.mostFields ?? 0) > columns.length && row < rows; row++)
    if (isFilled(columns.length, row)) throw longRow(copy.lineOf(row));
  let emptyLine: number | undefined;
  for (let row = 0; columns.length > 1 && !emptyLine && row < rows; row++) {
    let column = 0;
    while (column < columns.length && !isFilled(column, row)) column++;
    if (column === columns.length) emptyLine = copy.lineOf(row);
  }
  columns.forEach(([name, finding], at) =>
    reader.read(finding, { ptr: cellsOf(scanBuffer, at), count: rows, length: rows, path: [name] }),
  );
  const shortLine = short && lacked < columns.length ? copy.lineOf(short - 1) : undefined;
  return { shortLine, emptyLine };
}

function convert(
  wasm: WasmMemory,
  space: Workspace,
  job: Parsing & Converting,
): Converted & Moving {
  const { chunk, typing, known, mostBytes } = job;
  const { syntax, rows } = chunk;
  const records = structuredClone(known.records);
  const width = typing.isJson ? 0 : Math.max(records.fields?.size ?? 0, syntax.mostFields ?? 0);
  const isRows = syntax.records === "rows";
  const fields = Array.from({ length: width }, (_, position) => [isRows ? { position } : {}]);
  const setup = {
    syntax: { ...syntax, mostFields: width, lineFields: undefined },
    fields,
    na: job.spelling.na.map(utf8Of),
  };
  const copy = new OwnCopy(space, wasm, chunk, setup, known.charset, job.hasStatedCharset);
  const reader = new ColumnReader(space, copy, typing, mostBytes);
  let oddLines: OddLines = {};
  if (typing.isJson) {
    const ptr = space.take(rows * L.CELL_BYTES);
    space.kernel.describeRecords(copy.scanBuffer.scan, ptr);
    reader.read(records, { ptr, count: rows, length: rows, path: [] });
    if (formOf(records, typing) === "struct") reader.nodes.shift();
  } else oddLines = readRows(space, copy, reader, records, rows);
  const { charset } = copy;
  const learned = reader.hasLearned || charset !== known.charset ? { records, charset } : undefined;
  return {
    learned,
    misfits: reader.misfits,
    ...oddLines,
    ...copiesOf(wasm, mostBytes > 0 ? reader.nodes : []),
  };
}

/** Its records have been checked once the keys are sound. */
export function convertChunk(
  wasm: WasmMemory,
  job: Parsing & Converting,
): Exclude<Parsed, Sound> | ConvertedChunk {
  const parsed = parseChunk(wasm, job);
  if (!("sizes" in parsed)) return parsed;
  const attempt = (mostBytes: number): Converted & Moving =>
    withWorkspace(wasm, job.workspaceBytes, (space) => convert(wasm, space, { ...job, mostBytes }));
  try {
    const { moved, ...converted } = attempt(job.mostBytes);
    return { ...parsed, converted, moved };
  } catch (error) {
    if (!(error instanceof TooLarge) || job.mostBytes === 0 || job.chunk.rows === 1) throw error;
    return { ...parsed, converted: { ...attempt(0), excess: error.times } };
  }
}
