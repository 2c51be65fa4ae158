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
} from "../../thrift.js";
import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { afterSorting } from "../arrow/annotations.js";
import type { Metadata } from "../arrow/metadata.js";
import { HINT } from "./excerpt.js";
import { COLUMN, ENTRY, FILE, GROUP, SORTING } from "./fields.js";
import { endingOf } from "./file.js";
import { chunksOf } from "./footer.js";
import { readHint, schemaIn, writeHint } from "./hint.js";
import type { Plan } from "./plan.js";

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
  plan: Pick<Plan, "tree" | "footer">;
  placed: Placed[];
  sorting: SortedLeaf[];
  rows: number;
  /** Of an upload in Parquet, its metadata. Of any other, the result's schema as an Arrow message. */
  source: { metadata: Metadata } | { schema: Uint8Array };
}

/** The hint repeats the metadata, and pyarrow believes that copy. It is written anew only if it must be. */
async function metadataOf({ source, rows }: Ending): Promise<Metadata> {
  const hint = "schema" in source ? await schemaIn(source.schema) : await readHint(source.metadata);
  const given = "schema" in source ? (hint?.metadata ?? []) : source.metadata;
  const metadata = afterSorting(given, [], rows);
  const inner = hint && afterSorting(hint.metadata, given, rows);
  if (!inner || (inner === hint.metadata && "metadata" in source)) return metadata;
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
  for (const column of chunksOf(group))
    for (const id of [COLUMN.dataOffset, COLUMN.dictionaryOffset]) move(column, id);
  return writeStruct({
    ...group,
    [GROUP.sorting]: sorting.length > 0 ? childList(sorting) : undefined,
  });
}

export async function writeEnding(_: Heap, job: Ending): Promise<Uint8Array> {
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
