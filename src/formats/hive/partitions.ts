// Finds where each partition starts among sorted rows, and what its folder is called, on a worker.

import { Type } from "apache-arrow/fb/type";
import * as text from "../../preview/values.js";
import { overLimit } from "../../spec/errors.js";
import { partitionName, tooManyPartitions } from "../../spec/hive.js";
import { MAX_PARTITIONS } from "../../spec/limits.js";
import { columnNamed, say } from "../../spec/wording.js";
import { cellAt } from "../../table/cell.js";
import { ROWS, shapeAt } from "../../table/shapes.js";
import { Overflow, Slot } from "../../table/slot.js";
import { bisect } from "../../workers/numbers.js";
import type { Region } from "../../workers/region.js";
import type { Range } from "../../workers/scheduling.js";
import type { Ptr, WasmMemory } from "../../workers/wasm-memory.js";
import type { ArrowType } from "../arrow/types.js";
import { floatIn, integerIn } from "../arrow/numbers.js";

/** What file systems allow in one name. */
const MAX_NAME_BYTES = 255;
const DAY_MILLISECONDS = 86_400_000n;

export interface PartitionColumn {
  name: string;
  index: number;
  type: Omit<ArrowType, "write">;
}

export interface Partitioning extends Range {
  table: Ptr;
  sortKeys: Ptr;
  /** How many of the table's terms are those of the columns. */
  terms: number;
  columns: PartitionColumn[];
  dictionaries: Ptr | undefined;
  /** A worker's scratch area, and further memory. */
  scratch: Ptr;
  slot: Region;
}

export interface Partitions {
  starts: number[];
  /** Each ends in a slash. */
  folders: string[];
}

/** An integer may be held in fewer bytes than its type has. */
function textOf(bytes: Buffer, type: PartitionColumn["type"]): string {
  const { id, layout, unit = 0, zone, digits } = type;
  if (id === Type.Bool) return String(bytes[0] === 1);
  if (layout.kind !== "fixed") return bytes.toString();
  // Without a point, readers would take the column for integers.
  if (id === Type.FloatingPoint)
    return text
      .floatText(floatIn(bytes, 0, bytes.length), 8 * bytes.length)
      .replace(/^-?\d+$/, "$&.0");
  const value = integerIn(bytes, 0, bytes.length, type.ordering !== "unsigned");
  if (digits) return text.decimalText(value, digits.scale);
  if (id === Type.Date)
    return text.dateText(layout.width === 8 ? text.divided(value, DAY_MILLISECONDS)[0] : value);
  if (id === Type.Time) return text.clockText(value, 3 * unit);
  return id === Type.Timestamp ? text.instantText(value, 3 * unit) + (zone ? "Z" : "") : `${value}`;
}

function nameAt(wasm: WasmMemory, job: Partitioning, own: PartitionColumn, at: number): string {
  const slot = new Slot(wasm, job.slot.ptr, job.slot.end);
  const shape = shapeAt(wasm, ROWS);
  try {
    const row = { table: job.table, sortKey: job.sortKeys + 8 * at };
    const cell = cellAt(slot, shape, shape.columns[own.index], row, job.dictionaries);
    const name = partitionName(own.name, cell && textOf(cell, own.type));
    if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  } catch (error) {
    if (!(error instanceof Overflow)) throw error;
  }
  throw overLimit(say`A value of column ${columnNamed(own.name)} would give its folder a name of over
    ${MAX_NAME_BYTES} bytes, the limit. {hint}Drop it from {partition_by}, and sort by it.`);
}

export function findPartitions(wasm: WasmMemory, job: Partitioning): Partitions {
  const { table, sortKeys, terms, to, scratch } = job;
  const [pair, marks] = [job.slot.ptr, job.slot.ptr + 16];
  const differ = (first: number, second: number): boolean => {
    wasm.kernel.copyBytes(pair, sortKeys + 8 * first, 8);
    wasm.kernel.copyBytes(pair + 8, sortKeys + 8 * second, 8);
    wasm.kernel.findGroups(scratch, table, terms, pair, 1, 2, marks);
    return wasm.view.getUint8(marks + 1) === 1;
  };
  const starts: number[] = [];
  for (let from = job.from; from < to;) {
    if (starts.push(from) > MAX_PARTITIONS) throw tooManyPartitions();
    let step = 1;
    while (from + step < to && !differ(from, from + step)) step *= 2;
    const first = from;
    from = bisect(from + Math.floor(step / 2) + 1, Math.min(to, from + step), (at) =>
      differ(first, at),
    );
  }
  const folderAt = (at: number): string =>
    job.columns.map((column) => `${nameAt(wasm, job, column, at)}/`).join("");
  return { starts, folders: starts.map(folderAt) };
}
