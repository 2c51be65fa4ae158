// Reads and checks the footer of an upload, on a worker.

import { invalidOption, malformed, overLimit } from "../../spec/errors.js";
import { MAX_PARQUET_FOOTER_BYTES, formatSize } from "../../spec/limits.js";
import { columnNamed, quote, say } from "../../spec/wording.js";
import { type Struct, bytesAt, childrenAt, countAt, readStruct } from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Range } from "../../workers/scheduling.js";
import { allowNullsOf } from "../arrow/compare.js";
import { GEO } from "../arrow/geo.js";
import { schemaMessage } from "../arrow/message-writer.js";
import { type Metadata, textOf } from "../arrow/metadata.js";
import { categoricalsIn } from "../arrow/pandas.js";
import type { Schema } from "../arrow/schema.js";
import type { Place } from "../../io/byte-source.js";
import { type Categories, categoriesIn } from "./categories.js";
import { type Coding, type Columns, bareTree, columnsOf, meaningOf } from "./columns.js";
import { HINT } from "./excerpt.js";
import { damaged, encrypted, parsing, unsupported } from "./faults.js";
import { COLUMN, ENTRY, FILE } from "./fields.js";
import { MAGIC, type Read, TRAIL_BYTES, footerRange, readerOf } from "./file.js";
import { readHint, schemaIn } from "./hint.js";
import { LibraryFailure } from "./library.js";
import { type RowGroup, columnChunksOf, measureGroup } from "./row-groups.js";
import type { Sizes } from "./sizes.js";
import { type Leaf, allLeavesOf, packTree, treeOf } from "./tree.js";

/** With no hint, only fastparquet's dictionaries and Ogive's own are known to be pandas' categories. */
const KEEPS_CATEGORIES = /^(fastparquet|parquet-rs)/;

/** How the library is to read a file's columns. */
export interface ReadPlan {
  tree: Uint8Array;
  hints: (string | undefined)[];
}

/** What a result keeps of the upload, if it is Parquet too. */
export interface Origin {
  tree: Uint8Array;
  metadata: Metadata;
  /** That of the first column. */
  codec: number | undefined;
  /** The leaves whose bytes do not order their values. */
  unordered: number[];
  orders: Columns["orders"];
}

export interface Footer {
  /** That of the table so far, as the first message of an Arrow stream. */
  schema: Uint8Array;
  /** For each column. */
  meanings: string[];
  ids: Columns["ids"];
  geo: string | undefined;
  categoricals: Coding["categoricals"];
  categories: Categories[];
  reading: ReadPlan;
  origin: Origin;
  /** Those that have rows. */
  groups: RowGroup[];
}

function findFooter(read: Read, size: number): Range {
  const lead = read({ from: 0, to: Math.min(size, MAGIC.length) });
  if (lead.toString("latin1") === "PARE") throw encrypted();
  if (!lead.equals(MAGIC))
    throw malformed(say`The {upload} is not Parquet, since it does not start with PAR1.`);
  const tail = read({ from: Math.max(MAGIC.length, size - TRAIL_BYTES), to: size });
  if (tail.length < TRAIL_BYTES || !tail.subarray(-MAGIC.length).equals(MAGIC))
    throw malformed(say`The Parquet file is truncated: it ends without its footer.
      {hint}{Send} the whole file.`);
  const range = footerRange(size, tail);
  if (range.from < MAGIC.length) throw damaged("the footer's length is wrong");
  if (range.to - range.from <= MAX_PARQUET_FOOTER_BYTES) return range;
  throw overLimit(say`The Parquet footer is over the limit of
    ${formatSize(MAX_PARQUET_FOOTER_BYTES)}. {hint}Write larger row groups.`);
}

/** The library hands names over as C strings. */
function checkNames(leaves: Leaf[]): void {
  const name = leaves.flatMap(({ path }) => path).find((part) => part.includes(0));
  if (name)
    throw unsupported(
      `has a NUL character in the name ${quote(Buffer.from(name).toString())}`,
      "Rename that column.",
    );
}

