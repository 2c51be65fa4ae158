// Gathers sorted rows into new batches.

import * as L from "./layout.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, sizeOf } from "../workers/region.js";
import type { Range } from "../workers/scheduling.js";
import { endBatch, isValid, nodePtr, readNode } from "./batch.js";
import type { Column } from "./columns.js";
import { type GatherContext, gatherColumn } from "./gather-column.js";
import { COLLECTED, type Grouped, coverOf } from "./gather-grouped.js";
import { type OutputDictionary, readOutputDictionary } from "./output-dictionaries.js";
import { type Shape, shapeAt } from "./shapes.js";
import { Overflow, Slot, type Spans } from "./slot.js";

/**
 * What a gathered batch holds. "result" has the upload's columns, and stands alone. "rows" has
 * the hidden columns too, and still refers to the job's entries and shared strings. "keys" has
 * those of "rows" that the sort reads, and "numbers" none; both have the rows' upload positions.
 */
export type Contents = "result" | "rows" | "keys" | "numbers";

export interface GatherPlan {
  shape: number;
  contents: Contents;
  table: Ptr;
  sortKeys: Ptr;
  grouped?: Grouped;
  /** For a result, the list of output-dictionaries.ts. */
  dictionaries?: Ptr;
  /** The places of the columns that a result, or the keys, go without. */
  omitted?: number[];
  /** A derived key that holds in every sort, and so goes with the rows or the keys. */
  carried?: Column;
  /** Rows in a batch at first try. Undefined forbids splitting the rows. */
  batchRows?: number;
  /** A batch of several rows is split if it is larger than this. */
  batchBytes: number;
}

export interface GatheredBatch {
  ptr: Ptr;
  /** Set on a batch of dictionary values, which precedes the batch that uses it. */
  dictionaryId?: number;
}

export interface Gathered {
  batches: GatheredBatch[];
  /** The first position that did not fit the slot. */
  next: number;
}

/** Ranges of this many rows, on average, are copied faster than their rows one by one. */
const MIN_RANGE_ROWS = 8;

/** The width of an index that is yet to be renumbered, and so may name any entry. */
function entryWidth(declaredWidth: number): number {
  return Math.max(4, declaredWidth);
}

/** The columns to gather, and the nodes that the batch has. Those of other columns stay empty. */
export function selectionOf(
  shape: Shape,
  { contents, omitted, carried }: Pick<GatherPlan, "contents" | "omitted" | "carried">,
): [columns: Column[], nodes: number] {
  if (contents === "result") {
    const shown = shape.columns.filter(({ isHidden }, at) => !isHidden && !omitted?.includes(at));
    return [shown, shape.nodes.length];
  }
  if (contents === "numbers") return [[], 0];
  const isKept = (key: Column): boolean => !omitted?.some((at) => shape.columns[at] === key);
  const own = contents === "keys" ? shape.keys.filter(isKept) : shape.columns;
  return [carried ? [...own, carried] : own, shape.nodeCount];
}

/** The nodes that are indices, but for the `omitted` columns, which have no children. */
export function indicesIn({ columns, indices }: Shape, omitted: number[] = []): Shape["indices"] {
  return indices.filter(({ node }) => !omitted.some((at) => columns[at].node === node));
}

/** Renumbers the indices of `users` to the positions that they use. Returns sort keys for those. */
function narrowDictionary(
  slot: Slot,
  batch: Ptr,
  users: Shape["indices"],
  { sortKeys }: OutputDictionary,
): Region {
  const { wasm } = slot;
  const used = new Set<number>();
  const capacity = users.reduce((least, { layout }) => Math.min(least, layout.capacity), Infinity);
  for (const { layout, node } of users) {
    const [at, stride] = [readNode(wasm, batch, node), entryWidth(layout.indexWidth)];
    for (let i = 0; i < at.length; i++) {
      if (isValid(wasm, at, i)) used.add(wasm.u32(at.main + stride * i));
      if (used.size > capacity) throw new Overflow();
    }
  }
  const positions = Uint32Array.from(used).sort();
  const indexOf = new Map(Array.from(positions, (position, index) => [position, index]));
  for (const { layout, node } of users) {
    const at = readNode(wasm, batch, node);
    const [width, stride] = [layout.indexWidth, entryWidth(layout.indexWidth)];
    for (let i = 0; i < at.length; i++) {
      wasm.setInt(at.main + i * width, width, indexOf.get(wasm.u32(at.main + stride * i)) ?? 0);
    }
    wasm.setU32(nodePtr(batch, node) + L.NODE_MAIN_BYTES, at.length * width);
  }

  const ptr = slot.scratch(8 * positions.length);
  positions.forEach((position, index) => {
    wasm.setInt(ptr + 8 * index, 8, wasm.u32(sortKeys + 8 * position));
  });
  return { ptr, end: ptr + 8 * positions.length };
}

