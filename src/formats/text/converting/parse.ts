// Reads all the keys of a chunk, on a worker.

import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type BadLine, Cells } from "../scanning/cells.js";
import { UTF8, WESTERN, isLegacy } from "../charsets/charset.js";
import { type Chunk, cellsOf } from "../scanning/scan-buffer.js";
import type { KeyFault } from "../faults.js";
import * as L from "../layout.js";
import { type Reading, type Spelling, cellReadings } from "./reading.js";
import { type KeySize, readRest } from "./values.js";

const TYPES: Record<Reading["type"], number> = {
  text: L.TYPE_TEXT,
  number: L.TYPE_NUMBER,
  date: L.TYPE_DATE,
  clock: L.TYPE_OTHER,
  month: L.TYPE_OTHER,
  boolean: L.TYPE_BOOLEAN,
};
const IRREGULARITIES = [L.SCAN_LONG_ROW, L.SCAN_LACKING_ROW, L.SCAN_LACKED_KEY];

export interface Parsing {
  chunk: Chunk;
  spelling: Spelling;
  /** The one key is the record itself, and needs no column of its own. */
  recordIsKey: boolean;
}

interface Refusal {
  keyFault: KeyFault;
  key: number;
  line: number;
}

export interface Sound {
  /** The first row that has too many fields, and the first that lacks a key. */
  longLine?: number;
  /** The first that has nothing but delimiters. */
  emptyLine?: number;
  lacking?: { line: number; key: number };
  /** For each of the cellReadings. */
  sizes: KeySize[];
  /** For each key that is `spelled`. See kernel/styles.ts. */
  styles?: number[];
}

/** With `learned`, the chunk has told more of the spelling, and must be parsed again. */
export type Parsed = Sound | { learned: Spelling } | { badLine: BadLine } | Refusal;

/** Tells the kernel which key it works on next. */
export function selectKey(wasm: WasmMemory, chunk: Chunk, reading: Reading): void {
  const { type, isSpelling, isSize, timeFormat, scale, decimal } = reading;
  const { scan } = chunk.scanBuffer;
  const usual = isSize ? L.TYPE_SIZE : TYPES[type];
  wasm.setU32(scan + L.KEY_TYPE, isSpelling ? L.TYPE_SPELLING : timeFormat ? L.TYPE_OTHER : usual);
  wasm.setU32(scan + L.KEY_SCALE, scale);
  wasm.setU32(scan + L.KEY_DECIMAL, decimal?.charCodeAt(0) ?? L.NO_MARK);
  wasm.setU32(scan + L.KEY_KEEPS_EMPTY, Number(type === "text" && chunk.syntax.records !== "rows"));
}

function checkCharset(cells: Cells, spelling: Spelling): Parsed | undefined {
  const { charset, charsetIsLearned, readings } = spelling;
  if (!charsetIsLearned || charset === WESTERN) return undefined;
  const verdict = cells.judgeCharset(readings.length);
  if (verdict === false || (verdict === true && charset)) return undefined;
  if (verdict === true || !charset)
    return { learned: { ...spelling, charset: verdict === true ? UTF8 : WESTERN } };
  return { keyFault: "mixed", key: verdict.key, line: cells.lineOf(verdict.row) };
}

/** The line of the first row that has nothing but delimiters. Such a row is null in every key. */
function emptyLineOf(cells: Cells, sizes: KeySize[]): number | undefined {
  const { wasm, chunk } = cells;
  const { records, delimiter } = chunk.syntax;
  if (records !== "rows" || delimiter.length !== 1 || sizes.some(({ nulls }) => nulls === 0))
    return undefined;
  const row = wasm.kernel.firstEmptyRow(chunk.scanBuffer.scan, delimiter.charCodeAt(0));
  return row < 0 ? undefined : cells.lineOf(row);
}

function soundOf(cells: Cells, { readings, spelled, na }: Spelling, sizes: KeySize[]): Sound {
  const { wasm, chunk } = cells;
  const styles = spelled.map((key, at) => {
    // What only TypeScript reads has rules of its own, such as points between thousands.
    if (na.length > 0 || sizes[key].unread > 0) return L.MIXED_STYLES;
    const copies = cellsOf(chunk.scanBuffer, readings.length + at);
    return wasm.kernel.commonStyle(copies, chunk.rows, readings[key].type === "date");
  });
  const [longRow, lackingRow, key] = IRREGULARITIES.map((field) => cells.scanField(field));
  const longLine = longRow ? cells.lineOf(longRow - 1) : undefined;
  const lacking = lackingRow ? { line: cells.lineOf(lackingRow - 1), key } : undefined;
  return { sizes, styles, longLine, emptyLine: emptyLineOf(cells, sizes), lacking };
}

export function parseChunk(wasm: WasmMemory, { chunk, spelling, recordIsKey }: Parsing): Parsed {
  if (recordIsKey && chunk.isAscii) return { sizes: [] };
  const { charset, readings, spelled } = spelling;
  const cells = new Cells(wasm, chunk, charset);
  const badLine = cells.locate();
  const verdict = badLine ? { badLine } : checkCharset(cells, spelling);
  if (verdict || recordIsKey) return verdict ?? { sizes: [] };

  const { scanBuffer, rows } = chunk;
  spelled.forEach((key, at) => {
    const copies = cellsOf(scanBuffer, readings.length + at);
    wasm.kernel.copyBytes(copies, cellsOf(scanBuffer, key), rows * L.CELL_BYTES);
  });
  const asciiOnly = isLegacy(charset) && !chunk.isAscii;
  const sizes: KeySize[] = [];
  let first: Refusal | undefined;
  for (const [key, reading] of cellReadings(spelling).entries()) {
    selectKey(wasm, chunk, reading);
    wasm.kernel.readCells(scanBuffer.scan, cellsOf(scanBuffer, key), asciiOnly);
    const outcome = readRest(cells, key, reading, spelling);
    if ("size" in outcome) sizes.push(outcome.size);
    else if ("learned" in outcome) {
      const revised = readings.with(key, { ...reading, ...outcome.learned });
      return { learned: { ...spelling, readings: revised } };
    } else {
      const line = cells.lineOf(outcome.row);
      if (!first || line < first.line) first = { keyFault: outcome.keyFault, key, line };
    }
  }
  return first ?? soundOf(cells, spelling, sizes);
}
