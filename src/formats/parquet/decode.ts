// Has the library decode a split, column by column, on a worker.

import type { Outline } from "../../table/outline.js";
import { ROWS, shapeAt } from "../../table/shapes.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Moving } from "../../workers/protocol.js";
import { dispose } from "../../io/dispose.js";
import type { Place } from "../../io/byte-source.js";
import { Arrays, childOf, lengthOf } from "./arrays.js";
import { skippable } from "./delta.js";
import { type Pages, excerptOf, fillerPage } from "./excerpt.js";
import { parsing } from "./faults.js";
import { type Read, readerOf } from "./file.js";
import type { ReadPlan } from "./footer.js";
import { type Library, LibraryFailure, withLibrary } from "./library.js";
import type { Sizes } from "./sizes.js";
import type { LeafShare, Split } from "./splits.js";
import { type Node, leavesOf, unpackTree } from "./tree.js";

/** Rows that come to more than this many times the largest split are decoded again, in parts. */
const MAX_EXCESS = 2;

export interface Decoding {
  place: Place;
  reading: ReadPlan;
  split: Split;
  sizes: Sizes;
}

export interface DecodedBatch {
  /** Set on a dictionary's values, which come before the rows. */
  dictionaryId?: number;
  outline: Outline;
  body: Uint8Array<ArrayBuffer>;
}

/** With no `cause`, the rows may only have been too many. */
export type Decoded = ({ batches: DecodedBatch[] } & Moving) | { column: number; cause?: string };

function decodeColumn(
  library: Library,
  read: Read,
  column: { node: Node; hint: string | undefined; shares: LeafShare[] },
  { split: { from, to, groupRows }, sizes }: Decoding,
): ReturnType<ReturnType<Library["readParquet"]>["intoFFI"]> {
  // All leaves skip one number of rows, so those whose pages start later are padded.
  const start = column.shares.reduce((least, { firstRow }) => Math.min(least, firstRow), from);
  const leaves = leavesOf(column.node);
  const pages = column.shares.map(({ codec, dictionary, pages, firstRow }, leaf): Pages => {
    const parts = [
      ...(dictionary ? [dictionary] : []),
      ...(firstRow > start ? [fillerPage(firstRow - start)] : []),
      pages,
    ];
    return firstRow < from
      ? skippable(read, { codec, parts }, leaves[leaf], sizes.library)
      : { codec, parts };
  });
  const [offset, limit] = [from - start, to - from];
  // Of a whole group, one row more is asked for, to see that there is none.
  const options =
    limit === groupRows ? { batchSize: limit + 1 } : { batchSize: limit, offset, limit };
  const file = excerptOf(read, column.node, pages, offset + options.batchSize, column.hint);
  const table = library.readParquet(file, options);
  dispose(file);
  return table.intoFFI();
}

export function decodeSplit(wasm: WasmMemory, job: Decoding): Decoded {
  const { place, reading, split, sizes } = job;
  const read = readerOf(wasm, place);
  const nodes = unpackTree(reading.tree).children;
  const rows = new Arrays(split.to - split.from);
  const dictionaries = new Map<number, Arrays>();
  let column = 0;
  const decodeAll = (library: Library): Decoded => {
    const decoded = [];
    let isTooLarge = false;
    for (let leaf = 0; column < nodes.length && !isTooLarge; column++) {
      const shares = split.shares.slice(leaf, leaf + leavesOf(nodes[column]).length);
      leaf += shares.length;
      const stream = decodeColumn(
        library,
        read,
        { node: nodes[column], hint: reading.hints[column], shares },
        job,
      );
      decoded.push(stream);
      const batch = stream.numArrays() === 1 ? stream.arrayAddr(0) : undefined;
      const memory = new DataView(library.wasmMemory().buffer);
      if (batch === undefined || lengthOf(memory, batch) !== rows.outline.rows)
        throw new LibraryFailure("it has more or fewer rows than its group", false);
      rows.add(
        memory,
        childOf(memory, batch, 0),
        shapeAt(wasm, ROWS).columns[column],
        (id, array) => {
          const values = new Arrays(lengthOf(memory, array));
          values.add(memory, array, shapeAt(wasm, id + 1).columns[0], () => undefined);
          dictionaries.set(id, values);
        },
      );
      isTooLarge = rows.outline.rows > 1 && rows.bytes > MAX_EXCESS * sizes.largeSplit;
    }
    const { buffer } = library.wasmMemory();
    const batches = (isTooLarge ? [] : [...dictionaries, [undefined, rows] as const]).map(
      ([dictionaryId, arrays]) => ({
        dictionaryId,
        outline: arrays.outline,
        body: arrays.copy(buffer),
      }),
    );
    for (const stream of decoded) stream.free();
    return isTooLarge
      ? { column: column - 1 }
      : { batches, moved: batches.map(({ body }) => body.buffer) };
  };
  try {
    return parsing("a page's header", () => withLibrary(sizes.library, decodeAll));
  } catch (error) {
    if (error instanceof LibraryFailure)
      return { column, cause: error.isTrap ? undefined : error.message };
    throw error;
  }
}

runsOnWorkers(import.meta.url, decodeSplit);
