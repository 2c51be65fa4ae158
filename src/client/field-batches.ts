// Fields of plain objects as Arrow columns that have the same order and the same ties.

import { types } from "node:util";
import * as arrow from "apache-arrow";
import type { Fields } from "./fields.js";

/** Gives the column's rows from `start` up to `end`. */
type Column = (start: number, end: number) => arrow.Data;

const BATCH_ROWS = 65_536;
const SORTABLE = ["number", "bigint", "string", "boolean", "Date"];
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Undefined for what sorts as null, as an invalid Date does. */
function kindOf(value: unknown): string | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "object") return typeof value;
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? undefined : "Date";
  return Array.isArray(value) ? "array" : "object";
}

function sharedKind(name: string, values: unknown[]): string | undefined {
  const first = values.findIndex(kindOf);
  const kind = kindOf(values[first]);
  const found = `The field ${JSON.stringify(name)} is of type ${kind} in item ${first}`;
  if (kind && !SORTABLE.includes(kind))
    throw new TypeError(`${found}. A key must be one of ${SORTABLE.join(", ")}.`);
  const odd = values.findIndex((value) => (kindOf(value) ?? kind) !== kind);
  if (odd < 0) return kind;
  throw new TypeError(`${found}, but ${kindOf(values[odd])} in item ${odd}. Give it one type.`);
}

/** UTF-8 would make all lone surrogates the same, and `distinct` would then drop what differs. */
function checkStrings(name: string, values: unknown[]): void {
  const odd = values.findIndex((value) => typeof value === "string" && LONE_SURROGATE.test(value));
  if (odd < 0) return;
  throw new TypeError(
    `The field ${JSON.stringify(name)} has a lone surrogate in item ${odd}. Mend it with toWellFormed.`,
  );
}

function stringsOf(values: unknown[]): { data: Buffer; valueOffsets: Int32Array } {
  const texts = values.map((value) => (typeof value === "string" ? value : ""));
  const data = Buffer.alloc(texts.reduce((sum, text) => sum + Buffer.byteLength(text), 0));
  const valueOffsets = new Int32Array(texts.length + 1);
  for (const [row, text] of texts.entries())
    valueOffsets[row + 1] = valueOffsets[row] + data.write(text, valueOffsets[row]);
  return { data, valueOffsets };
}

/** If some are too wide for 64 bits, their ranks stand in for them all. */
function int64sOf(values: unknown[]): BigInt64Array {
  const numbers = values.map((value) => (typeof value === "bigint" ? value : 0n));
  if (numbers.every((number) => BigInt.asIntN(64, number) === number))
    return BigInt64Array.from(numbers);
  const ordered = [...new Set(numbers)].sort((a, b) => (a < b ? -1 : 1));
  const ranks = new Map(ordered.map((number, rank) => [number, BigInt(rank)]));
  return BigInt64Array.from(numbers, (number) => ranks.get(number)!);
}

function columnOf(name: string, all: unknown[]): Column {
  // Any modifier suits a string, so a field of nothing but nulls is one.
  const kind = sharedKind(name, all) ?? "string";
  if (kind === "string") checkStrings(name, all);
  const int64s = kind === "bigint" ? int64sOf(all) : undefined;
  return (start, end) => {
    const values = all.slice(start, end);
    const rows = { length: values.length, nullBitmap: arrow.util.packBools(values.map(kindOf)) };
    if (kind === "string")
      return arrow.makeData({ ...rows, type: new arrow.Utf8(), ...stringsOf(values) });
    if (int64s)
      return arrow.makeData({ ...rows, type: new arrow.Int64(), data: int64s.slice(start, end) });
    const data = new Float64Array(values.map(Number));
    return arrow.makeData({ ...rows, type: new arrow.Float64(), data });
  };
}

/** Throws at once for a field that has no order. Each batch is made only when it is asked for. */
export function batchesOf(fields: Fields, rows: number): Iterable<arrow.RecordBatch> {
  const columns = [...fields].map(([name, values]) => [name, columnOf(name, values)] as const);
  return (function* () {
    for (let start = 0; start === 0 || start < rows; start += BATCH_ROWS) {
      const parts = columns.map(([name, column]) => [name, column(start, start + BATCH_ROWS)]);
      yield new arrow.RecordBatch(Object.fromEntries(parts) as Record<string, arrow.Data>);
    }
  })();
}
