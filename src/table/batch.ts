import * as L from "./layout.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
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

export function batchRows(wasm: WasmMemory, batch: Ptr): number {
  return wasm.u32(batch + L.BATCH_ROWS);
}

export function batchBytes(wasm: WasmMemory, batch: Ptr): number {
  return wasm.u32(batch + L.BATCH_BYTES);
}

export function nodeLength(wasm: WasmMemory, batch: Ptr, node: number): number {
  return wasm.u32(nodePtr(batch, node) + L.NODE_LENGTH);
}

/** The bytes of strings that a batch holds for a column. Views may name them more than once. */
export function stringBytes(wasm: WasmMemory, batch: Ptr, { layout, node }: Column): number {
  const { length, data, dataBytes } = readNode(wasm, batch, node);
  if (layout.kind !== "views") return dataBytes;
  let bytes = L.INLINE_VIEW_BYTES * length;
  for (let at = 4; at < dataBytes; at += 8) bytes += wasm.u32(data + at);
  return Math.min(bytes, batchBytes(wasm, batch));
}

export function firstRowOf(wasm: WasmMemory, batch: Ptr): number {
  return wasm.view.getFloat64(batch + L.BATCH_FIRST_ROW, true);
}

export function setFirstRow(wasm: WasmMemory, batch: Ptr, row: number): void {
  wasm.view.setFloat64(batch + L.BATCH_FIRST_ROW, row, true);
}

/** Starts a batch whose nodes are all empty. */
export function beginBatch(wasm: WasmMemory, batch: Ptr, nodeCount: number, rows: number): void {
  wasm.bytes(batch, headerSize(nodeCount)).fill(0);
  wasm.setU32(batch + L.BATCH_ROWS, rows);
}

export function clearNodes(wasm: WasmMemory, batch: Ptr, from: number, to: number): void {
  wasm.bytes(nodePtr(batch, from), (to - from) * L.NODE_BYTES).fill(0);
}

export function endBatch(wasm: WasmMemory, batch: Ptr, end: Ptr): void {
  wasm.setU32(batch + L.BATCH_BYTES, end - batch);
}

/** Records a buffer at NODE_VALIDITY, NODE_MAIN or NODE_DATA of a node. */
export function setBuffer(
  wasm: WasmMemory,
  batch: Ptr,
  node: number,
  field: number,
  ptr: Ptr,
  bytes: number,
): void {
  wasm.setU32(nodePtr(batch, node) + field, ptr - batch);
  if (field !== L.NODE_VALIDITY) wasm.setU32(nodePtr(batch, node) + field + 4, bytes);
}

export function setCounts(
  wasm: WasmMemory,
  batch: Ptr,
  node: number,
  length: number,
  nulls: number,
): void {
  wasm.setU32(nodePtr(batch, node) + L.NODE_LENGTH, length);
  wasm.setU32(nodePtr(batch, node) + L.NODE_NULLS, nulls);
}

/** Which of a dictionary's entries the indices of a batch stand for. */
export interface EntryMap {
  /** A u32 for each index, or 0 if index and entry are the same. */
  map: Ptr;
  count: number;
}

export function setEntries(
  wasm: WasmMemory,
  batch: Ptr,
  node: number,
  entries: EntryMap,
  indexWidth: number,
): void {
  wasm.setU32(nodePtr(batch, node) + L.NODE_ENTRY_MAP, entries.map);
  wasm.setU32(nodePtr(batch, node) + L.NODE_ENTRY_COUNT, entries.count);
  wasm.setU32(nodePtr(batch, node) + L.NODE_INDEX_WIDTH, indexWidth);
}

export function readNode(wasm: WasmMemory, batch: Ptr, node: number): BatchNode {
  const at = nodePtr(batch, node);
  const validity = wasm.u32(at + L.NODE_VALIDITY);
  return {
    length: wasm.u32(at + L.NODE_LENGTH),
    nulls: wasm.u32(at + L.NODE_NULLS),
    validity: validity && batch + validity,
    main: batch + wasm.u32(at + L.NODE_MAIN),
    mainBytes: wasm.u32(at + L.NODE_MAIN_BYTES),
    data: batch + wasm.u32(at + L.NODE_DATA),
    dataBytes: wasm.u32(at + L.NODE_DATA_BYTES),
  };
}

export function isValid(wasm: WasmMemory, node: BatchNode, index: number): boolean {
  if (node.validity === 0) return node.nulls === 0;
  return ((wasm.view.getUint8(node.validity + (index >>> 3)) >> (index & 7)) & 1) === 1;
}
