// Reads the cells of one key that the kernel has left: escaped text, numbers with their dress, and
// times in other spellings than ISO's.

import type { Ptr } from "../../../workers/wasm-memory.js";
import { bytesIn, sizeOf } from "../../../workers/region.js";
import { type Cells, identityOf, kindOf, setKind } from "../scanning/cells.js";
import { UTF8, decode, utf8Of } from "../charsets/charset.js";
import { cellsOf } from "../scanning/scan-buffer.js";
import type { KeyFault } from "../faults.js";
import * as L from "../layout.js";
import { plainSpelling } from "./numbers.js";
import {
  type Reading,
  type Spelling,
  amountWays,
  dateWays,
  isNullWord,
  truthOf,
} from "./reading.js";
import { type TimeReader, timeReaderOf } from "./time-format.js";
import { type Instant, infinityOf, monthOf, timeOf } from "./times.js";

const POINT = 0x2e;
/** Beyond every time, at any scale. */
const ENDLESS = 2n ** 62n;

/** The values that did not fit and were taken for nulls, and the line of the first. */
export interface Misfits {
  count: number;
  line: number;
}

/** What the batch needs room for, of one key. */
export interface KeySize {
  nulls: number;
  /** Of its strings or tails. */
  bytes: number;
  /** The rows whose strings or tails are not in the text, and those as one byte string. */
  apart: { rows: number[]; bytes: string };
  /** The cells that the kernel has left to be read here. */
  unread: number;
  /** The least and the greatest of the years that were written with two digits. */
  shortYears: [number, number];
  misfits?: Misfits;
}

/** `learned` is a setting that a value tells, and that all must be read again with. */
type Outcome =
  { size: KeySize } | { learned: Partial<Reading> } | { keyFault: KeyFault; row: number };

/** Null, or one of these. A number is in its bare spelling. */
type Value =
  | null
  | { text: string }
  | { number: string }
  | { instant: Instant; shortYear?: number }
  | { endless: number }
  | { learned: Partial<Reading> }
  | { keyFault: KeyFault };

const MISFIT = { keyFault: "misfit" } as const;

function numberOf(text: string, { decimal, isSize }: Reading): Value {
  const { values, tells, isAmbiguous } = amountWays(text, isSize);
  if (!decimal && tells) return { learned: { decimal: tells } };
  if (!decimal && isAmbiguous) return { keyFault: "decimal" };
  const number = values[Number(decimal === ",")];
  return number === undefined ? MISFIT : { number };
}

/** Undefined if the line has only one, or if it would be cut from an amount such as 2 GB. */
function firstField(line: string, { isSize }: Reading): string | undefined {
  const [first, second] = line.trim().split(/[ \t]+/, 2);
  return second && !amountWays(`${first} ${second}`, isSize).values.some(Boolean)
    ? first
    : undefined;
}

function instantOf(text: string, reading: Reading, readTime: TimeReader): Value {
  const { type, dayfirst, centuryStart, timeFormat, isEitherWay } = reading;
  if (text.toLowerCase() === "nan") return null;
  const time = readTime(text, centuryStart);
  if (!time) return type === "date" && infinityOf(text) ? { endless: infinityOf(text) } : MISFIT;
  if (!timeFormat && (time.kind === "clock") !== (type === "clock")) return MISFIT;
  const { values, tells, isAmbiguous } = dateWays(time);
  if (dayfirst === undefined && tells !== undefined) return { learned: { dayfirst: tells } };
  if (dayfirst === undefined && isAmbiguous && !isEitherWay) return { keyFault: "dayfirst" };
  const instant = values[Number(dayfirst === false)];
  return instant ? { instant, shortYear: time.shortYear } : MISFIT;
}

function valueOf(
  bytes: string | undefined,
  kind: number,
  reading: Reading,
  na: string[],
  readTime: TimeReader,
): Value {
  if (kind === L.CELL_NESTED && !reading.isSpelling)
    return reading.forgives ? MISFIT : { keyFault: "nested" };
  if (bytes === undefined) return { keyFault: "charset" };
  if (reading.isSpelling) return { text: kind === L.CELL_NUMBER ? plainSpelling(bytes) : bytes };
  if (na.includes(bytes)) return null;
  if (reading.type === "text") return bytes === "" ? null : { text: bytes };
  const text = decode(bytes, UTF8).trim();
  if (isNullWord(text) || na.includes(utf8Of(text))) return null;
  if (reading.type === "boolean") {
    const truth = truthOf(text);
    return truth < 0 ? MISFIT : { number: String(truth) };
  }
  if (reading.type === "month") return monthOf(text) ? { number: String(monthOf(text)) } : MISFIT;
  if (reading.type !== "number") return instantOf(text, reading, readTime);
  return numberOf(text, kind === L.CELL_NUMBER ? { ...reading, decimal: "." } : reading);
}

