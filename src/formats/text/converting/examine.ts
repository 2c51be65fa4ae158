// Adds a chunk's values to the statistics for each key's type, on a worker.

import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { type BadLine, Cells, identityOf, kindOf } from "../scanning/cells.js";
import { type Charset, WESTERN, decode } from "../charsets/charset.js";
import { type Chunk, cellsOf } from "../scanning/scan-buffer.js";
import {
  type Sighting,
  type TypeStats,
  type ValueKind,
  type Votes,
  SAMPLED_VALUES,
  decimalOf,
  isDayOpen,
  isSettled,
} from "./type-stats.js";
import * as L from "../layout.js";
import { addDay } from "./day-orders.js";
import { looksLikeValue, waysToRead } from "./look-alikes.js";
import { digitsOf, isAddress } from "./numbers.js";
import { type Ways, amountWays, dateWays, isNullWord } from "./reading.js";
import { timeReaderOf } from "./time-format.js";
import { infinityOf, timeOf } from "./times.js";

/** The scale is not spent on a number with more digits than this, such as a stand-in for infinity. */
const MAX_SCALED_DIGITS = 24;
/** Whether a key is settled is asked after so many rows. */
const ROWS_PER_LOOK = 256;
/** So many look-alikes tell which way to read them is advised. */
const TRIED_LOOK_ALIKES = 100;
const INTEGER = /^-?\d{1,15}$/;

interface Examination {
  chunk: Chunk;
  file: number;
  charset: Charset;
  na: string[];
  stats: TypeStats[];
}

interface Examined extends Pick<Examination, "charset" | "stats"> {
  badLine?: BadLine;
}

type Kind = ValueKind | "text" | "null";

function vote(votes: Votes, ways: Ways<unknown, unknown>, here: () => Sighting): void {
  const { values, tells, isAmbiguous } = ways;
  if (tells !== undefined) votes.counts[Number(values[0] === undefined)]++;
  if (isAmbiguous) votes.ambiguous ??= here();
}

