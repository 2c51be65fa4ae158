// Reads and checks the footer of an upload, on a worker.

import { OgiveError, invalidOption, malformed, quote } from "../../errors.js";
import { MAX_PARQUET_FOOTER_BYTES, formatSize } from "../../limits.js";
import { type Struct, bytesAt, childAt, childrenAt, countAt, readStruct } from "../../thrift.js";
import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Range } from "../../workers/scheduling.js";
import { allowNullsOf } from "../arrow/compare.js";
import { schemaMessage } from "../arrow/message-writer.js";
import type { Metadata } from "../arrow/metadata.js";
import type { Schema } from "../arrow/schema.js";
import type { Place } from "../source.js";
import { type Categories, categoriesIn } from "./categories.js";
import { type Columns, bareTree, columnsOf, meaningOf } from "./columns.js";
import { HINT } from "./excerpt.js";
import { damaged, encrypted, parsing, unsupported } from "./faults.js";
import { CHUNK, CODEC, COLUMN, ENTRY, FILE, GROUP, TYPE } from "./fields.js";
import { MAGIC, type Read, TRAIL_BYTES, footerRange, readerOf } from "./file.js";
import { readHint, schemaIn } from "./hint.js";
import { LibraryFailure } from "./library.js";
import { rangeOf } from "./pages.js";
import type { Sizes } from "./sizes.js";
import { type Leaf, allLeavesOf, packTree, treeOf, widthOf } from "./tree.js";

/** Its range is that of its description in the footer. */
export interface RowGroup extends Range {
  rows: number;
  compressedBytes: number;
  /** What its values take for certain, once they are decoded. */
  leastBytes: number;
}

/** How the library is to read a file's columns. */
export interface Reading {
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
  categories: Categories[];
  reading: Reading;
  origin: Origin;
  /** Those that have rows. */
  groups: RowGroup[];
}

function findFooter(read: Read, size: number): Range {
  const lead = read({ from: 0, to: Math.min(size, MAGIC.length) });
  if (lead.toString("latin1") === "PARE") throw encrypted();
  if (!lead.equals(MAGIC))
    throw malformed("The upload is not Parquet, since it does not start with PAR1.");
  const tail = read({ from: Math.max(MAGIC.length, size - TRAIL_BYTES), to: size });
  if (tail.length < TRAIL_BYTES || !tail.subarray(-MAGIC.length).equals(MAGIC))
    throw malformed(
      "The Parquet file is truncated: it ends without its footer. Send the whole file.",
    );
  const range = footerRange(size, tail);
  if (range.from < MAGIC.length) throw damaged("the footer's length is wrong");
  if (range.to - range.from <= MAX_PARQUET_FOOTER_BYTES) return range;
  throw new OgiveError(
    "limit_exceeded",
    `The Parquet footer is over the limit of ${formatSize(MAX_PARQUET_FOOTER_BYTES)}. Write larger row groups.`,
  );
}

export function chunksOf(group: Struct): Struct[] {
  return childrenAt(group, GROUP.chunks).map((chunk) => {
    if (chunk[CHUNK.encryption]) throw encrypted();
    if (bytesAt(chunk, CHUNK.file, new Uint8Array()).length > 0)
      throw unsupported("keeps its columns in other files", "Send those files.");
    return childAt(chunk, CHUNK.column);
  });
}

function measure(group: Struct, leaves: Leaf[], dataEnd: number): Omit<RowGroup, keyof Range> {
  const chunks = chunksOf(group);
  if (chunks.length !== leaves.length) throw damaged("a row group does not match the schema");
  const found = { rows: countAt(group, GROUP.rows), compressedBytes: 0, leastBytes: 0 };
  chunks.forEach((chunk, at) => {
    const [{ from, to }, codec, values] = [
      rangeOf(chunk),
      countAt(chunk, COLUMN.codec),
      countAt(chunk, COLUMN.values),
    ];
    const leaf = leaves[at];
    if (
      leaf.repetitions === 0
        ? values !== found.rows
        : values < found.rows || (values > 0 && found.rows === 0)
    )
      throw damaged("a column has more or fewer values than its row group has rows");
    if (values === 0) return;
    if (from < MAGIC.length || to > dataEnd) throw damaged("a column lies outside the file");
    if (countAt(chunk, COLUMN.type) !== leaf.type)
      throw damaged("a column's type is not the schema's");
    if (codec === CODEC.lzo || codec > CODEC.lz4)
      throw unsupported(
        `is compressed with ${codec === CODEC.lzo ? "LZO" : `codec ${codec}`}`,
        "Write it with snappy or zstd.",
      );
    found.compressedBytes += to - from;
    // A narrow integer is stored in 32 bits, and a string takes an offset or an index.
    found.leastBytes +=
      leaf.type === TYPE.boolean ? values / 8 : values * Math.max(1, widthOf(leaf) / 4);
  });
  return found;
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
    return { from, to: from + group.length, ...measure(readStruct(group), leaves, range.from) };
  });
  const sum = (field: "rows" | "compressedBytes"): number =>
    groups.reduce((total, group) => total + group[field], 0);
  if (sum("compressedBytes") > size) throw damaged("its columns overlap");
  // An early writer left the file's own count at 0.
  if (![0, sum("rows")].includes(countAt(footer, FILE.rows)))
    throw damaged("its row groups do not add up to its rows");
  const [first] = listed.length > 0 ? chunksOf(readStruct(listed[0])) : [];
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
  for (const group of groups) yield chunksOf(readStruct(read(group)));
}

export interface Opening {
  place: Place;
  sizes: Sizes;
  /** Of the earlier files of the table, if this is a further one. */
  earlier?: Pick<Footer, "schema" | "meanings">;
  /** The leaves whose dictionaries need wide indices. */
  widened: number[];
}

export async function readFooter(
  heap: Heap,
  { place, sizes, earlier, widened }: Opening,
): Promise<Footer> {
  const read = readerOf(heap, place);
  const { root, bare, meanings, metadata, groups, codec } = parsing("its footer", () => {
    const { footer, ...rest } = parseFooter(read, place.size);
    const root = treeOf(footer);
    const meanings = root.children.map(meaningOf);
    return { ...rest, root, meanings, bare: bareTree(root), metadata: metadataOf(footer) };
  });
  const hint = await readHint(metadata);
  const known = earlier && (await schemaIn(earlier.schema));
  const { fields, hints, unordered, orders } = await columnsOf(
    root,
    hint,
    known?.fields,
    widened,
    sizes.library,
  ).catch((error: unknown) => {
    throw error instanceof LibraryFailure
      ? damaged(`its schema cannot be read (${quote(error.message)})`)
      : error;
  });
  const odd = earlier && fields.find((_, at) => meanings[at] !== earlier.meanings[at]);
  if (odd)
    throw invalidOption(
      `Its column ${quote(odd.name)} has another type than the first file's. Convert one of them.`,
    );
  if (known) allowNullsOf(known.fields, fields);
  return {
    schema: await schemaMessage(known ?? { fields, metadata: metadataWith(hint, metadata) }),
    meanings,
    categories: parsing("a page's header", () =>
      categoriesIn(read, fields, chunksIn(read, groups)),
    ),
    reading: { tree: packTree(bare), hints },
    origin: { tree: packTree(root), metadata, codec, unordered, orders },
    groups,
  };
}

runsOnWorkers(import.meta.url, readFooter);
