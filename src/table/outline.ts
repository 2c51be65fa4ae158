// An outline says where a batch's buffers lie in a body of bytes, in Arrow's order. It is all that
// a format need know of layouts: a reader makes one, and a writer is given one.

import { type WasmMemory, type Ptr, alignUp } from "../workers/wasm-memory.js";
import { type Region, bytesIn } from "../workers/region.js";
import { batchBytes, batchRows, headerSize, nodePtr, setBuffer, setCounts } from "./batch.js";
import { BadBatch, type Column, bufferCount, hasValidity } from "./columns.js";
import * as L from "./layout.js";
import type { Shape } from "./shapes.js";
import { sum } from "../workers/numbers.js";

/** Flat lists, since a batch may have many thousands of nodes. */
export interface Outline {
  rows: number;
  /** Two numbers for each node: its length, and its nulls. */
  nodes: number[];
  /** Two numbers for each buffer: its offset in the body, and its size. */
  buffers: number[];
  /** For each node of views, the number of its data buffers. */
  viewBuffers: number[];
}

/** For each node and one more, the number of its first buffer. A validity bitmap comes first. */
export function firstBuffers(nodes: Column[], viewBuffers: number[]): number[] {
  const firsts = [0];
  let [next, views] = [0, 0];
  for (const { layout } of nodes) {
    next += Number(hasValidity(layout)) + bufferCount(layout);
    if (layout.kind === "views") next += viewBuffers[views++];
    firsts.push(next);
  }
  return firsts;
}

/** For `rows` of an outline's rows, about how many values each node has. */
export function lengthsIn({ nodes, rows: all }: Outline, rows = all): (node: number) => number {
  return (node) => Math.ceil(nodes[2 * node] * (rows < all ? rows / all : 1));
}

/** The bytes of a batch that precede its body: the header, and the views' lists of buffers. */
export function prefixSize(shape: Shape, { viewBuffers }: Outline): number {
  return alignUp(headerSize(shape.nodeCount) + 8 * sum(viewBuffers), 64);
}

function mayOverlap(buffers: number[]): boolean {
  for (let at = 0, end = 0; at < buffers.length; at += 2) {
    if (buffers[at + 1] === 0) continue;
    if (buffers[at] < end) return true;
    end = buffers[at] + buffers[at + 1];
  }
  return false;
}

/** Writes the header of a batch whose body is in place, and holds all the outline's buffers. */
export function adoptBody(wasm: WasmMemory, region: Region, shape: Shape, outline: Outline): void {
  const { nodes, buffers } = outline;
  const [batch, prefix] = [region.ptr, prefixSize(shape, outline)];
  bytesIn(wasm, region, 0, prefix).fill(0);
  wasm.setU32(batch + L.BATCH_ROWS, outline.rows);
  wasm.setU32(batch + L.BATCH_OVERLAPS, Number(mayOverlap(buffers)));
  const set = (node: number, field: number, buffer: number): void => {
    const ptr = batch + prefix + buffers[2 * buffer];
    setBuffer(wasm, batch, node, field, ptr, buffers[2 * buffer + 1]);
  };

  const firsts = firstBuffers(shape.nodes, outline.viewBuffers);
  let list = batch + headerSize(shape.nodeCount);
  for (const { name, layout, node } of shape.nodes) {
    const length = nodes[2 * node];
    const nulls = nodes[2 * node + 1];
    const end = firsts[node + 1];
    let next = firsts[node];
    setCounts(wasm, batch, node, length, nulls);
    if (hasValidity(layout) && nulls > 0) {
      if (8 * buffers[2 * next + 1] < length) {
        throw new BadBatch(
          `column ${JSON.stringify(name)} has a validity bitmap too short for its values`,
        );
      }
      set(node, L.NODE_VALIDITY, next);
    }
    if (hasValidity(layout)) next++;
    if (next < end) set(node, L.NODE_MAIN, next++);
    if (layout.kind !== "views") {
      if (next < end) set(node, L.NODE_DATA, next);
      continue;
    }
    setBuffer(wasm, batch, node, L.NODE_DATA, list, 8 * (end - next));
    for (; next < end; next++, list += 8) {
      wasm.setU32(list, prefix + buffers[2 * next]);
      wasm.setU32(list + 4, buffers[2 * next + 1]);
    }
  }
}

/** A batch that was gathered for a result is a body as it lies. That is borrowed. */
export function outlineOf(
  wasm: WasmMemory,
  batch: Ptr,
  nodes: Column[],
): { outline: Outline; body: Buffer } {
  const outline: Outline = {
    rows: batchRows(wasm, batch),
    nodes: [],
    buffers: [],
    viewBuffers: [],
  };
  const start = headerSize(nodes.length);
  let end = 0;
  const add = (offset: number, bytes: number): void => {
    outline.buffers.push(bytes > 0 ? offset - start : end, bytes);
    if (bytes > 0) end = alignUp(offset - start + bytes, 8);
  };
  for (const { layout, node } of nodes) {
    const at = nodePtr(batch, node);
    const length = wasm.u32(at + L.NODE_LENGTH);
    const validity = wasm.u32(at + L.NODE_VALIDITY);
    const data = wasm.u32(at + L.NODE_DATA);
    const count = bufferCount(layout);
    outline.nodes.push(length, wasm.u32(at + L.NODE_NULLS));
    if (hasValidity(layout)) add(validity, validity && Math.ceil(length / 8));
    if (count > 0) add(wasm.u32(at + L.NODE_MAIN), wasm.u32(at + L.NODE_MAIN_BYTES));
    if (count > 1) add(data, wasm.u32(at + L.NODE_DATA_BYTES));
    if (layout.kind !== "views") continue;
    add(wasm.u32(batch + data), wasm.u32(batch + data + 4));
    outline.viewBuffers.push(1);
  }
  return { outline, body: wasm.bytes(batch + start, batchBytes(wasm, batch) - start) };
}
