// Reads all the keys of a chunk, on a worker.

import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../../workers/modules.js";
import { type BadLine, CellTexts, judgeCharset, locateCells } from "../scanning/cells.js";
import { UTF8, WESTERN, isLegacy } from "../charsets/charset.js";
import { type Chunk, cellsOf, lineOfRecord } from "../scanning/scan-buffer.js";
import type { KeyFault } from "../faults.js";
import * as L from "../layout.js";
import { type Reading, type Spelling, cellReadings } from "./reading.js";
import { type KeySize, readRest } from "./values.js";

const TYPES: Record<Reading["type"], number> = {
  text: L.TYPE_TEXT,
  number: L.TYPE_NUMBER,
  date: L.TYPE_DATE,
  clock: L.TYPE_CLOCK,
  boolean: L.TYPE_BOOLEAN,
};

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

/** The first row of a chunk that has too many fields, and the first that lacks a key. */
interface Irregularities {
  longLine?: number;
  lacking?: { line: number; key: number };
}

export interface Sound extends Irregularities {
  /** For each of the cellReadings. */
  sizes: KeySize[];
  /** For each key that is `spelled`. See kernel/styles.ts. */
  styles?: number[];
}

/** With `learned`, the chunk has told more of the spelling, and must be parsed again. */
export type Parsed = Sound | { learned: Spelling } | { badLine: BadLine } | Refusal;

/** Tells the kernel which key it works on next. */
export function selectKey(
  wasm: WasmMemory,
  { scanBuffer, syntax }: Chunk,
  { type, isSpelling, scale, decimal }: Reading,
): void {
  wasm.setU32(scanBuffer.scan + L.KEY_TYPE, isSpelling ? L.TYPE_SPELLING : TYPES[type]);
  wasm.setU32(scanBuffer.scan + L.KEY_SCALE, scale);
  wasm.setU32(scanBuffer.scan + L.KEY_DECIMAL, decimal?.charCodeAt(0) ?? L.NO_MARK);
  wasm.setU32(
    scanBuffer.scan + L.KEY_KEEPS_EMPTY,
    Number(type === "text" && syntax.records !== "rows"),
  );
}

function checkCharset(wasm: WasmMemory, { chunk, spelling }: Parsing): Parsed | undefined {
  const { charset, charsetIsLearned, readings } = spelling;
  if (!charsetIsLearned || charset === WESTERN) return undefined;
  const verdict = judgeCharset(wasm, chunk, readings.length);
  if (verdict === false || (verdict === true && charset)) return undefined;
  if (verdict === true || !charset)
    return { learned: { ...spelling, charset: verdict === true ? UTF8 : WESTERN } };
  return { keyFault: "mixed", key: verdict.key, line: lineOfRecord(wasm, chunk, verdict.row) };
}

function irregularitiesOf(wasm: WasmMemory, chunk: Chunk): Irregularities {
  const [long, lacking, key] = [L.SCAN_LONG_ROW, L.SCAN_LACKING_ROW, L.SCAN_LACKED_KEY].map(
    (field) => wasm.u32(chunk.scanBuffer.scan + field),
  );
  return {
    longLine: long ? lineOfRecord(wasm, chunk, long - 1) : undefined,
    lacking: lacking ? { line: lineOfRecord(wasm, chunk, lacking - 1), key } : undefined,
  };
}

function stylesOf(wasm: WasmMemory, { chunk, spelling }: Parsing, sizes: KeySize[]): number[] {
  const { readings, spelled, na } = spelling;
  return spelled.map((key, at) => {
    const { type } = readings[key];
    // What only TypeScript reads has rules of its own, such as points between thousands.
    if (na.length > 0 || sizes[key].unread > 0) return L.MIXED_STYLES;
    const cells = cellsOf(chunk.scanBuffer, readings.length + at);
    return wasm.kernel.commonStyle(cells, chunk.rows, type === "date");
  });
}

export function parseChunk(wasm: WasmMemory, job: Parsing): Parsed {
  const { chunk, spelling, recordIsKey } = job;
  if (recordIsKey && chunk.isAscii) return { sizes: [] };
  const badLine = locateCells(wasm, chunk);
  const verdict = badLine ? { badLine } : checkCharset(wasm, job);
  if (verdict || recordIsKey) return verdict ?? { sizes: [] };

  const { charset, readings, spelled } = spelling;
  const { scanBuffer, rows } = chunk;
  spelled.forEach((key, at) =>
    wasm.kernel.copyBytes(
      cellsOf(scanBuffer, readings.length + at),
      cellsOf(scanBuffer, key),
      rows * L.CELL_BYTES,
    ),
  );
  const texts = new CellTexts(wasm, chunk, charset);
  const sizes: KeySize[] = [];
  let first: Refusal | undefined;
  for (const [key, reading] of cellReadings(spelling).entries()) {
    selectKey(wasm, chunk, reading);
    wasm.kernel.readCells(
      scanBuffer.scan,
      cellsOf(scanBuffer, key),
      isLegacy(charset) && !chunk.isAscii,
    );
    const outcome = readRest(wasm, chunk, key, reading, spelling, texts);
    if ("size" in outcome) sizes.push(outcome.size);
    else if ("learned" in outcome) {
      return {
        learned: { ...spelling, readings: readings.with(key, { ...reading, ...outcome.learned }) },
      };
    } else {
      const line = lineOfRecord(wasm, chunk, outcome.row);
      if (!first || line < first.line) first = { keyFault: outcome.keyFault, key, line };
    }
  }
  if (first) return first;
  return { sizes, styles: stylesOf(wasm, job, sizes), ...irregularitiesOf(wasm, chunk) };
}

runsOnWorkers(import.meta.url, parseChunk);
