// Writes what follows a result's row groups, on a worker: the indexes of their pages, and the footer.

import { createRequire } from "node:module";
import { collectIfGrown } from "../../../workers/garbage.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { GEO } from "../../arrow/geo.js";
import { type Metadata, textOf, withText } from "../../arrow/metadata.js";
import { withCategories, withoutLabels } from "../../arrow/pandas.js";
import { reshaped } from "../../arrow/reshaping.js";
import { type Field, capacityOf } from "../../arrow/schema.js";
import * as F from "../metadata/fields.js";
import { MAGIC } from "../metadata/file.js";
import { readHint, schemaIn, withHint } from "../metadata/hint.js";
import type { Origin } from "../metadata/origin.js";
import * as thrift from "../metadata/thrift.js";
import { type Struct, binary, child, i32, i64, listOf, writeStruct } from "../metadata/thrift.js";
import { type Encoded, type Encoding, encodeGroups } from "./encode.js";
import type { WritePlan } from "./plan.js";

const { version } = createRequire(import.meta.url)("ogive/package.json") as Record<string, string>;

export interface SortedLeaf {
  /** Of its column. */
  index: number;
  leaf: number;
  descending: boolean;
  nullsFirst: boolean;
}

/** Row groups that were encoded together, and where their pages start in the file. */
interface Placed {
  offset: number;
  groups: Uint8Array[];
}

export interface Ending {
  plan: Omit<WritePlan, "leaves">;
  placed: Placed[];
  sorting: SortedLeaf[];
  rows: number;
  /** Of the file so far. */
  bytes: number;
  /** The result's, as an Arrow message. */
  schema: Uint8Array;
  /** The entries of each dictionary, by its id. */
  entries: Map<bigint, number>;
  /** For each column, the entries of the dictionary that all its row groups share, if they do. */
  categories: (number | undefined)[];
  origin: Origin | undefined;
}

/** Notes row groups whose pages follow those that the file has. */
export function addGroups(file: Ending, encoded: Encoded): void {
  const { pages, groups, rows, columnsWithNaN, categories } = encoded;
  // Parquet gives NaN no place in its order.
  const withNaN = file.sorting.findIndex(({ index }) => columnsWithNaN.has(index));
  if (withNaN >= 0) file.sorting = file.sorting.slice(0, withNaN);
  const earlier = file.placed.length > 0 ? file.categories : categories;
  file.categories = categories.map((count, at) => (count === earlier[at] ? count : undefined));
  file.placed.push({ offset: file.bytes, groups });
  file.bytes += pages.length;
  file.rows += rows;
}

/** Further files may have brought nulls, and more categories than the hinted index can name. */
function amend(hinted: Field[], fields: Field[], entries: Ending["entries"]): boolean {
  if (hinted.length !== fields.length) return false;
  const changes = hinted.map((field, at) => {
    const { nullable, dictionary, children } = fields[at];
    const isLooser = nullable && !field.nullable;
    field.nullable ||= nullable;
    const own = field.dictionary;
    const isWider = own && dictionary && (entries.get(dictionary.id) ?? 0) > capacityOf(own.index);
    if (isWider) own.index = dictionary.index;
    return amend(field.children, children, entries) || isLooser || isWider;
  });
  return changes.includes(true);
}

/** The hint repeats the metadata, and pyarrow believes that copy. It is written anew only if it must be. */
async function metadataOf(job: Ending): Promise<Metadata> {
  const { entries, categories, origin, rows } = job;
  const schema = await schemaIn(job.schema);
  // The upload's own hint is wrong about a timestamp whose unit another file has given.
  const isOwn = origin?.mixed.size === 0;
  const hint = isOwn ? await readHint(origin.metadata) : schema;
  const { omitted } = job.plan;
  const gone = omitted.map((at) => schema.fields[at].name);
  const sorted = (given: Metadata): Metadata =>
    reshaped(withoutLabels(withText(given, GEO, textOf(schema.metadata, GEO)), rows), gone);
  const given = sorted(origin?.metadata ?? schema.metadata);
  const metadata = rows > 0 ? withCategories(given, schema.fields, categories) : given;
  if (!hint) return metadata;
  const inner = sorted(hint.metadata);
  const isAmended = !isOwn || amend(hint.fields, schema.fields, entries);
  if (!isAmended && gone.length === 0 && inner === hint.metadata) return metadata;
  const fields = hint.fields.filter(({ name }) => !gone.includes(name));
  return withHint(metadata, { fields, metadata: inner });
}

