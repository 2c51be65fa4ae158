// Finds the buffers of an array that the library has decoded, through Arrow's C data interface.

import { type Column, bufferSizes, hasValidity } from "../../table/columns.js";
import type { Outline } from "../../table/outline.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { Range } from "../../workers/scheduling.js";

/** The fields of ArrowArray, where an address has 32 bits. */
const ARRAY = { length: 0, nulls: 8, offset: 16, buffers: 40, children: 44, dictionary: 48 };

/** A batch whose buffers are still in the library's memory. */
export class Arrays {
  readonly outline: Outline;
  bytes = 0;
  private readonly buffers: Range[] = [];

  constructor(rows: number) {
    this.outline = { rows, nodes: [], buffers: [], viewBuffers: [] };
  }

  /** Adds a column with all that it holds. `onDictionary` hears where a dictionary's values are. */
  add(
    memory: DataView,
    array: number,
    { layout, children }: Column,
    onDictionary: (id: number, array: number) => void,
  ): void {
    const u32 = (at: number): number => memory.getUint32(at, true);
    const bufferAt = (index: number): number => u32(u32(array + ARRAY.buffers) + 4 * index);
    if (u32(array + ARRAY.offset) !== 0) throw new RangeError("The library gave a sliced array");
    const length = lengthOf(memory, array);
    const nulls = layout.kind === "null" ? length : u32(array + ARRAY.nulls);
    this.outline.nodes.push(length, nulls);
    if (hasValidity(layout)) this.addBuffer(bufferAt(0), nulls > 0 ? Math.ceil(length / 8) : 0);
    const [mainBytes] = bufferSizes(layout, length);
    if (!["null", "struct", "fixedList"].includes(layout.kind))
      this.addBuffer(bufferAt(1), mainBytes);
    if (layout.kind === "bytes")
      this.addBuffer(bufferAt(2), u32(bufferAt(1) + length * layout.offsetWidth));
    if (layout.kind === "dictionary") onDictionary(layout.id, u32(array + ARRAY.dictionary));
    children.forEach((child, at) =>
      this.add(memory, childOf(memory, array, at), child, onDictionary),
    );
  }

  /** The body that the outline describes. */
  copy(memory: ArrayBuffer): Uint8Array<ArrayBuffer> {
    const body = Buffer.allocUnsafeSlow(this.bytes);
    this.buffers.forEach(({ from, to }, index) => {
      const at = this.outline.buffers[2 * index];
      body.set(new Uint8Array(memory, from, to - from), at);
      body.fill(0, at + to - from, at + alignUp(to - from, 8));
    });
    return body;
  }

  private addBuffer(from: number, bytes: number): void {
    this.buffers.push({ from, to: from + bytes });
    this.outline.buffers.push(this.bytes, bytes);
    this.bytes += alignUp(bytes, 8);
  }
}

export function lengthOf(memory: DataView, array: number): number {
  return memory.getUint32(array + ARRAY.length, true);
}

export function childOf(memory: DataView, array: number, index: number): number {
  return memory.getUint32(memory.getUint32(array + ARRAY.children, true) + 4 * index, true);
}
