// Has the library write one column of some sorted rows, and takes its chunks out of that file.

import { overLimit } from "../../spec/errors.js";
import { MiB } from "../../spec/limits.js";
import { columnNamed, quote, say } from "../../spec/wording.js";
import { type Column, flatten } from "../../table/columns.js";
import {
  type Struct,
  binary,
  bytesAt,
  child,
  childAt,
  childrenAt,
  i32,
  i32List,
  i64,
  varint,
} from "./thrift.js";
import { dispose } from "../../io/dispose.js";
import { cannotHold, changed } from "./changes.js";
import { propertiesFor } from "./codec.js";
import { type Coded, MAX_DICTIONARY_BYTES, canCode, coded } from "./coder.js";
import {
  BOUNDS,
  CODEC,
  COLUMN,
  DATA,
  ENCODING,
  EXACTNESS,
  FILE,
  NULL_COUNT,
  PAGE,
  PAGE_KIND,
  TYPE,
} from "./fields.js";
import { footerIn, readerOver } from "./file.js";
import { LibraryFailure, withLibrary } from "./library.js";
import { pagesIn, rangeOf } from "./pages.js";
import type { LeafPlan } from "./plan.js";
import { type Written, asPlainNulls, newPage, rewritePages } from "./rewrite.js";
import { columnChunksOf } from "./row-groups.js";
import { bitsFor, writeRuns } from "./runs.js";
import { type ColumnBatch, type Stream, buffersOf, isNull, messageWith } from "./stream.js";
import { type Leaf, plainWidthOf } from "./tree.js";

/** The library looks at the size of a page after so many values. */
const WRITTEN_AT_ONCE = 4096;
/** Fewer rows than this are left to the library, and more make several pages of codes. */
const [LEAST_CODED_ROWS, PAGE_ROWS] = [2 ** 10, 2 ** 17];
/** A larger dictionary is repeated in each row group only if its order means something. */
const MAX_UNORDERED_BYTES = MiB;
const MAX_BOUND_BYTES = 64;

export interface ColumnJob {
  stream: Stream;
  column: Column;
  batches: ColumnBatch[];
  /** The first message of a stream with this column alone. */
  schema: Uint8Array;
  leaves: (Leaf & LeafPlan)[];
  codec: number;
  groupRows: number;
  ceiling: number;
}

export interface EncodedChunk {
  /** As the library has described it, but for its values' bounds. */
  described: Struct;
  pages: Written[];
  /** The entries of its first page, if that is a dictionary. */
  entries: number | undefined;
  /** The entries of the column's own dictionary, if all its values are indices into that. */
  categories?: number;
}

export function hideBounds(described: Struct): void {
  const statistics = childAt(described, COLUMN.statistics, {});
  for (const id of [...BOUNDS, ...EXACTNESS]) delete statistics[id];
}

function writeFile(
  job: ColumnJob,
  batches: ColumnBatch[],
  hasDictionary: boolean,
  dictionaryBytes = MiB,
): Uint8Array {
  const { schema, dictionaries } = job.stream;
  const ids = new Set(
    flatten([job.column]).flatMap(({ layout }) =>
      layout.kind === "dictionary" ? schema.dictionaries[layout.id].id : [],
    ),
  );
  const stream = Buffer.concat([
    job.schema,
    ...[...ids].flatMap((id) => messageWith(dictionaries.get(id) as ColumnBatch, id)),
    ...batches.flatMap((batch) => messageWith(batch)),
  ]);
  try {
    return withLibrary(job.ceiling, (library) => {
      const table = library.Table.fromIPCStream(stream);
      dispose(stream);
      const properties = propertiesFor(library, job.codec)
        .setStatisticsEnabled(library.EnabledStatistics.Chunk)
        .setDictionaryEnabled(hasDictionary)
        .setDictionaryPageSizeLimit(dictionaryBytes)
        .setWriteBatchSize(WRITTEN_AT_ONCE)
        .setMaxRowGroupSize(job.groupRows);
      return library.writeParquet(table, properties.build());
    });
  } catch (error) {
    if (!(error instanceof LibraryFailure)) throw error;
    if (!error.isTrap) throw cannotHold(job.column.name, `a fault (${quote(error.message)})`);
    throw overLimit(say`A row group of column ${columnNamed(job.column.name)} needs more memory than
      there is to encode it. {hint}Lower {row_group_rows}, or raise {OGIVE_MEMORY}.`);
  }
}

/** The strings of an Arrow dictionary in their order, each once, as byte strings. */
function entriesOf(
  { schema, dictionaries }: Stream,
  id: bigint | undefined,
): Set<string> | undefined {
  const [batch, known] =
    id === undefined ? [] : [dictionaries.get(id), schema.dictionaries.find((it) => it.id === id)];
  if (!batch || known?.values.layout.kind !== "bytes") return undefined;
  if (!known.ordered && batch.body.length > MAX_UNORDERED_BYTES) return undefined;
  const [[validity, offsets, data], width] = [buffersOf(batch), known.values.layout.offsetWidth];
  const entries = new Set<string>();
  for (let row = 0; row < batch.outline.rows; row++) {
    if (isNull(validity, row)) continue;
    entries.add(
      data.toString(
        "latin1",
        offsets.readUInt32LE(row * width),
        offsets.readUInt32LE((row + 1) * width),
      ),
    );
  }
  return entries;
}