export async function writeEnding(_: WasmMemory, job: Ending): Promise<Uint8Array> {
  const { plan, placed } = job;
  const sorting = job.sorting.map(({ leaf, descending, nullsFirst }) => ({
    [F.SORTING.leaf]: i32(leaf),
    [F.SORTING.descending]: thrift.truth(descending),
    [F.SORTING.nullsFirst]: thrift.truth(nullsFirst),
  }));
  const indexes: Uint8Array[] = [];
  let end = job.bytes;
  const addIndex = (chunk: Struct, id: number, index: Uint8Array): void => {
    [chunk[id], chunk[id + 1]] = [i64(end), i32(index.length)];
    indexes.push(index);
    end += index.length;
  };
  const finish = (encoded: Uint8Array, offset: number): Uint8Array => {
    collectIfGrown();
    const group = thrift.readStruct(encoded);
    const first = indexes.length;
    const move = (struct: Struct, id: number): void => {
      if (struct[id]) struct[id] = i64(offset + thrift.countAt(struct, id));
    };
    move(group, F.GROUP.offset);
    const chunks = thrift.childrenAt(group, F.GROUP.chunks);
    for (const chunk of chunks)
      if (chunk[F.CHUNK.bounds])
        addIndex(chunk, F.CHUNK.bounds, thrift.bytesAt(chunk, F.CHUNK.bounds));
    for (const chunk of chunks) {
      const { dataOffset, dictionaryOffset, bloomOffset } = F.COLUMN;
      for (const id of [dataOffset, dictionaryOffset, bloomOffset])
        move(thrift.childAt(chunk, F.CHUNK.column), id);
      const offsets = thrift.childAt(chunk, F.CHUNK.offsets);
      for (const page of thrift.childrenAt(offsets, F.OFFSET_INDEX.pages))
        move(page, F.LOCATION.offset);
      addIndex(chunk, F.CHUNK.offsets, writeStruct(offsets));
    }
    indexes.push(Buffer.concat(indexes.splice(first)));
    if (sorting.length > 0) group[F.GROUP.sorting] = listOf(child, sorting);
    return writeStruct(group);
  };
  const entries = (await metadataOf(job)).map(([key, value]) => ({
    [F.ENTRY.key]: binary(key),
    [F.ENTRY.value]: binary(value),
  }));
  const footer = writeStruct({
    ...thrift.readStruct(plan.tree),
    [F.FILE.version]: i32(1),
    [F.FILE.rows]: i64(job.rows),
    [F.FILE.groups]: listOf(
      child,
      placed.flatMap(({ offset, groups }) => groups.map((group) => finish(group, offset))),
    ),
    [F.FILE.metadata]: entries.length > 0 ? listOf(child, entries) : undefined,
    [F.FILE.writer]: binary(Buffer.from(`Ogive version ${version}`)),
    // Each leaf's bounds are in the order of its type.
    [F.FILE.orders]: listOf(
      child,
      plan.isBounded.map(() => ({ 1: child() })),
    ),
  });
  return Buffer.concat([
    ...indexes,
    footer,
    new Uint8Array(Uint32Array.of(footer.length).buffer),
    MAGIC,
  ]);
}

/** For rows that are all of a file, which is empty at its `start`. */
export async function encodeFile(
  wasm: WasmMemory,
  job: Encoding & { start: Ending },
): Promise<Encoded & { ending: Uint8Array }> {
  const encoded = await encodeGroups(wasm, job);
  addGroups(job.start, encoded);
  return { ...encoded, ending: await writeEnding(wasm, job.start) };
}