function parseFooter(
  read: Read,
  size: number,
): { footer: Struct; groups: RowGroup[]; codec?: number } {
  const range = findFooter(read, size);
  const bytes = read(range);
  const footer = readStruct(bytes, FILE.groups);
  if (footer[FILE.encryption]) throw encrypted();
  const leaves = allLeavesOf(treeOf(footer));
  checkNames(leaves);
  const listed = childrenAt<Uint8Array>(footer, FILE.groups);
  const groups = listed.map((group) => {
    const from = range.from + group.byteOffset - bytes.byteOffset;
    return {
      from,
      to: from + group.length,
      ...measureGroup(readStruct(group), leaves, range.from),
    };
  });
  const sum = (field: "rows" | "compressedBytes"): number =>
    groups.reduce((total, group) => total + group[field], 0);
  if (sum("compressedBytes") > size) throw damaged("its columns overlap");
  // An early writer left the file's own count at 0.
  if (![0, sum("rows")].includes(countAt(footer, FILE.rows)))
    throw damaged("its row groups do not add up to its rows");
  const [first] = listed.length > 0 ? columnChunksOf(readStruct(listed[0])) : [];
  return {
    footer,
    groups: groups.filter(({ rows }) => rows > 0),
    codec: first && countAt(first, COLUMN.codec),
  };
}

function metadataOf(footer: Struct): Metadata {
  return childrenAt(footer, FILE.metadata).map((entry) => [
    new Uint8Array(bytesAt(entry, ENTRY.key)),
    new Uint8Array(bytesAt(entry, ENTRY.value, new Uint8Array())),
  ]);
}

/** The file's own entries, and those of its hint. */
function metadataWith(hint: Schema | undefined, metadata: Metadata): Metadata {
  const named = new Map(
    [...(hint?.metadata ?? []), ...metadata].map((entry) => [
      Buffer.from(entry[0]).toString("latin1"),
      entry,
    ]),
  );
  named.delete(HINT);
  return [...named.values()];
}

function* chunksIn(read: Read, groups: RowGroup[]): Generator<Struct[]> {
  for (const group of groups) yield columnChunksOf(readStruct(read(group)));
}

export interface Opening {
  place: Place;
  sizes: Sizes;
  /** Of the earlier files of the table, if this is a further one. */
  earlier?: Pick<Footer, "schema" | "meanings">;
  coding: Coding;
}

export async function readFooter(
  wasm: WasmMemory,
  { place, sizes, earlier, coding }: Opening,
): Promise<Footer> {
  const read = readerOf(wasm, place);
  const { root, bare, meanings, metadata, writer, groups, codec } = parsing("its footer", () => {
    const { footer, ...rest } = parseFooter(read, place.size);
    const root = treeOf(footer);
    const meanings = root.children.map(meaningOf);
    const writer = Buffer.from(bytesAt(footer, FILE.writer, new Uint8Array())).toString();
    return { ...rest, root, meanings, writer, bare: bareTree(root), metadata: metadataOf(footer) };
  });
  const hint = await readHint(metadata);
  const known = earlier && (await schemaIn(earlier.schema));
  const { fields, ids, hints, unordered, orders } = await columnsOf(
    root,
    hint,
    known?.fields,
    coding,
    sizes.library,
  ).catch((error: unknown) => {
    throw error instanceof LibraryFailure
      ? damaged(`its schema cannot be read (${quote(error.message)})`)
      : error;
  });
  const odd = earlier && fields.find((_, at) => meanings[at] !== earlier.meanings[at]);
  if (odd)
    throw invalidOption(say`Its column ${columnNamed(odd.name)} has another type than the first
      file's. {hint}Convert one of them.`);
  if (known) allowNullsOf(known.fields, fields);
  const stated = metadataWith(hint, metadata);
  return {
    schema: await schemaMessage(known ?? { fields, metadata: stated }),
    meanings,
    ids,
    geo: textOf(stated, GEO),
    categoricals: categoricalsIn(!hint && KEEPS_CATEGORIES.test(writer) ? metadata : []),
    categories: parsing("a page's header", () =>
      categoriesIn(read, fields, chunksIn(read, groups)),
    ),
    reading: { tree: packTree(bare), hints },
    origin: { tree: packTree(root), metadata, codec, unordered, orders },
    groups,
  };
}

runsOnWorkers(import.meta.url, readFooter);
