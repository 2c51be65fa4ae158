import * as L from "./layout.js";
import type { Heap, Ptr } from "../workers/heap.js";
import type { Column } from "./columns.js";

/** A node as layout.ts describes it, with its buffers as addresses. */
export interface BatchNode {
  length: number;
  nulls: number;
  /** 0 when there is no bitmap. */
  validity: Ptr;
  main: Ptr;
  mainBytes: number;
  data: Ptr;
  dataBytes: number;
}

export function nodePtr(batch: Ptr, node: number): Ptr {
  return batch + L.BATCH_NODES + node * L.NODE_BYTES;
}

export function headerSize(nodeCount: number): number {
  return L.BATCH_NODES + nodeCount * L.NODE_BYTES;
}

export function batchRows(heap: Heap, batch: Ptr): number {
  return heap.u32(batch + L.BATCH_ROWS);
}

export function batchBytes(heap: Heap, batch: Ptr): number {
  return heap.u32(batch + L.BATCH_BYTES);
}

export function nodeLength(heap: Heap, batch: Ptr, node: number): number {
  return heap.u32(nodePtr(batch, node) + L.NODE_LENGTH);
}

/** The bytes of strings that a batch holds for a column. Views may name them more than once. */
export function stringBytes(heap: Heap, batch: Ptr, { layout, node }: Column): number {
  const { length, data, dataBytes } = readNode(heap, batch, node);
  if (layout.kind !== "views") return dataBytes;
  let bytes = L.INLINE_VIEW_BYTES * length;
  for (let at = 4; at < dataBytes; at += 8) bytes += heap.u32(data + at);
  return Math.min(bytes, batchBytes(heap, batch));
}

export function firstRowOf(heap: Heap, batch: Ptr): number {
  return heap.view.getFloat64(batch + L.BATCH_FIRST_ROW, true);
}

export function setFirstRow(heap: Heap, batch: Ptr, row: number): void {
  heap.view.setFloat64(batch + L.BATCH_FIRST_ROW, row, true);
}

/** Starts a batch whose nodes are all empty. */
export function beginBatch(heap: Heap, batch: Ptr, nodeCount: number, rows: number): void {
  heap.bytes(batch, headerSize(nodeCount)).fill(0);
  heap.setU32(batch + L.BATCH_ROWS, rows);
}

export function clearNodes(heap: Heap, batch: Ptr, from: number, to: number): void {
  heap.bytes(nodePtr(batch, from), (to - from) * L.NODE_BYTES).fill(0);
}

export function endBatch(heap: Heap, batch: Ptr, end: Ptr): void {
  heap.setU32(batch + L.BATCH_BYTES, end - batch);
}

/** Records a buffer at NODE_VALIDITY, NODE_MAIN or NODE_DATA of a node. */
export function setBuffer(
  heap: Heap,
  batch: Ptr,
  node: number,
  field: number,
  ptr: Ptr,
  bytes: number,
): void {
  heap.setU32(nodePtr(batch, node) + field, ptr - batch);
  if (field !== L.NODE_VALIDITY) heap.setU32(nodePtr(batch, node) + field + 4, bytes);
}

export function setCounts(
  heap: Heap,
  batch: Ptr,
  node: number,
  length: number,
  nulls: number,
): void {
  heap.setU32(nodePtr(batch, node) + L.NODE_LENGTH, length);
  heap.setU32(nodePtr(batch, node) + L.NODE_NULLS, nulls);
}

/** Which of a dictionary's entries the indices of a batch stand for. */
export interface EntryMap {
  /** A u32 for each index, or 0 if index and entry are the same. */
  map: Ptr;
  count: number;
}

export function setEntries(
  heap: Heap,
  batch: Ptr,
  node: number,
  entries: EntryMap,
  indexWidth: number,
): void {
  heap.setU32(nodePtr(batch, node) + L.NODE_ENTRY_MAP, entries.map);
  heap.setU32(nodePtr(batch, node) + L.NODE_ENTRY_COUNT, entries.count);
  heap.setU32(nodePtr(batch, node) + L.NODE_INDEX_WIDTH, indexWidth);
}

export function readNode(heap: Heap, batch: Ptr, node: number): BatchNode {
  const at = nodePtr(batch, node);
  const validity = heap.u32(at + L.NODE_VALIDITY);
  return {
    length: heap.u32(at + L.NODE_LENGTH),
    nulls: heap.u32(at + L.NODE_NULLS),
    validity: validity && batch + validity,
    main: batch + heap.u32(at + L.NODE_MAIN),
    mainBytes: heap.u32(at + L.NODE_MAIN_BYTES),
    data: batch + heap.u32(at + L.NODE_DATA),
    dataBytes: heap.u32(at + L.NODE_DATA_BYTES),
  };
}

export function isValid(heap: Heap, node: BatchNode, index: number): boolean {
  if (node.validity === 0) return node.nulls === 0;
  return ((heap.view.getUint8(node.validity + (index >>> 3)) >> (index & 7)) & 1) === 1;
}
