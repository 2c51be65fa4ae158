// The cumulative distribution of the first key, read off evenly spaced rows of a sorted result.

import type * as ArrowLibrary from "apache-arrow";
import { viewOf } from "./inspect.js";
import type { Key } from "./keys.js";
import { formatTick } from "./numbers.js";
import type { SortRequest } from "./request.js";

declare const Arrow: typeof ArrowLibrary | undefined;

export interface Quantiles {
  /** Ascending and finite. Text stands as its rank among the sampled values. */
  values: number[];
  /** The share of rows that have no place on an axis: nulls, NaNs and infinities. */
  omitted: number;
  scale: "number" | "time" | "rank";
  label: (value: number) => string;
}

interface Column {
  length: number;
  get(row: number): number | string | null;
  /** Whether its numbers are milliseconds since 1970. */
  isTime?: boolean;
}

/** About one for each pixel of the chart's height and width. */
const SAMPLES = 600;
/** Characters that all labels may have in common. */
const SHOWN_PREFIX = 5;
const DAY_MS = 86_400_000;
const MS_PER_NPY_UNIT: Record<string, number> = { D: DAY_MS, s: 1e3, ms: 1, us: 1e-3, ns: 1e-6 };
const NOT_A_TIME = -(2 ** 63);

function packedColumn(view: DataView, dtype: string, littleEndian = true): Column {
  const [, kind, bits] = /([a-z]+)(\d+)/.exec(dtype) ?? [];
  const big = bits === "64" && kind !== "float" ? "Big" : "";
  const getter = `get${big}${kind[0].toUpperCase()}${kind.slice(1)}${bits}` as "getFloat64";
  const width = Number(bits) / 8;
  return {
    length: view.byteLength / width,
    get: (row) => Number(view[getter](row * width, littleEndian)),
  };
}

/** The server writes version 1 headers. */
async function npyColumn(result: Blob): Promise<Column> {
  const start = 10 + (await viewOf(result, 8, 10)).getUint16(0, true);
  const header = await result.slice(10, start).text();
  const [, order, code, width, unit] = /'([<>|])(\w)(\d)(?:\[(\w+)\])?'/.exec(header) ?? [];
  const kind = { f: "float", u: "uint", b: "uint" }[code] ?? "int";
  const column = packedColumn(await viewOf(result, start), kind + 8 * Number(width), order !== ">");
  if (code.toLowerCase() !== "m") return column;
  const ms = code === "M" ? MS_PER_NPY_UNIT[unit] : undefined;
  const get = (row: number): number | null =>
    column.get(row) === NOT_A_TIME ? null : Number(column.get(row)) * (ms ?? 1);
  return { length: column.length, get, isTime: ms !== undefined };
}

/** Only those who sort a table load the library. */
async function loadArrow(): Promise<typeof ArrowLibrary> {
  if (typeof Arrow === "undefined") {
    const script = Object.assign(document.createElement("script"), {
      src: "assets/Arrow.esnext.min.js",
    });
    await new Promise((onload, onerror) => {
      document.head.append(Object.assign(script, { onload, onerror }));
    });
  }
  return Arrow!;
}

type Vector = ArrowLibrary.Vector<ArrowLibrary.DataType>;

/** The structs around the field that `a.b` names, and then that field. */
function vectorsTo(
  name: string,
  fields: ArrowLibrary.Field[],
  parent: { getChildAt(index: number): Vector | null },
): Vector[] {
  for (const [at, field] of fields.entries()) {
    const vector = parent.getChildAt(at)!;
    if (name === field.name) return [vector];
    const prefix = `${field.name}.`;
    if (!name.startsWith(prefix)) continue;
    const inner = vectorsTo(name.slice(prefix.length), vector.type.children ?? [], vector);
    if (inner.length > 0) return [vector, ...inner];
  }
  return [];
}

async function arrowColumn(result: Blob, { column }: Key): Promise<Column> {
  const { DataType, tableFromIPC } = await loadArrow();
  const table = tableFromIPC(new Uint8Array(await result.arrayBuffer()));
  const own = table.getChildAt<ArrowLibrary.DataType>(column?.index ?? 0);
  const vectors = own ? [own] : vectorsTo(column?.name ?? "", table.schema.fields, table);
  const vector = vectors[vectors.length - 1];
  const type = (
    DataType.isDictionary(vector.type) ? vector.type.dictionary : vector.type
  ) as unknown;
  const get = (row: number): number | string | null => {
    const value = vectors.every((each) => each.isValid(row)) ? (vector.get(row) as unknown) : null;
    if (value === null || typeof value === "string") return value;
    if (DataType.isDecimal(type)) return Number(value) / 10 ** type.scale;
    if (value instanceof Uint8Array) return new TextDecoder().decode(value);
    return typeof value === "boolean" ? String(value) : Number(value);
  };
  return {
    length: vector.length,
    get,
    isTime: DataType.isTimestamp(type) || DataType.isDate(type),
  };
}

async function columnOf(result: Blob, { format, dtype, keys }: SortRequest): Promise<Column> {
  if (format === "raw") return packedColumn(await viewOf(result), dtype);
  if (format === "npy") return npyColumn(result);
  if (format !== "json") return arrowColumn(result, keys[0]);
  const numbers = JSON.parse(await result.text()) as number[];
  return { length: numbers.length, get: (row) => numbers[row] };
}

function timeLabel(span: number): (ms: number) => string {
  const [start, end] = span > 10 * DAY_MS ? [0, 10] : span > DAY_MS / 2 ? [5, 16] : [11, 19];
  return (ms) => (new Date(ms).toJSON() ?? "").slice(start, end).replace("T", " ");
}

/** A long prefix that all share, as URLs do, would fill each label. */
function textLabel(texts: string[]): (rank: number) => string {
  const differsAt = (at: number): boolean => texts.some((text) => text[at] !== texts[0][at]);
  const shared = texts[0].split("").findIndex((_, at) => differsAt(at));
  return (rank) => (shared > SHOWN_PREFIX ? `…${texts[rank].slice(shared)}` : texts[rank]);
}

/** `result` holds every row, in the order of `request`. */
export async function quantilesOf(result: Blob, request: SortRequest): Promise<Quantiles> {
  const column = await columnOf(result, request);
  const count = Math.min(SAMPLES, column.length);
  const sample = Array.from({ length: count }, (_, at) =>
    column.get(Math.floor(((at + 0.5) * column.length) / count)),
  ).filter((value) => typeof value === "string" || Number.isFinite(value));
  if (request.keys[0].descending) sample.reverse();
  const omitted = 1 - sample.length / count;

  if (typeof sample[0] === "string") {
    const texts = [...new Set(sample as string[])];
    const values = sample.map((text) => texts.indexOf(text as string));
    return { values, omitted, scale: "rank", label: textLabel(texts) };
  }
  // An ordered dictionary's rows do not follow its values.
  const values = (sample as number[]).sort((a, b) => a - b);
  if (!column.isTime) return { values, omitted, scale: "number", label: formatTick };
  return { values, omitted, scale: "time", label: timeLabel(values.at(-1)! - values[0]) };
}
