// Encodes some sorted rows as row groups, on a worker.

import { type Struct, binaryList, child, childList, i32, i64, writeStruct } from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Moving } from "../../workers/protocol.js";
import { dispose } from "../../io/dispose.js";
import { cannotHold } from "./changes.js";
import { type EncodedChunk, type ColumnJob, encodeColumn, hideBounds } from "./encode-column.js";
import { CHUNK, COLUMN, GROUP } from "./fields.js";
import type { WritePlan } from "./plan.js";
import type { Written } from "./rewrite.js";
import { Leaves, isNotANumber, isWiderThan } from "./scan.js";
import type { Sizes } from "./sizes.js";
import { readStream } from "./stream.js";
import { type Leaf, allLeavesOf, leavesOf, unpackTree } from "./tree.js";

export interface Encoding extends Moving {
  /** The plan's schema, the dictionaries, and then the rows. Its buffer has OVERREAD more. */
  stream: Uint8Array<ArrayBuffer>;
  plan: Pick<WritePlan, "tree" | "columns" | "leaves">;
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
  /** For each column, the entries of the dictionary that all these row groups share, if they do. */
  categories: (number | undefined)[];
}

/** Readers that put NaN above all numbers would skip it by bounds that leave it out. */
function hideBoundsAtNaN(job: ColumnJob, groups: EncodedChunk[][]): boolean {
  const leaves = new Leaves(job.stream, job.column, job.batches);
  let hasNaN = false;
  job.leaves.forEach(({ isFloat }, leaf) => {
    if (!isFloat) return;
    const holdsNaN = leaves.groupsWith(leaf, isNotANumber, job.groupRows);
    groups.forEach((chunks, group) => {
      if (!holdsNaN(group)) return;
      hideBounds(chunks[leaf].described);
      hasNaN = true;
    });
  });
  return hasNaN;
}

function checkDecimals({ stream, column, batches, leaves }: ColumnJob): void {
  leaves.forEach(({ narrowedTo }, leaf) => {
    if (!narrowedTo) return;
    if (new Leaves(stream, column, batches).groupsWith(leaf, isWiderThan(narrowedTo), Infinity)(0))
      throw cannotHold(column.name, "a decimal with more digits than its type states");
  });
}

function lengthOf(pages: Written[]): number {
  return pages.flatMap(({ parts }) => parts).reduce((sum, { length }) => sum + length, 0);
}

function expandedLengthOf(pages: Written[]): number {
  return pages.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** The description of a row group whose pages start at `start`. */
function describe(chunks: EncodedChunk[], leaves: Leaf[], rows: number, start: number): Struct {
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

export async function encodeGroups(_: WasmMemory, job: Encoding): Promise<Encoded> {
  const { plan, codec, groupRows, sizes } = job;
  const stream = await readStream(Buffer.from(job.stream.buffer, 0, job.stream.length));
  const root = unpackTree(plan.tree);
  const rows = stream.columns[0].reduce((sum, { outline }) => sum + outline.rows, 0);
  const chunks = Array.from({ length: Math.ceil(rows / groupRows) }, (): EncodedChunk[] => []);
  const columnsWithNaN = new Set<number>();
  const categories: Encoded["categories"] = [];
  let leaf = 0;
  for (const [at, column] of stream.schema.columns.entries()) {
    const leaves = leavesOf(root.children[at]).map((own) => ({ ...own, ...plan.leaves[leaf++] }));
    const [batches, schema] = [stream.columns[at], plan.columns[at]];
    const own = {
      stream,
      column,
      batches,
      schema,
      leaves,
      codec,
      groupRows,
      ceiling: sizes.library,
    };
    checkDecimals(own);
    const encoded = await encodeColumn(own);
    if (encoded.length !== chunks.length)
      throw new RangeError("The library has cut other row groups");
    if (hideBoundsAtNaN(own, encoded)) columnsWithNaN.add(at);
    const isShared = encoded.every(([chunk]) => chunk.categories !== undefined);
    categories.push(isShared ? encoded[0][0].categories : undefined);
    encoded.forEach((written, group) => chunks[group].push(...written));
  }
  const withNaN = job.keys.findIndex((key) => columnsWithNaN.has(key));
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
    categories,
    moved: [pages.buffer],
  };
}

runsOnWorkers(import.meta.url, encodeGroups);
