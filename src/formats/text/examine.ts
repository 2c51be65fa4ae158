// Adds a chunk's values to the evidence for each key's type, on a worker.

import type { Heap, Ptr } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { type BadLine, CellTexts, judgeCharset, kindOf, locateCells, identityOf } from "./cells.js";
import { type Charset, WESTERN, decode } from "./charset.js";
import { type Chunk, cellsOf, lineOfRecord } from "./desk.js";
import {
  type Evidence,
  SAMPLED_VALUES,
  type Sighting,
  type Votes,
  decimalOf,
  isSettled,
} from "./evidence.js";
import * as L from "./layout.js";
import { looksLikeValue } from "./look-alikes.js";
import { digitsOf, isAddress } from "./numbers.js";
import { type Ways, amountWays, dateWays, isNullWord } from "./reading.js";
import { timeOf } from "./times.js";

/** The scale is not spent on a number with more digits than this, such as a stand-in for infinity. */
const MAX_SCALED_DIGITS = 24;
/** Whether a key is settled is asked after so many rows. */
const ROWS_PER_LOOK = 256;
const INTEGER = /^-?\d{1,15}$/;

export interface Examination {
  chunk: Chunk;
  file: number;
  charset: Charset;
  na: string[];
  evidence: Evidence[];
}

export interface Examined extends Pick<Examination, "charset" | "evidence"> {
  badLine?: BadLine;
}

type Kind = Exclude<keyof Evidence["counts"], "all"> | "text" | "null";

function vote(
  votes: Votes,
  { values, tells, isAmbiguous }: Ways<unknown, unknown>,
  here: () => Sighting,
): void {
  if (tells !== undefined) votes.counts[Number(values[0] === undefined)]++;
  if (isAmbiguous) votes.ambiguous ??= here();
}

function addNumber(evidence: Evidence, [point, comma]: (string | undefined)[], mark: string): void {
  const { digits, pairs, marks, likelyDecimal } = evidence;
  const decimal = decimalOf(evidence) ?? likelyDecimal;
  const found = digitsOf((decimal === "," ? (comma ?? point) : (point ?? comma)) ?? "");
  if (found && found.whole <= MAX_SCALED_DIGITS) {
    digits.whole = Math.max(digits.whole, found.whole);
    digits.decimals = Math.max(digits.decimals, found.decimals);
  }
  // Zero and what is not finite keep their places under any decimal mark.
  if (decimal || !found) return;
  marks.add(mark);
  if (pairs[0].length > SAMPLED_VALUES) return;
  pairs[0].push(Number(point));
  pairs[1].push(Number(comma));
}

function addFraction({ digits }: Evidence, nanoseconds: number): void {
  while (nanoseconds > 0 && nanoseconds % 10 ** (9 - digits.fraction) !== 0) digits.fraction++;
}

/** `text` is trimmed. */
function classify(evidence: Evidence, text: string, isBare: boolean, here: () => Sighting): Kind {
  if (isBare || INTEGER.test(text)) {
    addNumber(evidence, [text, text], "");
    return "number";
  }
  if (isNullWord(text)) return "null";
  const ways = amountWays(text, evidence.given.type === "size");
  if (ways.values.some(Boolean) && !isAddress(text)) {
    vote(evidence.decimal, ways, here);
    addNumber(evidence, ways.values, ways.isAmbiguous ? (text.includes(",") ? "," : ".") : "");
    return "number";
  }
  const time = timeOf(text);
  if (!time) return looksLikeValue(text) ? "lookAlike" : "text";
  vote(evidence.dayfirst, dateWays(time), here);
  addFraction(evidence, (time.dayFirst ?? time.monthFirst)?.nanoseconds ?? 0);
  return time.kind;
}

/** Most dates differ from one another, and the kernel reads ISO's spelling far faster. */
function isIsoDate(
  heap: Heap,
  { desk }: Chunk,
  cell: Ptr,
  length: number,
  evidence: Evidence,
): boolean {
  const start = heap.u32(cell + L.CELL_START);
  if (heap.kernel.readDate(desk.scan, cell, start, start + length) < 0) return false;
  addFraction(evidence, heap.u32(cell + L.CELL_START));
  return true;
}

function examineKey(heap: Heap, job: Examination, key: number, texts: CellTexts): void {
  const { chunk, file, charset, na } = job;
  const evidence = job.evidence[key];
  const { counts } = evidence;
  // A value that has been seen adds to the counts, and to nothing else.
  const known = new Map<string, Kind>();
  let row = 0;
  const here = (): Sighting => ({ file, line: lineOfRecord(heap, chunk, row) });
  const kindOfValue = (raw: string, cellKind: number): Kind => {
    const value = decode(texts.value(raw, cellKind) ?? raw, charset && "utf-8");
    const text = value.trim();
    if (na.includes(value) || na.includes(text)) return "null";
    if (cellKind === L.CELL_BOOLEAN) return "boolean";
    return cellKind === L.CELL_NESTED
      ? "text"
      : classify(evidence, text, cellKind === L.CELL_NUMBER, here);
  };
  for (let cell = cellsOf(chunk.desk, key); row < chunk.rows; row++, cell += L.CELL_BYTES) {
    if (row % ROWS_PER_LOOK === 0 && isSettled(evidence)) return;
    const cellKind = kindOf(heap, cell);
    evidence.isFound ||= cellKind !== L.CELL_ABSENT;
    if (cellKind < L.CELL_PLAIN) continue;
    const raw = texts.raw(cell);
    const name = identityOf(raw, cellKind);
    const isDate =
      cellKind === L.CELL_PLAIN &&
      !na.includes(raw) &&
      isIsoDate(heap, chunk, cell, raw.length, evidence);
    let kind = isDate ? "date" : known.get(name);
    if (!kind) known.set(name, (kind = kindOfValue(raw, cellKind)));
    if (kind === "null" || counts.all === SAMPLED_VALUES) continue;
    counts.all++;
    if (kind !== "text") counts[kind]++;
  }
}

export function examineChunk(heap: Heap, job: Examination): Examined {
  const { chunk, evidence } = job;
  const badLine = locateCells(heap, chunk);
  if (badLine) return { evidence, charset: job.charset, badLine };
  const isWestern = !job.charset && typeof judgeCharset(heap, chunk, evidence.length) === "object";
  const charset = isWestern ? WESTERN : job.charset;
  heap.setU32(chunk.desk.scan + L.KEY_SCALE, 0);
  const texts = new CellTexts(heap, chunk, charset);
  evidence.forEach((_, key) => examineKey(heap, { ...job, charset }, key, texts));
  return { evidence, charset };
}

runsOnWorkers(import.meta.url, examineChunk);
