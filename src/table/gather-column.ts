// Gathers one column by its layout alone, so that every type comes through with the bits it had.

import * as L from "./layout.js";
import type { Ptr } from "../workers/wasm-memory.js";
import { OVERREAD } from "../workers/layout.js";
import { nodePtr, setCounts } from "./batch.js";
import { type Column, type DictionaryLayout, MAX_LENGTH, hasValidity } from "./columns.js";
import { pickStrings } from "./gather-grouped.js";
import { gatherListViews, gatherRuns, gatherUnionOffsets } from "./gather-indirect.js";
import { type Shape, hasNulls } from "./shapes.js";
import { Overflow, type Slot, type Spans } from "./slot.js";

export interface GatherContext {
  slot: Slot;
  shape: Shape;
  /** Whether the batch must hold the shared strings that it names. */
  standsAlone: boolean;
  /** How to write the indices of a dictionary: through which map (0 for none), and how wide. */
  indicesOf(layout: DictionaryLayout): { map: Ptr; width: number };
}

function rowsOf({ picks, length }: Spans): number {
  return picks ? picks.rows : length;
}

/** Where the spans' values go: into the batch, or into scratch memory if they are yet to be picked. */
function targetFor(slot: Slot, { picks }: Spans, bytes: number): Ptr {
  return picks ? slot.scratch(bytes + OVERREAD) : slot.reserve(bytes);
}

/** Returns the ones. */
function gatherBitmap(slot: Slot, node: number, field: number, spans: Spans): number {
  const { kernel } = slot.wasm;
  const bytes = Math.ceil(rowsOf(spans) / 8);
  const out = targetFor(slot, spans, Math.ceil(spans.length / 8));
  let ones = kernel.gatherBits(spans.ptr, spans.end, node, field, out);
  if (spans.picks)
    ones = kernel.pickBits(out, spans.picks.order, rowsOf(spans), slot.reserve(bytes));
  if (field === L.NODE_MAIN || ones < rowsOf(spans)) slot.commit(node, field, bytes);
  return ones;
}

/** With a `map`, if only 0, the values are a dictionary's indices. */
function gatherFixed(slot: Slot, node: number, width: number, spans: Spans, map?: Ptr): void {
  const { kernel } = slot.wasm;
  const { ptr, end, singles, picks } = spans;
  const bytes = rowsOf(spans) * width;
  const out = targetFor(slot, spans, spans.length * width);
  if (map === undefined) kernel.gatherFixed(ptr, end, node, width, singles, out);
  else kernel.gatherEntries(ptr, end, node, map, width, out);
  if (picks) kernel.pickFixed(out, width, picks.order, picks.rows, slot.reserve(bytes));
  slot.commit(node, L.NODE_MAIN, bytes);
}

function gatherOffsets(slot: Slot, node: number, width: number, spans: Spans): Spans {
  const covered = slot.spans((spans.end - spans.ptr) / L.SPAN_BYTES, 0, false);
  const bytes = (spans.length + 1) * width;
  const out = slot.reserve(bytes);
  const { kernel } = slot.wasm;
  covered.length = kernel.gatherOffsets(spans.ptr, spans.end, node, width, out, covered.ptr);
  if (covered.length > MAX_LENGTH) throw new Overflow();
  slot.commit(node, L.NODE_MAIN, bytes);
  return covered;
}

function gatherStrings(slot: Slot, node: number, width: number, spans: Spans): void {
  const text = gatherOffsets(slot, node, width, spans);
  slot.wasm.kernel.gatherBytes(text.ptr, text.end, node, slot.reserve(text.length));
  slot.commit(node, L.NODE_DATA, text.length);
}

function gatherViews({ slot, standsAlone }: GatherContext, node: number, spans: Spans): void {
  const { wasm } = slot;
  const views = slot.top;
  gatherFixed(slot, node, 16, spans);
  const list = slot.reserve(8);
  slot.commit(node, L.NODE_DATA, 8);
  const room = Math.min(MAX_LENGTH, slot.room);
  const { ptr, end } = spans;
  const bytes = wasm.kernel.gatherViewData(ptr, end, node, views, standsAlone, slot.top, room);
  if (bytes < 0) throw new Overflow();
  wasm.setU32(list, slot.top - slot.batch);
  wasm.setU32(list + 4, bytes);
  slot.advance(bytes);
}

function scaleSpans(slot: Slot, spans: Spans, size: number): Spans {
  const scaled = slot.spans((spans.end - spans.ptr) / L.SPAN_BYTES, spans.length * size, false);
  let out = scaled.ptr;
  slot.forEachSpan(spans, (batch, start, length) => {
    slot.wasm.setU32(out, batch);
    slot.wasm.setU32(out + L.SPAN_START, start * size);
    slot.wasm.setU32(out + L.SPAN_LENGTH, length * size);
    out += L.SPAN_BYTES;
  });
  return scaled;
}

/** Only the COLLECTED layouts take spans with picks. */
export function gatherColumn(context: GatherContext, column: Column, spans: Spans): void {
  const { slot } = context;
  const { wasm, scratchTop } = slot;
  const { layout, node, children } = column;
  if (spans.length > MAX_LENGTH) throw new Overflow();

  let nulls = layout.kind === "null" ? spans.length : 0;
  if (hasValidity(layout) && hasNulls(wasm, context.shape, node)) {
    nulls = rowsOf(spans) - gatherBitmap(slot, node, L.NODE_VALIDITY, spans);
  }
  setCounts(wasm, slot.batch, node, rowsOf(spans), nulls);

  switch (layout.kind) {
    case "null":
      break;
    case "bits":
      gatherBitmap(slot, node, L.NODE_MAIN, spans);
      break;
    case "fixed":
      gatherFixed(slot, node, layout.width, spans);
      break;
    case "bytes":
      if (spans.picks) pickStrings(slot, node, layout.offsetWidth, spans);
      else gatherStrings(slot, node, layout.offsetWidth, spans);
      break;
    case "views":
      gatherViews(context, node, spans);
      break;
    case "list":
      gatherColumn(context, children[0], gatherOffsets(slot, node, layout.offsetWidth, spans));
      break;
    case "listView":
      gatherColumn(context, children[0], gatherListViews(slot, column, layout.offsetWidth, spans));
      break;
    case "fixedList":
      gatherColumn(context, children[0], scaleSpans(slot, spans, layout.size));
      break;
    case "struct":
      for (const child of children) gatherColumn(context, child, spans);
      break;
    case "union": {
      gatherFixed(slot, node, 1, spans);
      const dense = layout.dense && gatherUnionOffsets(slot, column, layout.typeIds, spans);
      children.forEach((child, index) => {
        gatherColumn(context, child, dense ? dense[index] : spans);
      });
      break;
    }
    case "runEnds":
      gatherColumn(context, children[1], gatherRuns(slot, column, spans));
      break;
    case "dictionary": {
      const { map, width } = context.indicesOf(layout);
      gatherFixed(slot, node, width, spans, map);
      wasm.setU32(nodePtr(slot.batch, node) + L.NODE_INDEX_WIDTH, width);
      break;
    }
  }
  slot.scratchTop = scratchTop;
}
