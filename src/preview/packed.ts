// A raw or .npy column as batches.

import type { Batch, Cell, Kind } from "./excerpt.js";
import * as text from "./values.js";

interface ValueReader {
  width: number;
  kind: Kind;
  /** Of one value's bytes. */
  cell: (bytes: Uint8Array) => Cell;
}

const NOT_A_TIME = -(2n ** 63n);
const KINDS: Record<string, Kind | undefined> = { b: "text", M: "time", m: "text" };
const SECOND_UNITS = ["s", "ms", "us", "ns", "ps", "fs", "as"];
const SECONDS: Record<string, bigint | undefined> = { W: 604_800n, D: 86_400n, h: 3600n, m: 60n };
/** The magic string, the version and the header's length. Ogive writes version 1. */
const NPY_LEAD_BYTES = 10;

function timeText(ticks: bigint, unit: string, isDuration: boolean): string {
  const write = isDuration ? text.durationText : text.instantText;
  if (!isDuration && (unit === "W" || unit === "D"))
    return text.dateText(unit === "W" ? 7n * ticks : ticks);
  if (SECONDS[unit]) return write(ticks * SECONDS[unit], 0);
  if (SECOND_UNITS.includes(unit)) return write(ticks, 3 * SECOND_UNITS.indexOf(unit));
  if (isDuration) return `${ticks}${{ Y: " years", M: " months" }[unit] ?? ""}`;
  if (unit === "Y") return String(1970n + ticks);
  const [years, month] = text.divided(ticks, 12n);
  return `${1970n + years}-${String(month + 1n).padStart(2, "0")}`;
}

/** `descr` is NumPy's name for a type, such as `<f8` or `>M8[10ms]`. */
function readerOf(descr: string): ValueReader {
  const [, order, code, size, step, unit = ""] =
    /^(.)(\w)(\d)(?:\[(\d*)(\w+)\])?/.exec(descr) ?? [];
  const width = Number(size);
  const cell = (bytes: Uint8Array): Cell => {
    const bigEndian = order === ">" ? bytes.slice() : bytes.toReversed();
    if (code === "f") return text.floatText(floatIn(new DataView(bigEndian.buffer)), 8 * width);
    const bits = BigInt(text.hexText(bigEndian));
    if (code === "b") return String(bits !== 0n);
    const value = code === "u" ? bits : BigInt.asIntN(8 * width, bits);
    if (code === "i" || code === "u") return String(value);
    return value === NOT_A_TIME ? null : timeText(value * BigInt(step || 1), unit, code === "m");
  };
  return { width, kind: KINDS[code] ?? "number", cell };
}

function floatIn(view: DataView): number {
  if (view.byteLength === 2) return text.halfFloat(view.getUint16(0));
  return view.byteLength === 4 ? view.getFloat32(0) : view.getFloat64(0);
}

/**
 * `dtype` is that of little-endian values, such as `int64`. With none, the bytes start with a .npy
 * header. The chunks are copied.
 */
export async function* packedBatches(
  chunks: AsyncIterable<Uint8Array>,
  name: string,
  dtype?: string,
): AsyncGenerator<Batch> {
  let reader = dtype ? readerOf(`<${dtype[0]}${Number(/\d+/.exec(dtype)?.[0]) / 8}`) : undefined;
  let rest = new Uint8Array();
  for await (const chunk of chunks) {
    let bytes = new Uint8Array(rest.length + chunk.length);
    bytes.set(rest);
    bytes.set(chunk, rest.length);
    rest = bytes;
    if (!reader) {
      const start = NPY_LEAD_BYTES + bytes[8] + 256 * bytes[9];
      if (!(bytes.length >= start)) continue;
      const header = new TextDecoder().decode(bytes.subarray(NPY_LEAD_BYTES, start));
      reader = readerOf(/'descr': '(.*?)'/.exec(header)![1]);
      bytes = bytes.subarray(start);
    }
    const { width, kind, cell: read } = reader;
    const rows = Math.floor(bytes.length / width);
    const cell = (row: number): Cell => read(bytes.subarray(row * width, (row + 1) * width));
    rest = bytes.subarray(rows * width);
    yield { rows, columns: [{ name, kind, cell }] };
  }
}
