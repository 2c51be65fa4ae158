// Cuts row groups into splits, each of which one task decodes. A split names the pages that
// hold its rows, so a row group of any size is read in little memory.

import { readStruct } from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import type { Range } from "../../workers/scheduling.js";
import type { Place } from "../../io/byte-source.js";
import { ColumnChunk, type DataPage } from "./chunk.js";
import { parsing } from "./faults.js";
import { readerOf } from "./file.js";
import { type RowGroup, columnChunksOf } from "./row-groups.js";
import type { Sizes } from "./sizes.js";
import { allLeavesOf, unpackTree } from "./tree.js";

/** A split may be this much over its size, if that spares a cut. */
const SLACK = 1.25;
/** Its rows are in the library's memory, with room to grow, and in their copy. */
const COPIES = 3;

/** What a split needs of one leaf. */
export interface LeafShare {
  codec: number;
  dictionary: Range | undefined;
  pages: Range;
  /** The row of which the first page has the first values. */
  firstRow: number;
}

/** Its range is of rows, within their group. */
export interface Split extends Range {
  groupRows: number;
  shares: LeafShare[];
  /** About the memory that it takes to decode. */
  cost: number;
}

/** The rows at which to cut, with the weight before each. They lie between pages where that is near. */
function cutsOf(pages: DataPage[], size: number): [row: number, weight: number][] {
  const changes = new Map<number, number>();
  for (const { rows, weight } of pages) {
    const density = weight / (rows.to - rows.from);
    changes.set(rows.from, (changes.get(rows.from) ?? 0) + density);
    changes.set(rows.to, (changes.get(rows.to) ?? 0) - density);
  }
  const edges = [...changes].sort((a, b) => a[0] - b[0]);
  const cuts: [number, number][] = [];
  let [row, weight, density] = [0, 0, 0];
  for (const [edge, change] of edges) {
    while (row < edge) {
      const fits = weight + (edge - row) * density <= SLACK * size;
      const step = fits
        ? edge - row
        : weight > size / 2
          ? 0
          : Math.min(edge - row, Math.ceil((size - weight) / density));
      [row, weight] = [row + step, weight + step * density];
      if (fits && weight < size) continue;
      cuts.push([row, weight]);
      weight = 0;
    }
    density += change;
  }
  return cuts.at(-1)?.[0] === row ? cuts : [...cuts, [row, weight]];
}

function splitsOf(chunks: ColumnChunk[], rows: number, sizes: Sizes): Split[] {
  const [weight, held] = chunks.reduce(
    ([a, b], chunk) => [a + chunk.weight, b + chunk.heldBytes],
    [0, 0],
  );
  const size = Math.min(sizes.largeSplit, Math.max(sizes.split, held));
  const isWhole = weight <= SLACK * size;
  const pagesByLeaf = chunks.map((chunk) => (isWhole ? chunk.whole(rows) : chunk.dataPages(rows)));
  const mostHeld = chunks.reduce((most, { heldBytes }) => Math.max(most, heldBytes), 0);
  const firsts = chunks.map(() => 0);
  let from = 0;
  return (isWhole ? [[rows, weight]] : cutsOf(pagesByLeaf.flat(), size)).map(([to, own]) => {
    const shares = chunks.map(({ codec, dictionary }, leaf): LeafShare => {
      const pages = pagesByLeaf[leaf];
      while (pages[firsts[leaf]].rows.to <= from) firsts[leaf]++;
      let last = firsts[leaf];
      while (last + 1 < pages.length && pages[last + 1].rows.from < to) last++;
      const first = pages[firsts[leaf]];
      return {
        codec,
        dictionary: dictionary && { from: dictionary.from, to: dictionary.to },
        pages: { from: first.from, to: pages[last].to },
        firstRow: first.rows.from,
      };
    });
    const split = {
      from,
      to,
      groupRows: rows,
      shares,
      cost: Math.ceil(COPIES * (own + mostHeld)),
    };
    from = to;
    return split;
  });
}

export function planSplits(
  wasm: WasmMemory,
  job: { place: Place; tree: Uint8Array; groups: RowGroup[]; sizes: Sizes },
): Split[] {
  const read = readerOf(wasm, job.place);
  const leaves = allLeavesOf(unpackTree(job.tree));
  return parsing("a page's header", () =>
    job.groups.flatMap((group) => {
      const described = columnChunksOf(readStruct(read(group)));
      const counting = { pages: 0 };
      const chunks = described.map(
        (chunk, leaf) => new ColumnChunk(read, chunk, leaves[leaf], job.sizes, counting),
      );
      return splitsOf(chunks, group.rows, job.sizes);
    }),
  );
}

runsOnWorkers(import.meta.url, planSplits);
