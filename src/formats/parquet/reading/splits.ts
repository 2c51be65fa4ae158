// Cuts row groups into splits, each of which becomes one batch, and those into parts, each of which one
// task decodes. A part names the pages that hold its rows, so a row group of any size is read in little memory.

import type { Place } from "../../../io/byte-source.js";
import { overLimit } from "../../../spec/errors.js";
import { MAX_PARQUET_PAGES } from "../../../spec/limits.js";
import { say } from "../../../spec/wording.js";
import { bisect, sum } from "../../../workers/numbers.js";
import type { Range } from "../../../workers/scheduling.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { parsing } from "../metadata/faults.js";
import { readerOf } from "../metadata/file.js";
import { type RowGroup, columnChunksOf } from "../metadata/row-groups.js";
import { readStruct } from "../metadata/thrift.js";
import { leavesOf, unpackTree } from "../metadata/tree.js";
import type { Sizes } from "../sizes.js";
import { withWorkspace } from "../../workspace.js";
import { ColumnChunk, type DataPage } from "./chunk.js";
import type { LeafFit } from "./join.js";
import type { Route, Share } from "./leaf.js";
import { type Units, routesOf } from "./routes.js";

/** A split may be this much over its size, if that spares a cut. */
const SLACK = 1.25;
/** A split is to outweigh the pages and dictionaries that the next must decompress again, so many times. */
const OUTWEIGHING = 2;
/** More columns than this would take the main thread too long to hand over at once. */
const PART_COLUMNS = 512;

/** Some neighbouring columns of a split. */
export interface Part {
  /** The rows alone tell what a leaf takes if it `isSized`. */
  leaves: { route: Route; share: Share; isSized: boolean }[];
  /** About what those take that are not sized, and what the part's tasks need beside that. */
  stagedBytes: number;
  workBytes: number;
}

/** Its range is of rows, within their group. */
export interface Split extends Range {
  parts: Part[];
}

/** The rows at which to cut. They lie between pages where that is near. */
function cutsOf(pages: Pick<DataPage, "rows" | "weight">[], size: number): number[] {
  const changes = new Map<number, number>();
  for (const { rows, weight } of pages) {
    const density = weight / (rows.to - rows.from);
    changes.set(rows.from, (changes.get(rows.from) ?? 0) + density);
    changes.set(rows.to, (changes.get(rows.to) ?? 0) - density);
  }
  const edges = [...changes].sort((a, b) => a[0] - b[0]);
  const cuts: number[] = [];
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
      cuts.push(row);
      weight = 0;
    }
    density += change;
  }
  return cuts.at(-1) === row ? cuts : [...cuts, row];
}

function sizeFor(chunks: ColumnChunk[], weight: number, sizes: Sizes): number {
  const staged = sum(chunks.map((chunk) => (chunk.isSized ? 0 : chunk.weight)));
  const heaviest = chunks.reduce((most, chunk) => Math.max(most, chunk.weight), staged);
  const wanted = OUTWEIGHING * sum(chunks.map(({ heldBytes }) => heldBytes));
  return Math.max(sizes.part, Math.min(wanted, sizes.batch, (sizes.largePart * weight) / heaviest));
}

function splitsOf(
  chunks: ColumnChunk[],
  rows: number,
  { sizes, constantBytes }: Planning,
): Split[] {
  const constants = { rows: { from: 0, to: rows }, weight: rows * constantBytes };
  const weight = sum([constants, ...chunks].map((chunk) => chunk.weight));
  const size = sizeFor(chunks, Math.max(1, weight), sizes) || sizes.part;
  const isWhole = weight <= SLACK * size;
  const pagesByLeaf = chunks.map((chunk) => (isWhole ? chunk.whole(rows) : chunk.dataPages(rows)));
  let from = 0;
  return (isWhole ? [rows] : cutsOf([constants, ...pagesByLeaf.flat()], size)).map((to) => {
    const parts: Part[] = [];
    let filled = Infinity;
    chunks.forEach((chunk, leaf) => {
      const { route, isSized } = chunk;
      const pages = pagesByLeaf[leaf];
      const first = bisect(0, pages.length, (at) => pages[at].rows.to > from);
      const end = bisect(first, pages.length, (at) => pages[at].rows.from >= to);
      const share = chunk.shareOf(pages[first], pages[end - 1]);
      const own = sum(pages.slice(first, end).map((page) => weightWithin(page, from, to)));
      let part = parts[parts.length - 1];
      const isFull = filled >= sizes.part || part.leaves.length >= PART_COLUMNS;
      if (isFull && route.steps[0].isFirst) {
        part = { leaves: [], stagedBytes: 0, workBytes: 0 };
        parts.push(part);
        filled = 0;
      }
      filled += own;
      part.leaves.push({ route, share, isSized });
      part.stagedBytes += isSized ? 0 : own;
      part.workBytes = Math.max(part.workBytes, 2 * (own + chunk.heldBytes));
    });
    const split = { from, to, parts };
    from = to;
    return split;
  });
}

function weightWithin({ rows, weight }: DataPage, from: number, to: number): number {
  return (weight * (Math.min(to, rows.to) - Math.max(from, rows.from))) / (rows.to - rows.from);
}

export interface Planning {
  place: Place;
  tree: Uint8Array;
  groups: RowGroup[];
  sizes: Sizes;
  units: Map<number, Units>;
  fit?: LeafFit;
  /** What a row takes in the columns that the file lacks. */
  constantBytes: number;
}

export function planSplits(wasm: WasmMemory, job: Planning): Split[] {
  const read = readerOf(wasm, job.place);
  const root = unpackTree(job.tree);
  const [leaves, routes] = [leavesOf(root), routesOf(wasm, root, job.units, job.fit)];
  const plan = (group: RowGroup): Split[] =>
    withWorkspace(wasm, job.sizes.workspace, (space) => {
      let pages = 0;
      const count = (): void => {
        if (++pages <= MAX_PARQUET_PAGES) return;
        throw overLimit(say`A row group has more pages than the limit of ${MAX_PARQUET_PAGES}.
          {hint}Write larger pages.`);
      };
      const context = { space, read, count, sizes: job.sizes };
      const chunks = columnChunksOf(readStruct(read(group))).flatMap((column, at) =>
        routes[at] ? new ColumnChunk(context, column, leaves[at], routes[at]) : [],
      );
      return splitsOf(chunks, group.rows, job);
    });
  return parsing("a page's header", () => job.groups.flatMap(plan));
}
