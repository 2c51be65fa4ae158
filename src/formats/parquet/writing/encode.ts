// Encodes some sorted rows as row groups, on a worker.

import { deserialize } from "node:v8";
import { disposeAll } from "../../../io/dispose.js";
import { overLimit } from "../../../spec/errors.js";
import { columnNamed, say } from "../../../spec/wording.js";
import { allocateFor } from "../../../workers/buffers.js";
import { sum } from "../../../workers/numbers.js";
import type { Moving } from "../../../workers/protocol.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { compressorFor } from "../codecs.js";
import * as F from "../metadata/fields.js";
import { type Struct, binary, child, i32, i64, listOf, writeStruct } from "../metadata/thrift.js";
import type { Sizes } from "../sizes.js";
import { TooLarge, withWorkspace } from "../../workspace.js";
import { type EncodedChunk, type EncodedPage, LeafEncoder } from "./chunk.js";
import type { LeafPlan } from "./plan.js";
import { type Rows, shred } from "./shred.js";
import { summaryOf } from "./statistics.js";

export interface Encoding extends Moving {
  batches: Rows[];
  /** The copy of each one's batch. */
  dictionaries: Uint8Array[];
  leaves: Uint8Array;
  codec: number;
  groupRows: number;
  sizes: Sizes;
}

export interface Encoded extends Moving {
  pages: Uint8Array<ArrayBuffer>;
  /** Their descriptions, with offsets into `pages`. In place of each index's offset stands that index. */
  groups: Uint8Array[];
  rows: number;
  columnsWithNaN: Set<number>;
  /** For each column, the entries of the dictionary that all these row groups share, if they do. */
  categories: (number | undefined)[];
}

/** The parts of a file, in their order. */
class Output {
  readonly parts: Uint8Array[] = [];
  length = 0;

  /** Returns where they start. */
  add(parts: Uint8Array[]): number {
    const start = this.length;
    this.parts.push(...parts);
    this.length += sum(parts.map(({ length }) => length));
    return start;
  }
}

function expandedSize({ parts, bytes }: EncodedPage): number {
  return parts[0].length + bytes;
}

function addChunk(
  output: Output,
  chunk: EncodedChunk,
  leaf: LeafPlan,
  codec: number,
): [column: Struct, chunk: Struct] {
  const { dictionary, pages } = chunk;
  const start = output.add(dictionary?.parts ?? []);
  const first = output.length;
  let rows = 0;
  const locations = pages.map((page) => {
    const offset = output.add(page.parts);
    rows += page.rows;
    return {
      [F.LOCATION.offset]: i64(offset),
      [F.LOCATION.bytes]: i32(output.length - offset),
      [F.LOCATION.firstRow]: i64(rows - page.rows),
    };
  });
  const { plain, rle, rleDictionary } = F.ENCODING;
  const counted = (kind: number, encoding: number, count: number): Struct => ({
    [F.PAGE_COUNT.kind]: i32(kind),
    [F.PAGE_COUNT.encoding]: i32(encoding),
    [F.PAGE_COUNT.pages]: i32(count),
  });
  const counts = [counted(F.PAGE_KIND.data, dictionary ? rleDictionary : plain, pages.length)];
  if (dictionary) counts.unshift(counted(F.PAGE_KIND.dictionary, plain, 1));
  const { statistics, index } = summaryOf(pages, leaf);
  const column = {
    [F.COLUMN.type]: i32(leaf.type),
    [F.COLUMN.encodings]: listOf(i32, dictionary ? [plain, rle, rleDictionary] : [plain, rle]),
    [F.COLUMN.path]: listOf(binary, leaf.path),
    [F.COLUMN.codec]: i32(codec),
    [F.COLUMN.values]: i64(chunk.levels),
    [F.COLUMN.bytes]: i64(
      sum(pages.map(expandedSize)) + (dictionary ? expandedSize(dictionary) : 0),
    ),
    [F.COLUMN.compressedBytes]: i64(output.length - start),
    [F.COLUMN.dataOffset]: i64(first),
    [F.COLUMN.dictionaryOffset]: dictionary && i64(start),
    [F.COLUMN.statistics]: child(statistics),
    [F.COLUMN.encodingCounts]: listOf(child, counts),
    [F.COLUMN.geospatial]: chunk.geospatial && child(chunk.geospatial),
  };
  const own = {
    [F.CHUNK.offset]: i64(0),
    [F.CHUNK.column]: child(column),
    [F.CHUNK.offsets]: child({ [F.OFFSET_INDEX.pages]: listOf(child, locations) }),
    [F.CHUNK.bounds]: index && binary(writeStruct(index)),
  };
  return [column, own];
}

