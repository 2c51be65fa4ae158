// A raw or .npy column as batches.

import type { Batch, Cell, Kind } from "./excerpt.js";
import { dateText, floatText, halfFloat, instantText } from "./values.js";

type Chunks = AsyncIterable<Uint8Array>;

interface ValueReader {
  width: number;
  kind: Kind;
  cell(view: DataView, at: number): Cell;
}

const NOT_A_TIME = -(2n ** 63n);
const SECOND_UNITS = ["s", "ms", "us", "ns", "ps", "fs", "as"];
const UNIT_SECONDS: Record<string, bigint | undefined> = { h: 3600n, m: 60n };
/** The magic string, the version and the header's length. Ogive writes version 1. */
const NPY_LEAD_BYTES = 10;

function instantIn(unit: string, ticks: bigint): string {
  const seconds = UNIT_SECONDS[unit];
  if (seconds) return instantText(ticks * seconds, 0);
  if (SECOND_UNITS.includes(unit)) return instantText(ticks, 3 * SECOND_UNITS.indexOf(unit));
  if (unit === "Y") return String(1970n + ticks);
  if (unit !== "M") return dateText(unit === "W" ? 7n * ticks : ticks);
  const month = ((ticks % 12n) + 12n) % 12n;
  return `${1970n + (ticks - month) / 12n}-${String(month + 1n).padStart(2, "0")}`;
}

/** `descr` is NumPy's name for a type, such as `<f8` or `>M8[10ms]`. */
function readerOf(descr: string): ValueReader {
  const [, order, code, size, step, unit = ""] =
    /^(.)(\w)(\d)(?:\[(\d*)(\w+)\])?/.exec(descr) ?? [];
  const [width, littleEndian] = [Number(size), order !== ">"];
  const bitsAt = (view: DataView, at: number): bigint => {
    let bits = 0n;
    for (let byte = 0; byte < width; byte++)
      bits = (bits << 8n) | BigInt(view.getUint8(at + (littleEndian ? width - 1 - byte : byte)));
    return code === "u" ? bits : BigInt.asIntN(8 * width, bits);
  };
  const floatAt = (view: DataView, at: number): number => {
    if (width === 2) return halfFloat(view.getUint16(at, littleEndian));
    return width === 4 ? view.getFloat32(at, littleEndian) : view.getFloat64(at, littleEndian);
  };
  const cell = (view: DataView, at: number): Cell => {
    if (code === "f") return floatText(floatAt(view, at), 8 * width);
    const value = bitsAt(view, at);
    if (code === "b") return String(value !== 0n);
    if (code === "i" || code === "u") return String(value);
    if (value === NOT_A_TIME) return null;
    const ticks = value * BigInt(step || 1);
    return code === "M" ? instantIn(unit, ticks) : `${ticks} ${unit}`;
  };
  const kinds: Record<string, Kind | undefined> = { b: "boolean", M: "time", m: "duration" };
  return { width, kind: kinds[code] ?? "number", cell };
}

function joined(a: Uint8Array, b: Uint8Array): Uint8Array {
  const both = new Uint8Array(a.length + b.length);
  both.set(a);
  both.set(b, a.length);
  return both;
}

function batchOf(bytes: Uint8Array, name: string, reader: ValueReader): Batch {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const cell = (row: number): Cell => reader.cell(view, row * reader.width);
  const rows = Math.floor(bytes.length / reader.width);
  return { rows, columns: () => [{ name, kind: reader.kind, cell }] };
}

/** With no `descr`, the bytes start with a .npy header. The chunks are copied. */
async function* batchesOf(chunks: Chunks, name: string, descr?: string): AsyncGenerator<Batch> {
  let reader = descr === undefined ? undefined : readerOf(descr);
  let rest: Uint8Array = new Uint8Array();
  for await (const chunk of chunks) {
    rest = joined(rest, chunk);
    if (!reader) {
      const start = NPY_LEAD_BYTES + rest[8] + 256 * rest[9];
      if (!(rest.length >= start)) continue;
      const header = new TextDecoder().decode(rest.subarray(NPY_LEAD_BYTES, start));
      reader = readerOf(/'descr': '(.*?)'/.exec(header)![1]);
      rest = rest.subarray(start);
    }
    const batch = batchOf(rest, name, reader);
    rest = rest.subarray(batch.rows * reader.width);
    yield batch;
  }
  if (reader) yield batchOf(rest, name, reader);
}

export function npyBatches(chunks: Chunks, name: string): AsyncGenerator<Batch> {
  return batchesOf(chunks, name);
}

/** Of little-endian values. `dtype` is as the option has it, such as `int64`. */
export function rawBatches(chunks: Chunks, name: string, dtype: string): AsyncGenerator<Batch> {
  return batchesOf(chunks, name, `<${dtype[0]}${Number(/\d+/.exec(dtype)?.[0]) / 8}`);
}
