// Has the library write some sorted rows as a file, on a worker, and takes the row groups out of that.

import { OgiveError, quote } from "../../errors.js";
import { MiB } from "../../limits.js";
import {
  type Struct,
  binary,
  binaryList,
  bytesAt,
  child,
  childAt,
  childList,
  childrenAt,
  i32,
  i64,
  writeStruct,
} from "../../thrift.js";
import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Moving } from "../../workers/protocol.js";
import { dispose } from "../dispose.js";
import { changed } from "./changes.js";
import { propertiesFor } from "./codec.js";
import { Contents } from "./contents.js";
import { BOUNDS, CHUNK, COLUMN, EXACTNESS, FILE, GROUP, PAGE_KIND } from "./fields.js";
import { footerIn, readerOver } from "./file.js";
import { chunksOf } from "./footer.js";
import { LibraryFailure, withLibrary } from "./library.js";
import { pagesIn, rangeOf } from "./pages.js";
import { type LeafPlan, type Plan, workingName } from "./plan.js";
import { type Written, rewritePages, untouched } from "./rewrite.js";
import type { Sizes } from "./sizes.js";
import { type Leaf, allLeavesOf, unpackTree } from "./tree.js";

/** The library looks at the size of a page after so many values. */
const WRITTEN_AT_ONCE = 4096;
/** A larger dictionary is repeated in each row group only if its order means something. */
const MAX_UNORDERED_BYTES = MiB;

export interface Encoding extends Moving {
  /** The plan's schema, the dictionaries, and then the rows. */
  stream: Uint8Array<ArrayBuffer>;
  plan: Pick<Plan, "tree" | "leaves">;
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

function writeFile({ stream, codec, groupRows, sizes }: Encoding, contents: Contents): Uint8Array {
  const varied = contents.schema.columns.flatMap((column, at) =>
    contents.isVaried(column) ? [at] : [],
  );
  try {
    return withLibrary(sizes.library, (library) => {
      let properties = propertiesFor(library, codec)
        .setStatisticsEnabled(library.EnabledStatistics.Chunk)
        .setWriteBatchSize(WRITTEN_AT_ONCE)
        .setMaxRowGroupSize(groupRows);
      for (const column of varied)
        properties = properties.setColumnDictionaryEnabled(workingName(column), false);
      return library.writeParquet(library.Table.fromIPCStream(stream), properties.build());
    });
  } catch (error) {
    if (!(error instanceof LibraryFailure)) throw error;
    if (!error.isTrap)
      throw new OgiveError(
        "not_acceptable",
        `Parquet cannot hold the result (${quote(error.message)}). Accept Arrow.`,
      );
    throw new OgiveError(
      "limit_exceeded",
      "A row group needs more memory than there is to encode it. Lower row_group_rows, or raise OGIVE_MEMORY.",
    );
  }
}

function statisticsOf(
  described: Struct,
  { path }: Leaf,
  { change, hidesBounds }: LeafPlan,
): Struct {
  const statistics = childAt(described, COLUMN.statistics, {});
  if (hidesBounds) for (const id of [...BOUNDS, ...EXACTNESS]) delete statistics[id];
  for (const id of BOUNDS.filter((id) => statistics[id])) {
    if (change)
      statistics[id] = binary(
        changed(Buffer.from(bytesAt(statistics, id)), change, Buffer.from(path[0]).toString()),
      );
  }
  return statistics;
}

function entriesFor(contents: Contents, id: bigint | undefined): Set<string> | undefined {
  if (id === undefined) return undefined;
  const isOrdered = contents.schema.dictionaries.some((known) => known.id === id && known.ordered);
  return isOrdered || contents.bytesOf(id) <= MAX_UNORDERED_BYTES
    ? contents.entriesOf(id)
    : undefined;
}

function lengthOf(pages: Written[]): number {
  return pages.flatMap(({ parts }) => parts).reduce((sum, { length }) => sum + length, 0);
}

export async function encodeGroups(_: Heap, job: Encoding): Promise<Encoded> {
  const { stream, plan, codec, sizes } = job;
  const contents = await Contents.of(Buffer.from(stream.buffer, 0, stream.length));
  const file = writeFile(job, contents);
  const read = readerOver(file);
  const leaves = allLeavesOf(unpackTree(plan.tree));
  const entries = plan.leaves.map(({ dictionary }) => entriesFor(contents, dictionary));
  const keys = job.keys.findIndex((key) => contents.hasNaN(contents.schema.columns[key]));
  dispose(Buffer.from(stream.buffer));

  const [parts, groups]: Uint8Array[][] = [[], []];
  let end = 0;
  for (const group of childrenAt(footerIn(file), FILE.groups)) {
    const [start, chunks]: [number, Struct[]] = [end, []];
    let groupBytes = 0;
    for (const [at, described] of chunksOf(group).entries()) {
      const [leaf, { change }] = [leaves[at], plan.leaves[at]];
      const pages = [...pagesIn(read, rangeOf(described))];
      const rewriting = { leaf, codec, ceiling: sizes.library, change, entries: entries[at] };
      const written =
        (change ?? entries[at])
          ? await rewritePages(read, pages, rewriting)
          : pages.map((page) => untouched(read, page));
      const hasDictionary = pages[0].kind === PAGE_KIND.dictionary;
      const bytes = written.reduce((sum, page) => sum + page.bytes, 0);
      const column = {
        ...described,
        [COLUMN.type]: i32(leaf.type),
        [COLUMN.path]: binaryList(leaf.path),
        [COLUMN.bytes]: i64(bytes),
        [COLUMN.compressedBytes]: i64(lengthOf(written)),
        [COLUMN.dictionaryOffset]: hasDictionary ? i64(end) : undefined,
        [COLUMN.dataOffset]: i64(end + lengthOf(written.slice(0, Number(hasDictionary)))),
        [COLUMN.statistics]: child(statisticsOf(described, leaf, plan.leaves[at])),
      };
      chunks.push({ [CHUNK.offset]: i64(0), [CHUNK.column]: child(column) });
      for (const page of written) parts.push(...page.parts);
      [end, groupBytes] = [end + lengthOf(written), groupBytes + bytes];
    }
    groups.push(
      writeStruct({
        [GROUP.chunks]: childList(chunks),
        [GROUP.bytes]: i64(groupBytes),
        [GROUP.rows]: group[GROUP.rows],
        [GROUP.offset]: i64(start),
        [GROUP.compressedBytes]: i64(end - start),
      }),
    );
  }
  const pages = Buffer.allocUnsafeSlow(end);
  parts.reduce((at, part) => (pages.set(part, at), at + part.length), 0);
  dispose(Buffer.from(file.buffer));
  return {
    pages,
    groups,
    keysWithoutNaN: keys < 0 ? job.keys.length : keys,
    moved: [pages.buffer],
  };
}

runsOnWorkers(import.meta.url, encodeGroups);
