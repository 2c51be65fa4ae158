// Reads and checks the footer of an upload, on a worker.

import type { Place } from "../../../io/byte-source.js";
import { invalidOption, malformed, overLimit } from "../../../spec/errors.js";
import { MAX_PARQUET_FOOTER_BYTES, formatSize } from "../../../spec/limits.js";
import { columnNamed, say } from "../../../spec/wording.js";
import { sum } from "../../../workers/numbers.js";
import type { Range } from "../../../workers/scheduling.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { allowNullsOf, differenceOf } from "../../arrow/compare.js";
import { GEO } from "../../arrow/geo.js";
import { schemaMessage } from "../../arrow/message-writer.js";
import { type Metadata, textOf } from "../../arrow/metadata.js";
import { categoricalsIn } from "../../arrow/pandas.js";
import { type Field, type Schema, leafFields } from "../../arrow/schema.js";
import { type Columns, columnsOf } from "./columns.js";
import { damaged, encrypted, parsing } from "./faults.js";
import { COLUMN, ENTRY, FILE } from "./fields.js";
import { MAGIC, type Read, readerOf } from "./file.js";
import { HINT, readHint, schemaIn } from "./hint.js";
import { type RowGroup, columnChunksOf, measureGroup } from "./row-groups.js";
import { type Struct, bytesAt, childrenAt, countAt, readStruct } from "./thrift.js";
import { type Node, leavesOf, packTree, treeOf } from "./tree.js";

/** With no hint, only fastparquet's dictionaries and Ogive's own are known to be pandas' categories. */
const KEEPS_CATEGORIES = /^(fastparquet|parquet-rs|Ogive)/;
/** The footer's length, and the magic. */
const TRAIL_BYTES = 8;

export interface Footer extends Omit<Columns, "fields"> {
  /** That of the table so far, as the first message of an Arrow stream. */
  schema: Uint8Array;
  tree: Uint8Array;
  metadata: Metadata;
  /** That of the first column. */
  codec: number | undefined;
  geo: string | undefined;
  /** The columns that only pandas' metadata calls categorical, and whether each is ordered. */
  categoricals: Map<string, boolean>;
  /** Those that have rows. */
  groups: RowGroup[];
}

/** What is known of the earlier files of a table. A leaf counts as INT96 if it is that in all of them. */
type Earlier = Pick<Footer, "schema" | "meanings" | "int96">;

function findFooter(read: Read, size: number): Range {
  const lead = read({ from: 0, to: Math.min(size, MAGIC.length) });
  if (lead.toString("latin1") === "PARE") throw encrypted();
  if (!lead.equals(MAGIC))
    throw malformed(say`The {upload} is not Parquet, since it does not start with PAR1.`);
  const tail = read({ from: Math.max(MAGIC.length, size - TRAIL_BYTES), to: size });
  if (tail.length < TRAIL_BYTES || !tail.subarray(-MAGIC.length).equals(MAGIC))
    throw malformed(say`The Parquet file is truncated: it ends without its footer.
      {hint}{Send} the whole file.`);
  const range = { from: size - TRAIL_BYTES - tail.readUInt32LE(), to: size - TRAIL_BYTES };
  if (range.from < MAGIC.length) throw damaged("the footer's length is wrong");
  if (range.to - range.from <= MAX_PARQUET_FOOTER_BYTES) return range;
  throw overLimit(say`The Parquet footer is over the limit of
    ${formatSize(MAX_PARQUET_FOOTER_BYTES)}. {hint}Write larger row groups.`);
}

function parseFooter(
  read: Read,
  size: number,
): Pick<Footer, "groups" | "codec" | "metadata"> & { root: Node; writer: string } {
  const range = findFooter(read, size);
  const bytes = read(range);
  const footer = readStruct(bytes, FILE.groups);
  if (footer[FILE.encryption]) throw encrypted();
  if (!footer[FILE.groups]) throw damaged("its footer lists no row groups");
  const root = treeOf(footer);
  const leaves = leavesOf(root);
  const listed = childrenAt<Uint8Array>(footer, FILE.groups);
  const groups = listed.map((group) => {
    const from = range.from + group.byteOffset - bytes.byteOffset;
    return {
      from,
      to: from + group.length,
      ...measureGroup(readStruct(group), leaves, range.from),
    };
  });
  if (sum(groups.map(({ compressedBytes }) => compressedBytes)) > size)
    throw damaged("its columns overlap");
  // An early writer left the file's own count at 0.
  if (![0, sum(groups.map(({ rows }) => rows))].includes(countAt(footer, FILE.rows)))
    throw damaged("its row groups do not add up to its rows");
  const [first] = listed.length > 0 ? columnChunksOf(readStruct(listed[0])) : [];
  return {
    root,
    writer: Buffer.from(bytesAt(footer, FILE.writer, new Uint8Array())).toString(),
    metadata: metadataOf(footer),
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

/** Makes `known` the fields of both. Where only one has INT96, the other's timestamp names the type. */
function join(known: Field[], earlier: Earlier, { fields, meanings, int96 }: Columns): void {
  const [ours, theirs] = [leafFields(known), leafFields(fields)];
  ours.forEach((field, leaf) => {
    if (field.type.id !== theirs[leaf]?.type.id || earlier.int96.has(leaf) === int96.has(leaf))
      return;
    if (int96.has(leaf)) theirs[leaf].type = field.type;
    else field.type = theirs[leaf].type;
  });
  const difference = differenceOf(known, fields, true);
  if (difference) throw invalidOption(difference);
  const odd = fields.find((_, at) => meanings[at] !== earlier.meanings[at]);
  if (odd)
    throw invalidOption(say`Its column ${columnNamed(odd.name)} has another type than the first
      file's. {hint}Convert one of them.`);
  allowNullsOf(known, fields);
}

export async function readFooter(
  wasm: WasmMemory,
  { place, earlier }: { place: Place; earlier?: Earlier },
): Promise<Footer> {
  const read = readerOf(wasm, place);
  const { root, writer, ...stated } = parsing("its footer", () => parseFooter(read, place.size));
  const hint = await readHint(stated.metadata);
  const { fields, ...columns } = parsing("its schema", () => columnsOf(root, hint));
  const metadata = metadataWith(hint, stated.metadata);
  const schema = earlier ? await schemaIn(earlier.schema) : { fields, metadata };
  if (earlier) join(schema.fields, earlier, { fields, ...columns });
  return {
    ...stated,
    ...columns,
    schema: await schemaMessage(schema),
    tree: packTree(root),
    geo: textOf(metadata, GEO),
    categoricals: categoricalsIn(!hint && KEEPS_CATEGORIES.test(writer) ? metadata : []),
  };
}
