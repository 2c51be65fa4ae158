// Gathers rows that were grouped. They lie close together in each segment, so a column's values are
// first collected from all segments by plain copies, and then picked from that in the cache.

import type { Ptr } from "../workers/wasm-memory.js";
import { OVERREAD } from "../workers/layout.js";
import { nodePtr, setCounts } from "./batch.js";
import { type Column, type Layout, MAX_LENGTH } from "./columns.js";
import { type GatherContext, gatherColumn } from "./gather-column.js";
import * as L from "./layout.js";
import { hasNulls } from "./shapes.js";
import { Overflow, type Slot, type Spans } from "./slot.js";

/** How a table was grouped. */
export interface Grouped {
  rows: number;
  batches: number;
  /** The rows of a usual segment. */
  segmentRows: number;
}

/** Spans that cover some rows, and for each of those its place among all that they cover. */
export interface Cover {
  spans: Spans;
  order: Ptr;
  rows: number;
  /** A span for each row. They are written when they are first asked for. */
  singles: () => Spans;
}

/** Other layouts are fetched row by row. */
const COLLECTED: Layout["kind"][] = ["bits", "fixed", "bytes", "dictionary"];
/** Spans that cover more than this many times the wanted rows are not worth collecting. */
const MOST_COVERED = 2;
/** Nor is it worth looking for spans unless there are this many rows for each cell. */
const LEAST_ROWS_PER_CELL = 4;

/** Undefined if the rows do not lie close together. */
export function coverOf(
  slot: Slot,
  table: Ptr,
  grouped: Grouped,
  sortKeys: Ptr,
  rows: number,
): Omit<Cover, "singles"> | undefined {
  // A cell is no longer than a segment, and so holds only one range of neighbouring keys.
  const shift = Math.floor(Math.log2(grouped.segmentRows));
  const cellCount = Math.ceil(grouped.rows / 2 ** shift);
  if (LEAST_ROWS_PER_CELL * cellCount > rows) return undefined;
  const { scratchTop } = slot;
  const most = MOST_COVERED * rows;
  const [cells, order] = [slot.scratch(8 * cellCount), slot.scratch(4 * rows)];
  const spans = slot.spans(Math.min(most, cellCount + grouped.batches), 0, false);
  const count = slot.wasm.kernel.coverRows(
    table,
    sortKeys,
    rows,
    shift,
    cells,
    cellCount,
    order,
    spans.ptr,
    most,
  );
  if (count < 0) {
    slot.scratchTop = scratchTop;
    return undefined;
  }
  spans.end = spans.ptr + count * L.SPAN_BYTES;
  slot.forEachSpan(spans, (_batch, _start, length) => {
    spans.length += length;
  });
  return { spans, order, rows };
}

/** Returns the ones. */
function bits(slot: Slot, { spans, order, rows }: Cover, node: number, field: number): number {
  const { kernel } = slot.wasm;
  const collected = slot.scratch(Math.ceil(spans.length / 8) + OVERREAD);
  const bytes = Math.ceil(rows / 8);
  kernel.gatherBits(spans.ptr, spans.end, node, field, collected);
  const ones = kernel.pickBits(collected, order, rows, slot.reserve(bytes));
  if (field === L.NODE_MAIN || ones < rows) slot.commit(node, field, bytes);
  return ones;
}

/** `collect` copies the covered values to where it is told. */
function fixed(
  slot: Slot,
  { spans, order, rows }: Cover,
  node: number,
  width: number,
  collect: (to: Ptr) => void,
): void {
  const collected = slot.scratch(spans.length * width + OVERREAD);
  collect(collected);
  slot.wasm.kernel.pickFixed(collected, width, order, rows, slot.reserve(rows * width));
  slot.commit(node, L.NODE_MAIN, rows * width);
}

function strings(slot: Slot, { spans, order, rows }: Cover, node: number, width: number): void {
  const { wasm } = slot;
  const { kernel } = wasm;
  const offsets = slot.scratch((spans.length + 1) * width + OVERREAD);
  const text = slot.spans((spans.end - spans.ptr) / L.SPAN_BYTES, 0, false);
  const most = kernel.gatherOffsets(spans.ptr, spans.end, node, width, offsets, text.ptr);
  if (most > MAX_LENGTH) throw new Overflow();
  const data = slot.scratch(most + OVERREAD);
  kernel.gatherBytes(text.ptr, text.end, node, data);

  // Each row is covered once, so the picked strings take no more than the collected ones.
  const offsetBytes = (rows + 1) * width;
  const out = slot.reserve(offsetBytes);
  slot.commit(node, L.NODE_MAIN, offsetBytes);
  const picked = slot.reserve(most);
  const length = kernel.commonLength(offsets, width, spans.length);
  if (length >= 0) {
    // Any strings of that length have the same offsets.
    kernel.copyBytes(out, offsets, offsetBytes);
    kernel.pickFixed(data, length, order, rows, picked);
    return slot.commit(node, L.NODE_DATA, rows * length);
  }
  wasm.setInt(out, width, 0);
  const bytes = kernel.pickStrings(offsets, width, data, order, rows, 0, out + width, picked);
  slot.commit(node, L.NODE_DATA, bytes);
}

export function gatherGrouped(context: GatherContext, column: Column, cover: Cover): void {
  const { slot } = context;
  const { wasm, scratchTop } = slot;
  const { layout, node } = column;
  const { spans, rows } = cover;
  if (!COLLECTED.includes(layout.kind)) {
    return gatherColumn(context, column, cover.singles());
  }
  const nulls = hasNulls(wasm, context.shape, node)
    ? rows - bits(slot, cover, node, L.NODE_VALIDITY)
    : 0;
  setCounts(wasm, slot.batch, node, rows, nulls);
  if (layout.kind === "bits") bits(slot, cover, node, L.NODE_MAIN);
  else if (layout.kind === "bytes") strings(slot, cover, node, layout.offsetWidth);
  else if (layout.kind === "fixed") {
    const { width } = layout;
    fixed(slot, cover, node, width, (to) =>
      wasm.kernel.gatherFixed(spans.ptr, spans.end, node, width, false, to),
    );
  } else if (layout.kind === "dictionary") {
    const { map, width } = context.indicesOf(layout);
    fixed(slot, cover, node, width, (to) =>
      wasm.kernel.gatherEntries(spans.ptr, spans.end, node, map, width, to),
    );
    wasm.setU32(nodePtr(slot.batch, node) + L.NODE_INDEX_WIDTH, width);
  }
  slot.scratchTop = scratchTop;
}