/** For each row group of the file, a chunk for each leaf. */
async function chunksIn(file: Uint8Array, job: ColumnJob): Promise<EncodedChunk[][]> {
  const { stream, column, codec, ceiling } = job;
  const read = readerOver(file);
  const orders = job.leaves.map(({ dictionary }) => entriesOf(stream, dictionary));
  const groups: EncodedChunk[][] = [];
  for (const group of childrenAt(footerIn(file), FILE.groups)) {
    const chunks = groups[groups.push([]) - 1];
    for (const [at, described] of columnChunksOf(group).entries()) {
      const leaf = job.leaves[at];
      const { change, hidesBounds } = leaf;
      const statistics = childAt(described, COLUMN.statistics, {});
      // The library shortens long bounds, which a type of a fixed width does not allow.
      const isCut = leaf.type === TYPE.fixed && plainWidthOf(leaf) > MAX_BOUND_BYTES;
      if (hidesBounds || isCut) hideBounds(described);
      for (const id of BOUNDS.filter((id) => statistics[id]))
        if (change)
          statistics[id] = binary(
            changed(Buffer.from(bytesAt(statistics, id)), change, column.name),
          );
      const own = [...pagesIn(read, rangeOf(described))];
      const rewriting = { leaf, codec, ceiling, change, entries: orders[at] };
      const isEmpty = own[0].kind === PAGE_KIND.dictionary && own[0].values === 0;
      // A sort gathers the nulls, and fastparquet cannot read the page of no bytes that is their dictionary.
      if (codec === CODEC.none && isEmpty && !orders[at]?.size) {
        described[COLUMN.encodings] = i32List([ENCODING.plain, ENCODING.rle]);
        described[COLUMN.encodingCounts] = undefined;
        const plain = own.slice(1).map((page) => asPlainNulls(read, page, rewriting));
        chunks.push({ described, pages: await Promise.all(plain), entries: undefined });
        continue;
      }
      const pages = await rewritePages(read, own, rewriting);
      chunks.push({
        described,
        pages,
        entries: own[0].kind === PAGE_KIND.dictionary ? own[0].values : undefined,
        categories: own.slice(1).every(({ isIndexed }) => isIndexed) ? orders[at]?.size : undefined,
      });
    }
  }
  return groups;
}

/** 1 for each row that has a value. */
function levelsOf(batches: ColumnBatch[], rows: number): Uint32Array {
  const levels = new Uint32Array(rows);
  let at = 0;
  for (const batch of batches) {
    const [validity] = buffersOf(batch);
    for (let row = 0; row < batch.outline.rows; row++) levels[at++] = isNull(validity, row) ? 0 : 1;
  }
  return levels;
}

/** The library makes the dictionary and the bounds from the distinct values. Undefined if it makes none. */
async function codedChunk(
  job: ColumnJob,
  { codes, distinct }: Coded,
  rows: number,
): Promise<EncodedChunk | undefined> {
  const file = writeFile(job, [distinct], true, 2 * MAX_DICTIONARY_BYTES);
  const [
    [
      {
        described,
        pages: [dictionary],
        entries,
      },
    ],
  ] = await chunksIn(file, job);
  if (entries !== distinct.outline.rows) return undefined;
  const isOptional = job.leaves[0].definitions > 0;
  const levels = codes.length < rows ? levelsOf(job.batches, rows) : undefined;
  if (levels && !isOptional)
    throw cannotHold(job.column.name, "a null, although its field allows none");
  const bits = Math.max(1, bitsFor(entries - 1));
  const pages = [dictionary];
  for (let [row, code] = [0, 0]; row < rows; row += PAGE_ROWS) {
    const count = Math.min(PAGE_ROWS, rows - row);
    const own = levels?.subarray(row, row + count);
    const runs = own ? writeRuns(own, 1) : Buffer.from([...varint(2 * count), 1]);
    const lead = isOptional ? [new Uint8Array(Uint32Array.of(runs.length).buffer), runs] : [];
    const present = own?.reduce((sum, level) => sum + level, 0) ?? count;
    const values = codes.subarray(code, code + present);
    code += present;
    const data = {
      [DATA.values]: i32(count),
      [DATA.encoding]: i32(ENCODING.rleDictionary),
      [DATA.definitions]: i32(ENCODING.rle),
      [DATA.repetitions]: i32(ENCODING.rle),
    };
    const header = { [PAGE.kind]: i32(PAGE_KIND.data), [PAGE.data]: child(data) };
    pages.push(
      await newPage(
        header,
        Buffer.concat([...lead, Buffer.of(bits), writeRuns(values, bits)]),
        job,
      ),
    );
  }
  const statistics = {
    ...childAt(described, COLUMN.statistics, {}),
    [NULL_COUNT]: i64(rows - codes.length),
  };
  const own = {
    [COLUMN.encodings]: i32List([ENCODING.plain, ENCODING.rle, ENCODING.rleDictionary]),
    [COLUMN.codec]: described[COLUMN.codec],
    [COLUMN.values]: i64(rows),
    [COLUMN.statistics]: child(statistics),
  };
  return { described: own, pages, entries };
}

/** For each row group, a chunk for each of the column's leaves. */
export async function encodeColumn(job: ColumnJob): Promise<EncodedChunk[][]> {
  const {
    column: { layout },
    batches,
  } = job;
  const rows = batches.reduce((sum, { outline }) => sum + outline.rows, 0);
  const isTried = canCode(layout) && rows >= LEAST_CODED_ROWS;
  const found = isTried ? coded(layout, batches) : undefined;
  const chunk =
    found &&
    found.codes.length > 0 &&
    rows <= job.groupRows &&
    (await codedChunk(job, found, rows));
  return chunk
    ? [[chunk]]
    : chunksIn(writeFile(job, batches, !isTried || found !== undefined), job);
}
