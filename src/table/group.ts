// Puts the rows of one segment in the order of their first word, all columns alike, in place and
// while they are in the cache. The gather then walks forward through every segment, where it would
// have missed the cache for each value. Rows that tie keep their order, so the sort stays stable.

import { type Lanes, configureLanes } from "../sort/lanes.js";
import { BASE_CASE_BYTES_PER_KEY, LANE_WORKSPACE } from "../sort/layout.js";
import { type Heap, type Ptr, alignUp } from "../workers/heap.js";
import { CANCEL_FLAG, OVERREAD } from "../workers/layout.js";
import { type Region, partOf, sizeOf } from "../workers/region.js";
import type { Range } from "../workers/scheduling.js";
import { batchRows, nodePtr, readNode } from "./batch.js";
import { type Column, type Layout, bufferSizes } from "./columns.js";
import { type Table, rowAt, tableSize, writeTable } from "./directory.js";
import { BATCH_OVERLAPS, NODE_INDEX_WIDTH } from "./layout.js";
import { ROWS, type Shape, shapeAt } from "./shapes.js";
import type { Terms } from "./terms.js";

/** A column of this many 8-byte values fills a core's second-level cache. */
const SEGMENT_ROWS = 2 ** 16;
const SEGMENT_COLUMN_BYTES = 2 ** 20;
/** The gather would take too few rows at a time from a shorter segment to gain by it. */
const MIN_SEGMENT_ROWS = 2 ** 10;
/** Rows that are drawn from each end of a table, and the turns between the two that show a mix. */
const SAMPLED_ROWS = 128;
const MIN_TURNS = 12;

const IN_PLACE: Layout["kind"][] = [
  "null",
  "bits",
  "fixed",
  "bytes",
  "views",
  "dictionary",
  "struct",
];

/** Some rows of one batch. Each starts at a multiple of 64, so no two share a byte of a bitmap. */
export interface Segment extends Range {
  batch: Ptr;
}

export interface Grouping {
  lane: Region;
  terms: Terms;
  /** The derived keys, which move with their rows. */
  derived: Column[];
}

/** Lists and their like cannot be reordered where they lie. */
export function canGroup({ nodes }: Shape): boolean {
  return nodes.every(({ layout }) => IN_PLACE.includes(layout.kind));
}

/** The size of the main buffer for so many rows. A block of a run has wider indices than its type. */
function mainBytes(heap: Heap, batch: Ptr, { layout, node }: Column, rows: number): number {
  if (layout.kind !== "dictionary") return bufferSizes(layout, rows)[0];
  return rows * heap.u32(nodePtr(batch, node) + NODE_INDEX_WIDTH);
}

/** The rows of each of a batch's segments but the last. Undefined if it is not to be grouped. */
export function segmentRows(heap: Heap, batch: Ptr, { nodes }: Shape): number | undefined {
  const rows = batchRows(heap, batch);
  if (rows < MIN_SEGMENT_ROWS || heap.u32(batch + BATCH_OVERLAPS)) return undefined;
  const widest = nodes.reduce((most, column) => {
    const data = column.layout.kind === "bytes" ? readNode(heap, batch, column.node).dataBytes : 0;
    return Math.max(most, mainBytes(heap, batch, column, rows) + data);
  }, 0);
  const most = Math.min(SEGMENT_ROWS, (rows * SEGMENT_COLUMN_BYTES) / widest);
  return most < MIN_SEGMENT_ROWS ? undefined : alignUp(rows / Math.ceil(rows / most), 64);
}

export function segmentsOf(heap: Heap, batch: Ptr, shape: Shape): Segment[] {
  const [rows, step] = [batchRows(heap, batch), segmentRows(heap, batch, shape)];
  if (!step) return [];
  return Array.from({ length: Math.ceil(rows / step) }, (_, at) => ({
    batch,
    from: at * step,
    to: Math.min(rows, (at + 1) * step),
  }));
}