function addNumber(stats: TypeStats, [point, comma]: (string | undefined)[], mark: string): void {
  const { digits, pairs, marks, likelyDecimal } = stats;
  const decimal = decimalOf(stats) ?? likelyDecimal;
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

function addFraction({ digits }: TypeStats, nanoseconds: number): void {
  while (nanoseconds > 0 && nanoseconds % 10 ** (9 - digits.fraction) !== 0) digits.fraction++;
}

function addLookAlike({ lookAlikes }: TypeStats, text: string): Kind {
  const { tried, ways } = lookAlikes;
  if (tried === TRIED_LOOK_ALIKES) return "lookAlike";
  lookAlikes.tried++;
  for (const way of waysToRead(text)) {
    const name = JSON.stringify(way);
    ways.set(name, { way, count: (ways.get(name)?.count ?? 0) + 1 });
  }
  return "lookAlike";
}

/** `text` is trimmed. */
function classify(stats: TypeStats, text: string, isBare: boolean, here: () => Sighting): Kind {
  if (isBare || INTEGER.test(text)) {
    addNumber(stats, [text, text], "");
    return "number";
  }
  if (isNullWord(text)) return "null";
  const ways = amountWays(text, stats.given.type === "size");
  if (ways.values.some(Boolean) && !isAddress(text)) {
    vote(stats.decimal, ways, here);
    addNumber(stats, ways.values, ways.isAmbiguous ? (text.includes(",") ? "," : ".") : "");
    return infinityOf(text) ? "endless" : "number";
  }
  const time = timeOf(text);
  if (!time) return looksLikeValue(text) ? addLookAlike(stats, text) : "text";
  stats.isTwoWay ||= time.isTwoWay;
  vote(stats.dayfirst, dateWays(time), here);
  addFraction(stats, (time.dayFirst ?? time.monthFirst)?.nanoseconds ?? 0);
  return time.kind;
}

/** Most dates differ from one another, and the kernel reads ISO's spelling far faster. */
function isIsoDate({ wasm, chunk }: Cells, cell: Ptr, length: number, stats: TypeStats): boolean {
  const start = wasm.u32(cell + L.CELL_START);
  if (wasm.kernel.readDate(chunk.scanBuffer.scan, cell, start, start + length) < 0) return false;
  addFraction(stats, wasm.u32(cell + L.CELL_START));
  return true;
}

function valueOf(cells: Cells, raw: string, cellKind: number): string {
  return decode(cells.value(raw, cellKind) ?? raw, cells.charset && "utf-8");
}

/** Call once the chunk's values have been counted. */
function addDays(cells: Cells, { na }: Examination, stats: TypeStats, key: number): void {
  const { wasm, chunk } = cells;
  const { days, counts, given } = stats;
  if (!days || !isDayOpen(stats)) {
    if (counts.date + counts.month > 0 || counts.all === SAMPLED_VALUES) stats.days = undefined;
    return;
  }
  // The kernel has written over the cells that it has read.
  cells.locate();
  const seen = new Set<string>();
  for (let row = 0; row < chunk.rows && stats.days; row++) {
    const cell = cellsOf(chunk.scanBuffer, key) + row * L.CELL_BYTES;
    const cellKind = kindOf(wasm, cell);
    const value = cellKind < L.CELL_PLAIN ? "" : valueOf(cells, cells.raw(cell), cellKind);
    if (seen.size === seen.add(value).size || na.includes(value) || na.includes(value.trim()))
      continue;
    const time = timeOf(value.trim(), given.centuryStart);
    if (time && time.kind !== "clock" && !addDay(days, time)) stats.days = undefined;
  }
}

function examineKey(cells: Cells, job: Examination, key: number): void {
  const { wasm, chunk } = cells;
  const { file, na } = job;
  const stats = job.stats[key];
  const { counts, given } = stats;
  const readTime = given.timeFormat === undefined ? undefined : timeReaderOf(given.timeFormat);
  // A value that has been seen adds to the counts, and to nothing else.
  const known = new Map<string, Kind>();
  let row = 0;
  const here = (): Sighting => ({ file, line: cells.lineOf(row) });
  const kindOfValue = (raw: string, cellKind: number): Kind => {
    const value = valueOf(cells, raw, cellKind);
    const text = value.trim();
    if (na.includes(value) || na.includes(text)) return "null";
    if (cellKind === L.CELL_BOOLEAN) return "boolean";
    if (cellKind !== L.CELL_NESTED) return classify(stats, text, cellKind === L.CELL_NUMBER, here);
    stats.nested ??= text.startsWith("[") ? "list" : "object";
    return "text";
  };
  for (let cell = cellsOf(chunk.scanBuffer, key); row < chunk.rows; row++, cell += L.CELL_BYTES) {
    if (row % ROWS_PER_LOOK === 0 && isSettled(stats)) return;
    const cellKind = kindOf(wasm, cell);
    stats.isFound ||= cellKind !== L.CELL_ABSENT;
    if (cellKind < L.CELL_PLAIN) continue;
    const raw = cells.raw(cell);
    const name = identityOf(raw, cellKind);
    const mayBeDate = cellKind === L.CELL_PLAIN && !na.includes(raw);
    let kind = mayBeDate && isIsoDate(cells, cell, raw.length, stats) ? "date" : known.get(name);
    if (!kind) {
      kind = kindOfValue(raw, cellKind);
      known.set(name, kind);
      if (kind !== "null") stats.kinds.add(kind);
      if (raw !== "" && !na.includes(raw)) stats.padded.add(raw[0] === " ");
    }
    if (kind === "null" || counts.all === SAMPLED_VALUES) continue;
    counts.all++;
    if (kind !== "text") counts[kind]++;
    if (readTime?.(valueOf(cells, raw, cellKind).trim())) stats.fitting++;
    if (readTime && /\d/.test(raw)) stats.withDigits++;
  }
}

export function examineChunk(wasm: WasmMemory, job: Examination): Examined {
  const { chunk, stats, charset } = job;
  const cells = new Cells(wasm, chunk, charset);
  const badLine = cells.locate();
  if (badLine) return { stats, charset, badLine };
  if (!charset && typeof cells.judgeCharset(stats.length) === "object") cells.charset = WESTERN;
  wasm.setU32(chunk.scanBuffer.scan + L.KEY_SCALE, 0);
  stats.forEach((_, key) => examineKey(cells, job, key));
  stats.forEach((own, key) => addDays(cells, job, own, key));
  return { stats, charset: cells.charset };
}