/** Its Bloom filters follow its pages. Returns its description. */
function addGroup(
  output: Output,
  chunks: EncodedChunk[],
  leaves: LeafPlan[],
  rows: number,
  codec: number,
): Uint8Array {
  const start = output.length;
  const described = chunks.map((chunk, at) => addChunk(output, chunk, leaves[at], codec));
  const compressedBytes = output.length - start;
  described.forEach(([column], at) => {
    if (!leaves[at].hasBloomFilter) return;
    const offset = output.add(chunks[at].bloomFilter);
    [column[F.COLUMN.bloomOffset], column[F.COLUMN.bloomBytes]] = [
      i64(offset),
      i32(output.length - offset),
    ];
  });
  return writeStruct({
    [F.GROUP.chunks]: listOf(
      child,
      described.map(([, chunk]) => chunk),
    ),
    [F.GROUP.bytes]: i64(sum(described.map(([column]) => Number(column[F.COLUMN.bytes]?.value)))),
    [F.GROUP.rows]: i64(rows),
    [F.GROUP.offset]: i64(start),
    [F.GROUP.compressedBytes]: i64(compressedBytes),
  });
}

export async function encodeGroups(wasm: WasmMemory, job: Encoding): Promise<Encoded> {
  const { batches, dictionaries, codec } = job;
  const leaves = deserialize(job.leaves) as LeafPlan[];
  const compress = await compressorFor(codec);
  const rows = sum(batches.map((batch) => batch.rows));
  const groupRows = Array.from({ length: Math.ceil(rows / job.groupRows) }, (_, at) =>
    Math.min(job.groupRows, rows - at * job.groupRows),
  );
  const columnsWithNaN = new Set<number>();
  const categories: Encoded["categories"] = [];
  const chunks = withWorkspace(wasm, job.sizes.workspace, (space) =>
    leaves.map((leaf) => {
      try {
        return space.during(() => {
          const encoder = new LeafEncoder(
            space,
            leaf,
            shred(space, leaf, batches, rows, dictionaries),
            compress,
          );
          return groupRows.map((own) => space.during(() => encoder.chunk(own)));
        });
      } catch (error) {
        if (!(error instanceof TooLarge)) throw error;
        throw overLimit(say`A row group of column ${columnNamed(leaf.name)} needs more memory than
          there is to encode it. {hint}Lower {row_group_rows}, or raise {OGIVE_MEMORY}.`);
      }
    }),
  );
  disposeAll(batches.map(({ bytes }) => bytes));
  chunks.forEach((own, at) => {
    const { column } = leaves[at];
    if (own.some(({ pages }) => pages.some(({ nans }) => nans > 0))) columnsWithNaN.add(column);
    categories[column] = own[0].categories;
  });

  const output = new Output();
  const groups = groupRows.map((own, group) =>
    addGroup(
      output,
      chunks.map((all) => all[group]),
      leaves,
      own,
      codec,
    ),
  );
  const pages = allocateFor(wasm, output.length);
  let end = 0;
  for (const part of output.parts) {
    pages.set(part, end);
    end += part.length;
  }
  disposeAll(output.parts);
  return { pages, groups, rows, columnsWithNaN, categories, moved: [pages.buffer] };
}
