// Writes the footer of a result from the descriptions of its row groups, on a worker.

import {
  type Struct,
  binary,
  childList,
  countAt,
  i32,
  i64,
  readStruct,
  truth,
  writeStruct,
} from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { GEO } from "../arrow/geo.js";
import { type Metadata, textOf, withText } from "../arrow/metadata.js";
import { withCategories, withoutLabels } from "../arrow/pandas.js";
import { type Field, capacityOf } from "../arrow/schema.js";
import { HINT } from "./excerpt.js";
import { COLUMN, ENTRY, FILE, GROUP, SORTING } from "./fields.js";
import { endingOf } from "./file.js";
import { readHint, schemaIn, writeHint } from "./hint.js";
import type { WritePlan } from "./plan.js";
import { columnChunksOf } from "./row-groups.js";

export interface SortedLeaf {
  leaf: number;
  descending: boolean;
  nullsFirst: boolean;
}

/** Row groups that were encoded together, and where their pages start in the file. */
export interface Placed {
  offset: number;
  groups: Uint8Array[];
}

export interface Ending {
  plan: Pick<WritePlan, "tree" | "footer">;
  placed: Placed[];
  sorting: SortedLeaf[];
  rows: number;
  /** The result's, as an Arrow message. */
  schema: Uint8Array;
  /** The entries of each dictionary, by its id. */
  entries: Map<bigint, number>;
  /** For each column, the entries of the dictionary that all its row groups share, if they do. */
  categories: (number | undefined)[];
  /** That of the upload, if it is Parquet. */
  metadata: Metadata | undefined;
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
async function metadataOf({
  schema: message,
  entries,
  categories,
  metadata: own,
  rows,
}: Ending): Promise<Metadata> {
  const schema = await schemaIn(message);
  const hint = own ? await readHint(own) : schema;
  const sorted = (given: Metadata): Metadata =>
    withoutLabels(withText(given, GEO, textOf(schema.metadata, GEO)), rows);
  const given = sorted(own ?? schema.metadata);
  const metadata = rows > 0 ? withCategories(given, schema.fields, categories) : given;
  if (!hint) return metadata;
  const inner = sorted(hint.metadata);
  if (own && !amend(hint.fields, schema.fields, entries) && inner === hint.metadata)
    return metadata;
  const key = Buffer.from(HINT);
  const written = Buffer.from(await writeHint({ fields: hint.fields, metadata: inner }));
  return [...metadata.filter(([name]) => !key.equals(name)), [key, written]];
}

function moved(encoded: Uint8Array, offset: number, sorting: Struct[]): Uint8Array {
  const group = readStruct(encoded);
  const move = (struct: Struct, id: number): void => {
    if (struct[id]) struct[id] = i64(offset + countAt(struct, id));
  };
  move(group, GROUP.offset);
  for (const column of columnChunksOf(group))
    for (const id of [COLUMN.dataOffset, COLUMN.dictionaryOffset]) move(column, id);
  return writeStruct({
    ...group,
    [GROUP.sorting]: sorting.length > 0 ? childList(sorting) : undefined,
  });
}

export async function writeEnding(_: WasmMemory, job: Ending): Promise<Uint8Array> {
  const { plan, placed, rows } = job;
  const sorting = job.sorting.map(({ leaf, descending, nullsFirst }) => ({
    [SORTING.leaf]: i32(leaf),
    [SORTING.descending]: truth(descending),
    [SORTING.nullsFirst]: truth(nullsFirst),
  }));
  const entries = (await metadataOf(job)).map(([key, value]) => ({
    [ENTRY.key]: binary(key),
    [ENTRY.value]: binary(value),
  }));
  return endingOf({
    ...readStruct(plan.footer),
    ...readStruct(plan.tree),
    [FILE.rows]: i64(rows),
    [FILE.groups]: childList(
      placed.flatMap(({ offset, groups }) => groups.map((group) => moved(group, offset, sorting))),
    ),
    [FILE.metadata]: entries.length > 0 ? childList(entries) : undefined,
  });
}

runsOnWorkers(import.meta.url, writeEnding);