/** Gathers the parts that `batch` uses of the dictionaries that come with each batch. */
function gatherParts(slot: Slot, plan: GatherPlan, batch: Ptr, list: Ptr): GatheredBatch[] {
  const users = new Map<number, Shape["indices"]>();
  for (const user of indicesIn(shapeAt(slot.wasm, plan.shape), plan.omitted)) {
    const { id } = user.layout;
    if (!readOutputDictionary(slot.wasm, list, id).perBatch) continue;
    if (!users.get(id)?.push(user)) users.set(id, [user]);
  }
  return [...users]
    .sort(([a], [b]) => a - b)
    .flatMap(([id, nodes]) => {
      const dictionary = readOutputDictionary(slot.wasm, list, id);
      const sortKeys = narrowDictionary(slot, batch, nodes, dictionary);
      const inner = {
        ...plan,
        shape: id + 1,
        table: dictionary.table,
        grouped: undefined,
        omitted: [],
      };
      const batches = gatherBatch(slot, inner, sortKeys.ptr, sizeOf(sortKeys) / 8);
      batches[batches.length - 1].dictionaryId = id;
      return batches;
    });
}

export function singleSpans(slot: Slot, table: Ptr, sortKeys: Ptr, rows: number): Spans {
  const spans = slot.spans(rows, rows, true);
  slot.wasm.kernel.spansOfRows(table, sortKeys, rows, spans.ptr);
  return spans;
}

/** Rows that follow one another are copied together, grouped ones collected, and others fetched. */
function gatherColumns(
  context: GatherContext,
  { table, grouped }: GatherPlan,
  columns: Column[],
  sortKeys: Ptr,
  rows: number,
): void {
  const { slot } = context;
  const { kernel } = slot.wasm;
  let spans: Spans | undefined;
  if (rows >= MIN_RANGE_ROWS && MIN_RANGE_ROWS * kernel.countJumps(table, sortKeys, rows) < rows) {
    spans = slot.spans(rows, rows, false);
    spans.end = spans.ptr + L.SPAN_BYTES * kernel.spansOfRanges(table, sortKeys, rows, spans.ptr);
  }
  const cover = grouped && !spans && coverOf(slot, table, grouped, sortKeys, rows);
  for (const column of columns) {
    if (cover && COLLECTED.includes(column.layout.kind)) gatherColumn(context, column, cover);
    else {
      spans ??= singleSpans(slot, table, sortKeys, rows);
      gatherColumn(context, column, spans);
    }
  }
}

function gatherBatch(slot: Slot, plan: GatherPlan, sortKeys: Ptr, rows: number): GatheredBatch[] {
  const { wasm } = slot;
  const { contents, dictionaries } = plan;
  const shape = shapeAt(wasm, plan.shape);
  const [columns, nodeCount] = selectionOf(shape, plan);
  const batch = slot.beginBatch(nodeCount, rows);
  const context: GatherContext = {
    slot,
    shape,
    standsAlone: contents === "result",
    indicesOf({ id, indexWidth }) {
      const dictionary = dictionaries ? readOutputDictionary(wasm, dictionaries, id) : undefined;
      const final = dictionary?.perBatch === false;
      return {
        map: dictionary?.positions ?? 0,
        width: final ? indexWidth : entryWidth(indexWidth),
      };
    },
  };
  if (contents === "result" || contents === "rows")
    gatherColumns(context, plan, columns, sortKeys, rows);
  else {
    const spans = singleSpans(slot, plan.table, sortKeys, rows);
    for (const column of columns) gatherColumn(context, column, spans);
    wasm.kernel.gatherRowNumbers(spans.ptr, spans.end, slot.reserve(8 * rows));
    wasm.setU32(batch + L.BATCH_ROW_NUMBERS, slot.top - batch);
    slot.advance(8 * rows);
  }
  endBatch(wasm, batch, slot.top);
  return [...(dictionaries ? gatherParts(slot, plan, batch, dictionaries) : []), { ptr: batch }];
}

export interface GatherJob extends Range {
  plan: GatherPlan;
  slot: Region;
}

/** Fills a slot with batches of the positions from `from` on. An empty range gives one batch. */
export function gatherRows(
  wasm: WasmMemory,
  { plan, from, to, slot: region }: GatherJob,
): Gathered {
  const batches: GatheredBatch[] = [];
  let top = region.ptr;
  let size = plan.batchRows ?? to - from;
  while (from < to || batches.length === 0) {
    const rows = Math.min(size, to - from);
    const slot = new Slot(wasm, top, region.end);
    try {
      const gathered = gatherBatch(slot, plan, plan.sortKeys + 8 * from, rows);
      if (rows > 1 && slot.top - top > plan.batchBytes) throw new Overflow();
      for (const batch of gathered) batches.push(batch);
      from += rows;
      top = slot.top;
      size = Math.min(plan.batchRows ?? 0, rows + Math.ceil(rows / 8));
    } catch (error) {
      if (!(error instanceof Overflow)) throw error;
      // The last scraps of a slot are not worth tiny batches.
      if (rows <= 1 || plan.batchRows === undefined || top - region.ptr > sizeOf(region) / 2) break;
      size = Math.ceil(rows / 2);
    }
  }
  return { batches, next: from };
}
