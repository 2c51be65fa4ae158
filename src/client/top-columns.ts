// The first few rows of raw and .npy columns in memory. The server sorts their keys, and the rows
// are taken here. Those few then go to the server too, which alone knows the result's schema.

import { json } from "node:stream/consumers";
import { ignoreRefusal, keyPlaces } from "./keys-only.js";
import type { StreamOptions } from "./options.js";
import type { SortedStream } from "./channel.js";

type Columns = Record<string, Uint8Array>;
type Send = (columns: Columns, options: StreamOptions) => Promise<SortedStream>;

interface Column {
  name: string;
  file: Uint8Array;
  /** A .npy file's bytes before its values, as Latin-1. Empty for a raw column. */
  header: string;
  width: number;
  rows: number;
}

/** The server tells a file's format by its first 8 bytes, which lie in at most this many rows. */
const SIGNATURE_ROWS = 8;
/** A flat array as NumPy writes it. Any other is left to the server. */
const NPY_HEADER =
  /^\x93NUMPY.{4}\{'descr': '[<>|][biufMm]([1248])(?:\[\w+\])?', 'fortran_order': False, 'shape': \((\d+),\), \} *\n/s;
const NPY_HEADER_BYTES = 256;

function columnOf(name: string, file: unknown, options: StreamOptions): Column | undefined {
  if (!(file instanceof Uint8Array)) return undefined;
  const dtype = typeof options.dtype === "string" ? options.dtype : options.dtype?.[name];
  if (dtype && options.format !== "npy") {
    const width = Number(/^[a-z]+(8|16|32|64)$/.exec(dtype)?.[1]) / 8;
    const rows = file.length / width;
    return Number.isInteger(rows) ? { name, file, header: "", width, rows } : undefined;
  }
  const head = Buffer.from(file.subarray(0, NPY_HEADER_BYTES));
  const match = options.format === "raw" ? null : NPY_HEADER.exec(head.toString("latin1"));
  if (!match) return undefined;
  const [header, width, rows] = [match[0], Number(match[1]), Number(match[2])];
  const isWhole = head.readUInt16LE(8) + 10 === header.length;
  if (!isWhole || file.length !== header.length + rows * width) return undefined;
  return { name, file, header, width, rows };
}

function takeRows({ file, header, width }: Column, rows: number[]): Uint8Array {
  const shape = (old: string): string => `(${rows.length},), }`.padEnd(old.length);
  const head = Buffer.from(header.replace(/\(\d+,\), \}/, shape), "latin1");
  const values = file.subarray(head.length);
  return Buffer.concat([head, ...rows.map((at) => values.subarray(at * width, (at + 1) * width))]);
}

/** The result that the whole upload would give. Undefined if that must be sent after all. */
export async function topColumns(
  source: object,
  options: StreamOptions,
  send: Send,
): Promise<SortedStream | undefined> {
  if (options.limit === undefined || options.encoding || options.output === "indices") return;
  const found = Object.entries(source).map(([name, file]) => columnOf(name, file, options));
  const columns = found.filter((column) => column !== undefined);
  if (columns.length < Math.max(2, found.length)) return;
  const [{ rows: total }] = columns;
  if (columns.some(({ rows }) => rows !== total)) return;
  const sizes = columns.map(({ name, file }) => ({ name, bytes: file.length }));
  const keys = keyPlaces(sizes, total, options)?.map((place) => columns[place]);
  if (!keys) return;

  const isKey = ([name]: [string, unknown]): boolean => keys.some((key) => key.name === name);
  let { dtype } = options;
  if (typeof dtype === "object") dtype = Object.fromEntries(Object.entries(dtype).filter(isKey));
  const keyFiles = Object.fromEntries(keys.map(({ name, file }) => [name, file]));
  const forIndices: StreamOptions = {
    ...options,
    dtype,
    output: "indices",
    to: undefined,
    accept: "json",
  };
  const sorted = await send(keyFiles, forIndices).catch(ignoreRefusal);
  if (!sorted) return;
  const indices = (await json(sorted.body)) as number[];
  const picked = new Set([...Array(Math.min(total, SIGNATURE_ROWS)).keys(), ...indices]);

  // The sort is stable, so any rows in their old order that include the result's give that result.
  const rows = [...picked].sort((a, b) => a - b);
  const few = Object.fromEntries(columns.map((column) => [column.name, takeRows(column, rows)]));
  const result = await send(few, options).catch(ignoreRefusal);
  if (!result) return;
  const report = result.report.then(() => sorted.report);
  // A caller who wants no report learns of a failure from the body.
  report.catch(() => {});
  return { ...result, id: sorted.id, report };
}
