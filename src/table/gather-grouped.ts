// Gathers rows that were grouped. They lie close together in each segment, so a column's values are
// first collected from all segments by plain copies, and then picked from that in the cache.

import type { Ptr } from "../workers/wasm-memory.js";
import { OVERREAD } from "../workers/layout.js";
import { type Layout, MAX_LENGTH } from "./columns.js";
import * as L from "./layout.js";
import { Overflow, type Slot, type Spans } from "./slot.js";

/** How a table was grouped. */
export interface Grouped {
  rows: number;
  batches: number;
  /** The rows of a usual segment. */
  segmentRows: number;
}

/** Other layouts are fetched row by row. */
export const COLLECTED: Layout["kind"][] = ["bits", "fixed", "bytes", "dictionary"];
/** Spans that cover more than this many times the wanted rows are not worth collecting. */
const MOST_COVERED = 2;
/** Nor is it worth looking for spans unless there are this many rows for each cell. */
const LEAST_ROWS_PER_CELL = 4;

/** Spans that cover the rows, with their picks. Undefined if the rows do not lie close together. */
export function coverOf(
  slot: Slot,
  table: Ptr,
  grouped: Grouped,
  sortKeys: Ptr,
  rows: number,
): Spans | undefined {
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
  return { ...spans, picks: { order, rows } };
}

export function pickStrings(slot: Slot, node: number, width: number, spans: Spans): void {
  const { wasm } = slot;
  const { kernel } = wasm;
  const { order, rows } = spans.picks!;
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
