// Encodes some sorted rows as row groups, on a worker.

import { type Column, widthOf } from "../../table/columns.js";
import { type Struct, binaryList, child, childList, i32, i64, writeStruct } from "../../thrift.js";
import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Moving } from "../../workers/protocol.js";
import { dispose } from "../dispose.js";
import { type Chunk, encodeColumn } from "./encode-column.js";
import { CHUNK, COLUMN, GROUP } from "./fields.js";
import type { Plan } from "./plan.js";
import type { Written } from "./rewrite.js";
import type { Sizes } from "./sizes.js";
import { type Batch, type Stream, buffersOf, isNull, readStream } from "./stream.js";
import { type Leaf, allLeavesOf, leavesOf, unpackTree } from "./tree.js";

/** By a float's width: the highest bits of infinity. */
const INFINITY: Record<number, number> = { 2: 0x7c00, 4: 0x7f80, 8: 0x7ff0 };

export interface Encoding extends Moving {
  /** The plan's schema, the dictionaries, and then the rows. Its buffer has OVERREAD more. */
  stream: Uint8Array<ArrayBuffer>;
  plan: Pick<Plan, "tree" | "columns" | "leaves">;
  /** The places of the keys among the columns. */
  keys: number[];
  codec: number;
  groupRows: number;
  sizes: Sizes;
}

export interface Encoded extends Moving {
  pages: Uint8Array<ArrayBuffer>;
  /** Their descriptions, with offsets into `pages`. */
  groups: Uint8Array[];
  /** The first of the keys that has a NaN, or else their number. */
  keysWithoutNaN: number;
}

function holdsNaN(batch: Batch, width: number): boolean {
  const [validity, values] = buffersOf(batch);
  for (let row = 0, end = width; row < batch.outline.rows; row++, end += width) {
    const high = 256 * (values[end - 1] & 127) + values[end - 2];
    if (high < INFINITY[width] || isNull(validity, row)) continue;
    if (high > INFINITY[width] || values.subarray(end - width, end - 2).some(Boolean)) return true;
  }
  return false;
}

function hasNaN({ schema, columns, dictionaries }: Stream, place: number): boolean {
  const column: Column = schema.columns[place];
  if (column.ordering !== "float") return false;
  if (column.layout.kind !== "dictionary")
    return columns[place].some((batch) => holdsNaN(batch, widthOf(column)));
  const { id, values } = schema.dictionaries[column.layout.id];
  return holdsNaN(dictionaries.get(id) as Batch, widthOf(values));
}

function lengthOf(pages: Written[]): number {
  return pages.flatMap(({ parts }) => parts).reduce((sum, { length }) => sum + length, 0);
}

function expandedLengthOf(pages: Written[]): number {
  return pages.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The description of a row group whose pages start at `start`. */
function describe(chunks: Chunk[], leaves: Leaf[], rows: number, start: number): Struct {
  let end = start;
  const described = chunks.map(({ described, pages, entries }, at) => {
    const [from, dictionaries] = [end, Number(entries !== undefined)];
    end += lengthOf(pages);
    const column = {
      ...described,
      [COLUMN.type]: i32(leaves[at].type),
      [COLUMN.path]: binaryList(leaves[at].path),
      [COLUMN.bytes]: i64(expandedLengthOf(pages)),
      [COLUMN.compressedBytes]: i64(end - from),
      [COLUMN.dictionaryOffset]: dictionaries ? i64(from) : undefined,
      [COLUMN.dataOffset]: i64(from + lengthOf(pages.slice(0, dictionaries))),
    };
    return { [CHUNK.offset]: i64(0), [CHUNK.column]: child(column) };
  });
  return {
    [GROUP.chunks]: childList(described),
    [GROUP.bytes]: i64(expandedLengthOf(chunks.flatMap(({ pages }) => pages))),
    [GROUP.rows]: i64(rows),
    [GROUP.offset]: i64(start),
    [GROUP.compressedBytes]: i64(end - start),
  };
}

export async function encodeGroups(_: Heap, job: Encoding): Promise<Encoded> {
  const { plan, codec, groupRows, sizes } = job;
  const stream = await readStream(Buffer.from(job.stream.buffer, 0, job.stream.length));
  const root = unpackTree(plan.tree);
  const rows = stream.columns[0].reduce((sum, { outline }) => sum + outline.rows, 0);
  const chunks = Array.from({ length: Math.ceil(rows / groupRows) }, (): Chunk[] => []);
  let leaf = 0;
  for (const [at, column] of stream.schema.columns.entries()) {
    const leaves = leavesOf(root.children[at]).map((own) => ({ ...own, ...plan.leaves[leaf++] }));
    const [batches, schema] = [stream.columns[at], plan.columns[at]];
    const encoded = await encodeColumn({
      stream,
      column,
      batches,
      schema,
      leaves,
      codec,
      groupRows,
      ceiling: sizes.library,
    });
    if (encoded.length !== chunks.length)
      throw new RangeError("The library has cut other row groups");
    encoded.forEach((own, group) => chunks[group].push(...own));
  }
  const withNaN = job.keys.findIndex((key) => hasNaN(stream, key));
  dispose(Buffer.from(job.stream.buffer));

  const leaves = allLeavesOf(root);
  const pages = Buffer.allocUnsafeSlow(lengthOf(chunks.flat().flatMap((chunk) => chunk.pages)));
  let end = 0;
  const groups = chunks.map((own, group) => {
    const described = describe(own, leaves, Math.min(groupRows, rows - group * groupRows), end);
    for (const part of own.flatMap((chunk) => chunk.pages).flatMap(({ parts }) => parts)) {
      pages.set(part, end);
      end += part.length;
    }
    return writeStruct(described);
  });
  const spent = chunks.flat().flatMap((chunk) => chunk.pages.flatMap(({ parts }) => parts));
  for (const buffer of new Set(spent.map(({ buffer }) => buffer))) dispose(Buffer.from(buffer));
  return {
    pages,
    groups,
    keysWithoutNaN: withNaN < 0 ? job.keys.length : withNaN,
    moved: [pages.buffer],
  };
}

runsOnWorkers(import.meta.url, encodeGroups);
