// Reads all the keys of a chunk, on a worker.

import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { type BadLine, CellTexts, judgeCharset, locateCells } from "./cells.js";
import { UTF8, WESTERN, isLegacy } from "./charset.js";
import { type Chunk, cellsOf, lineOfRecord } from "./desk.js";
import type { Objection } from "./faults.js";
import * as L from "./layout.js";
import type { Reading, Spelling } from "./reading.js";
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
  objection: Objection;
  key: number;
  line: number;
}

/** With `learned`, the chunk has told more of the spelling, and must be parsed again. */
export type Parsed = { sizes: KeySize[] } | { learned: Spelling } | { badLine: BadLine } | Refusal;

/** Tells the kernel which key it works on next. */
export function selectKey(
  heap: Heap,
  { desk, syntax }: Chunk,
  { type, scale, decimal }: Reading,
): void {
  heap.setU32(desk.scan + L.KEY_TYPE, TYPES[type]);
  heap.setU32(desk.scan + L.KEY_SCALE, scale);
  heap.setU32(desk.scan + L.KEY_DECIMAL, decimal?.charCodeAt(0) ?? L.NO_MARK);
  heap.setU32(desk.scan + L.KEY_KEEPS_EMPTY, Number(type === "text" && syntax.records === "lines"));
}

function checkCharset(heap: Heap, { chunk, spelling }: Parsing): Parsed | undefined {
  const { charset, charsetIsLearned, readings } = spelling;
  if (!charsetIsLearned || charset === WESTERN) return undefined;
  const verdict = judgeCharset(heap, chunk, readings.length);
  if (verdict === false || (verdict === true && charset)) return undefined;
  if (verdict === true || !charset)
    return { learned: { ...spelling, charset: verdict === true ? UTF8 : WESTERN } };
  return { objection: "mixed", key: verdict.key, line: lineOfRecord(heap, chunk, verdict.row) };
}

export function parseChunk(heap: Heap, job: Parsing): Parsed {
  const { chunk, spelling, recordIsKey } = job;
  if (recordIsKey && chunk.isAscii) return { sizes: [] };
  const badLine = locateCells(heap, chunk);
  const verdict = badLine ? { badLine } : checkCharset(heap, job);
  if (verdict || recordIsKey) return verdict ?? { sizes: [] };

  const { charset, readings } = spelling;
  const texts = new CellTexts(heap, chunk, charset);
  const sizes: KeySize[] = [];
  let first: Refusal | undefined;
  for (const [key, reading] of readings.entries()) {
    selectKey(heap, chunk, reading);
    heap.kernel.readCells(
      chunk.desk.scan,
      cellsOf(chunk.desk, key),
      isLegacy(charset) && !chunk.isAscii,
    );
    const outcome = readRest(heap, chunk, key, spelling, texts);
    if ("size" in outcome) sizes.push(outcome.size);
    else if ("learned" in outcome) {
      return {
        learned: { ...spelling, readings: readings.with(key, { ...reading, ...outcome.learned }) },
      };
    } else {
      const line = lineOfRecord(heap, chunk, outcome.row);
      if (!first || line < first.line) first = { objection: outcome.objection, key, line };
    }
  }
  return first ?? { sizes };
}

runsOnWorkers(import.meta.url, parseChunk);