/** Returns the number's tail, or undefined if it is too long to be read here. */
function setNumber(cells: Cells, cell: Ptr, bare: string, nanIsHigh: boolean): string | undefined {
  const { wasm, chunk } = cells;
  const { scan, scratch } = chunk.scanBuffer;
  if (bare.endsWith("inf") || bare === "nan") {
    wasm.kernel.setBeyond(cell, bare === "nan" ? (nanIsHigh ? 2 : -2) : bare === "inf" ? 1 : -1);
    return "";
  }
  const half = sizeOf(scratch) / 2;
  if (bare.length + 8 > half) return undefined;
  for (let at = 0; at < bare.length; at++)
    wasm.view.setUint8(scratch.ptr + at, bare.charCodeAt(at));
  const { ptr } = scratch;
  const bytes = wasm.kernel.readNumber(scan, cell, ptr, ptr + bare.length, POINT, ptr + half);
  if (bytes < 0) return undefined;
  return bytes === 0 ? "" : bytesIn(wasm, scratch, half, bytes).toString("latin1");
}

/** Goes on from what the kernel has left in the scan. */
export function readRest(cells: Cells, key: number, reading: Reading, spelling: Spelling): Outcome {
  const { wasm, chunk } = cells;
  const { scan } = chunk.scanBuffer;
  const apart: KeySize["apart"] = { rows: [], bytes: "" };
  const shortYears: KeySize["shortYears"] = [Infinity, -Infinity];
  const [nulls, read] = [wasm.u32(scan + L.KEY_NULLS), wasm.u32(scan + L.KEY_BYTES)];
  const unread = wasm.u32(scan + L.KEY_UNREAD);
  const size: KeySize = { nulls, bytes: read, apart, unread, shortYears };
  const readTime = reading.timeFormat ? timeReaderOf(reading.timeFormat) : timeOf;
  const forgive = (cell: Ptr, row: number): void => {
    setKind(wasm, cell, L.CELL_NULL);
    size.nulls++;
    size.misfits ??= { count: 0, line: cells.lineOf(row) };
    size.misfits.count++;
  };
  const na = spelling.na.map(utf8Of);
  const known = new Map<string, Value>();
  /** A later value may yet tell what this one leaves open. */
  let doubt: { keyFault: KeyFault; row: number } | undefined;
  let cell = cellsOf(chunk.scanBuffer, key);
  for (let row = 0, left = unread; left > 0; row++, cell += L.CELL_BYTES) {
    const kind = kindOf(wasm, cell);
    if (kind < L.CELL_PLAIN || kind >= L.CELL_TEXT) continue;
    left--;
    const raw = cells.raw(cell);
    const name = identityOf(raw, kind);
    let value = known.get(name);
    if (value === undefined) {
      value = valueOf(cells.value(raw, kind), kind, reading, na, readTime);
      const field = value === MISFIT && reading.mayLead && firstField(raw, reading);
      if (field) value = valueOf(cells.value(field, kind), kind, reading, na, readTime);
      known.set(name, value);
    }

    if (value === null) {
      setKind(wasm, cell, L.CELL_NULL);
      size.nulls++;
    } else if (value === MISFIT && reading.forgives) forgive(cell, row);
    else if ("learned" in value) return value;
    else if ("keyFault" in value) {
      const { keyFault } = value;
      if (keyFault !== "decimal" && keyFault !== "dayfirst") return { keyFault, row };
      doubt ??= { keyFault, row };
    } else if ("endless" in value) {
      wasm.view.setBigInt64(cell + L.CELL_VALUE, BigInt(value.endless) * ENDLESS, true);
      setKind(wasm, cell, L.CELL_EXACT);
    } else if ("instant" in value) {
      shortYears[0] = Math.min(shortYears[0], value.shortYear ?? Infinity);
      shortYears[1] = Math.max(shortYears[1], value.shortYear ?? -Infinity);
      const { seconds, nanoseconds } = value.instant;
      size.bytes += wasm.kernel.setTime(scan, cell, seconds, nanoseconds);
    } else {
      const bytes =
        "text" in value ? value.text : setNumber(cells, cell, value.number, reading.nanIsHigh);
      if (bytes === undefined && !reading.forgives) return { ...MISFIT, row };
      if (bytes === undefined) forgive(cell, row);
      if (bytes === undefined || (bytes === "" && "number" in value)) continue;
      setKind(wasm, cell, L.CELL_APART, bytes.length);
      apart.rows.push(row);
      apart.bytes += bytes;
      size.bytes += bytes.length;
    }
  }
  if (doubt?.keyFault === "decimal" && spelling.likelyDecimal)
    return { learned: { decimal: spelling.likelyDecimal } };
  return doubt ?? { size };
}
