import * as L from "../layout.js";
import type { Machine, Ptr } from "../machine.js";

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

export function batchRows(m: Machine, batch: Ptr): number {
  return m.u32(batch + L.BATCH_ROWS);
}

export function batchBytes(m: Machine, batch: Ptr): number {
  return m.u32(batch + L.BATCH_BYTES);
}

/** Starts a batch whose nodes are all empty. */
export function beginBatch(m: Machine, batch: Ptr, nodeCount: number, rows: number): void {
  m.bytes(batch, headerSize(nodeCount)).fill(0);
  m.setU32(batch + L.BATCH_ROWS, rows);
}

export function endBatch(m: Machine, batch: Ptr, end: Ptr): void {
  m.setU32(batch + L.BATCH_BYTES, end - batch);
}

/** Records a buffer at NODE_VALIDITY, NODE_MAIN or NODE_DATA of a node. */
export function setBuffer(
  m: Machine,
  batch: Ptr,
  node: number,
  field: number,
  ptr: Ptr,
  bytes: number,
): void {
  m.setU32(nodePtr(batch, node) + field, ptr - batch);
  if (field !== L.NODE_VALIDITY) m.setU32(nodePtr(batch, node) + field + 4, bytes);
}

export function setCounts(
  m: Machine,
  batch: Ptr,
  node: number,
  length: number,
  nulls: number,
): void {
  m.setU32(nodePtr(batch, node) + L.NODE_LENGTH, length);
  m.setU32(nodePtr(batch, node) + L.NODE_NULLS, nulls);
}

/** Says which entries the indices of a dictionary node count through, and how wide they are. */
export function setEntries(
  m: Machine,
  batch: Ptr,
  node: number,
  entries: { base: number; count: number },
  indexWidth: number,
): void {
  m.setU32(nodePtr(batch, node) + L.NODE_ENTRY_BASE, entries.base);
  m.setU32(nodePtr(batch, node) + L.NODE_ENTRY_COUNT, entries.count);
  m.setU32(nodePtr(batch, node) + L.NODE_INDEX_WIDTH, indexWidth);
}

export function readNode(m: Machine, batch: Ptr, node: number): BatchNode {
  const at = nodePtr(batch, node);
  const validity = m.u32(at + L.NODE_VALIDITY);
  return {
    length: m.u32(at + L.NODE_LENGTH),
    nulls: m.u32(at + L.NODE_NULLS),
    validity: validity && batch + validity,
    main: batch + m.u32(at + L.NODE_MAIN),
    mainBytes: m.u32(at + L.NODE_MAIN_BYTES),
    data: batch + m.u32(at + L.NODE_DATA),
    dataBytes: m.u32(at + L.NODE_DATA_BYTES),
  };
}

export function isValid(m: Machine, node: BatchNode, index: number): boolean {
  if (node.validity === 0) return node.nulls === 0;
  return ((m.view.getUint8(node.validity + (index >>> 3)) >> (index & 7)) & 1) === 1;
}

/** Sets `hasNulls` for each node in which the batch has a null. */
export function markNulls(m: Machine, batch: Ptr, hasNulls: Uint8Array): void {
  for (let node = 0; node < hasNulls.length; node++) {
    if (m.u32(nodePtr(batch, node) + L.NODE_NULLS) > 0) hasNulls[node] = 1;
  }
}
