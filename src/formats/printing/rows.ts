// Prints some rows of a result as delimited text or JSON, on a worker.

import type { Format } from "../../spec/formats.js";
import { batchBytes, headerSize } from "../../table/batch.js";
import * as L from "../../table/layout.js";
import { allocateFor, bufferOf } from "../../workers/buffers.js";
import type { Moving } from "../../workers/protocol.js";
import type { Range } from "../../workers/scheduling.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { readSchemaMessage } from "../arrow/messages.js";
import { ByteSource } from "../../io/byte-source.js";
import type { Piece } from "../writer.js";
import { Output } from "./output.js";
import { NULL, PLAIN, type Printer, STRING, columnPrinters, objectPrinter } from "./values.js";

export interface Style {
  format: Format;
  escapesFormulas: boolean;
  /** JSON has a lone column's values, and no objects around them. */
  isBare: boolean;
}

export interface RowsJob extends Range, Style {
  piece: Piece;
  /** As an Arrow message. */
  schema: Uint8Array;
  dictionaries: Uint8Array[];
  likelyBytes: number;
  /** The caller will cut the text between rows. */
  needsEnds: boolean;
}

export interface Printed extends Moving {
  text: Uint8Array;
  ends: Uint32Array;
  /** The first column that has a string which a spreadsheet would run. */
  formula: number | undefined;
}

const [TAB, LF, COMMA, APOSTROPHE] = [0x09, 0x0a, 0x2c, 0x27];
const STARTS_FORMULA = new Uint8Array(256).map((_, byte) =>
  Number("=+-@\t\r".includes(String.fromCharCode(byte))),
);
const NUMBER = /^[+-](\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Prints fields of delimited text, and notes the first formula. */
export class Fields {
  formula: number | undefined;
  private readonly delimiter: number;

  constructor(
    private readonly out: Output,
    private readonly style: Style,
  ) {
    this.delimiter = style.format === "tsv" ? TAB : COMMA;
  }

  row(printers: Printer[], index: number): void {
    const { out, delimiter } = this;
    for (let column = 0; column < printers.length; column++) {
      if (column > 0) out.put(delimiter);
      const start = out.at;
      const kind = printers[column](index);
      if (kind === PLAIN || kind === NULL) continue;
      if (kind === STRING && out.at > start && STARTS_FORMULA[out.bytes[start]])
        this.disarm(start, column);
      out.quoteFrom(start, delimiter);
    }
    out.put(LF);
  }

  private disarm(start: number, column: number): void {
    const { out, style } = this;
    if (NUMBER.test(out.bytes.toString("latin1", start, out.at))) return;
    this.formula ??= column;
    if (!style.escapesFormulas) return;
    out.put(0);
    out.bytes.copyWithin(start + 1, start, out.at - 1)[start] = APOSTROPHE;
  }
}

/** Packed values are given the header of a batch. */
function batchOf(wasm: WasmMemory, piece: Piece): Uint8Array {
  if ("ptr" in piece) return wasm.bytes(piece.ptr, batchBytes(wasm, piece.ptr));
  const header = Buffer.alloc(headerSize(1));
  header.writeUInt32LE(piece.rows, headerSize(0) + L.NODE_LENGTH);
  header.writeUInt32LE(header.length, headerSize(0) + L.NODE_MAIN);
  header.writeUInt32LE(piece.bytes, headerSize(0) + L.NODE_MAIN_BYTES);
  return Buffer.concat([header, wasm.bytes(piece.values, piece.bytes)]);
}

/** In a JSON array, a comma and a line end stand before each row. */
export async function printRows(wasm: WasmMemory, job: RowsJob): Promise<Printed> {
  const { from, to, format, dictionaries } = job;
  const schema = await readSchemaMessage(ByteSource.over(bufferOf(job.schema)));
  const out = new Output(job.likelyBytes, (bytes) => allocateFor(wasm, bytes));
  const isJson = format === "json" || format === "ndjson";
  const printers = columnPrinters({ out, schema, dictionaries }, batchOf(wasm, job.piece), isJson);
  const [fields, record] = [
    new Fields(out, job),
    job.isBare ? printers[0] : objectPrinter(out, schema.fields, printers),
  ];
  const ends = new Uint32Array(job.needsEnds ? to - from : 0);
  for (let row = from; row < to; row++) {
    if (format === "json") out.ascii(job.isBare ? "," : ",\n");
    if (isJson) record(row);
    else fields.row(printers, row);
    if (format === "ndjson") out.put(LF);
    if (job.needsEnds) ends[row - from] = out.at;
  }
  return {
    text: out.bytes.subarray(0, out.at),
    ends,
    formula: fields.formula,
    moved: [out.bytes.buffer],
  };
}