/** Sets a lane up to sort `count` words. They go at its end, beyond what the sort needs. */
function prepare(
  heap: Heap,
  lane: Region,
  table: Table,
  count: number,
): { words: Ptr; scratch: Region } {
  const scratch = partOf(
    lane,
    LANE_WORKSPACE,
    sizeOf(lane) - LANE_WORKSPACE - 8 * count - 2 * OVERREAD,
  );
  partOf(scratch, 0, BASE_CASE_BYTES_PER_KEY * count + 1024);
  const lanes: Lanes = {
    lead: lane.ptr,
    count: 1,
    size: sizeOf(lane),
    labels: 0,
    capacity: count,
    model: "auto",
  };
  configureLanes(heap, lanes, { kind: "signed", width: 8, descending: false }, table.rowBits);
  return { words: scratch.end + OVERREAD, scratch };
}

/** The scratch memory that reordering a column takes. */
function scratchFor(heap: Heap, { batch, from, to }: Segment, column: Column): number {
  const { layout, node } = column;
  const bytes = mainBytes(heap, batch, column, to - from);
  if (layout.kind !== "bytes") return bytes + OVERREAD;
  const offsetAt = (row: number): number =>
    heap.u32(readNode(heap, batch, node).main + row * layout.offsetWidth);
  return bytes + offsetAt(to) - offsetAt(from) + 2 * OVERREAD;
}

function reorder(
  heap: Heap,
  { batch, from, to }: Segment,
  column: Column,
  order: Ptr,
  region: Region,
): void {
  const { kernel } = heap;
  const scratch = region.ptr;
  const { layout } = column;
  const { validity, main, data } = readNode(heap, batch, column.node);
  const count = to - from;
  if (validity) kernel.reorderBits(validity + from / 8, order, count, scratch);
  if (layout.kind === "bits") kernel.reorderBits(main + from / 8, order, count, scratch);
  else if (column.ordering === "slice")
    kernel.reorderSlices(main + 8 * from, order, count, scratch, sizeOf(region) - OVERREAD);
  else if (layout.kind === "bytes") {
    kernel.reorderStrings(
      main + from * layout.offsetWidth,
      layout.offsetWidth,
      data,
      order,
      count,
      scratch,
    );
  } else {
    const width = mainBytes(heap, batch, column, 1);
    if (width > 0) kernel.reorderFixed(main + from * width, width, order, count, scratch);
  }
}

/** Rows that are sorted or reversed already stay as they are, and so do any too large for the lane. */
export function groupSegments(heap: Heap, job: Grouping & { segments: Segment[] }): void {
  const columns = shapeAt(heap, ROWS).nodes.concat(job.derived);
  const directory = partOf(job.lane, sizeOf(job.lane) - alignUp(tableSize(1), 64));
  const lane = { ptr: job.lane.ptr, end: directory.ptr };
  for (const segment of job.segments) {
    const count = segment.to - segment.from;
    const table = writeTable(heap, directory, [segment.batch], job.terms, false);
    const { words, scratch } = prepare(heap, lane, table, count);
    if (columns.some((column) => scratchFor(heap, segment, column) > sizeOf(scratch))) continue;
    if (!heap.kernel.orderSegment(lane.ptr, table.ptr, words, segment.from, count)) continue;
    for (const column of columns) {
      if (heap.u32(CANCEL_FLAG)) return;
      reorder(heap, segment, column, words, scratch);
    }
  }
}

/**
 * Whether the table's first and last quarter mingle in the result. If they do not, its keys are
 * sorted, drifting or few, and the gather reads neighbouring rows anyway.
 */
export function rowsMingle(heap: Heap, { lane, table }: { lane: Region; table: Table }): boolean {
  const step = Math.floor(table.rows / 4 / SAMPLED_ROWS);
  if (step === 0) return false;
  const count = 2 * SAMPLED_ROWS;
  const { words } = prepare(heap, lane, table, count);
  // The very first row may be a title, unlike all others, and would take up the word's bits.
  for (let at = 0; at < count; at++) {
    const row = at < SAMPLED_ROWS ? (at + 1) * step : table.rows - (count - at) * step;
    heap.setInt(words + 8 * at, 8, row);
  }
  heap.kernel.sortGroup(lane.ptr, table.ptr, words, count, 0, 0);
  const isEarly = (at: number): boolean => rowAt(heap, table, words, at) < table.rows / 2;
  let turns = 0;
  for (let at = 1; at < count; at++) if (isEarly(at) !== isEarly(at - 1)) turns++;
  return turns >= MIN_TURNS;
}
