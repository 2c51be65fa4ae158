// Gives views that were cut out of a batch in a file the strings that they name.

import { type BatchNode, isValid, readNode } from "./batch.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { BadBatch } from "./columns.js";
import type { Extent, SpooledBody } from "./spooled-body.js";
import { INLINE_VIEW_BYTES, NODE_DATA } from "./layout.js";
import type { Slot } from "./slot.js";

function forEachLongView(
  wasm: WasmMemory,
  node: BatchNode,
  visit: (view: Ptr, length: number, buffer: number) => void,
): void {
  for (let i = 0, view = node.main; i < node.length; i++, view += 16) {
    const length = wasm.u32(view);
    if (length > INLINE_VIEW_BYTES && isValid(wasm, node, i))
      visit(view, length, wasm.u32(view + 8));
  }
}

/** A buffer that the views name more than once over is copied whole, so its bytes stay shared. */
export function copyViewData(slot: Slot, file: SpooledBody, node: number, buffers: Extent[]): void {
  const { wasm } = slot;
  const views = readNode(wasm, slot.batch, node);
  const named = new Map<number, number>();
  forEachLongView(wasm, views, (_, length, buffer) => {
    if (!(length <= buffers[buffer]?.length)) throw new BadBatch("a view is out of range");
    named.set(buffer, (named.get(buffer) ?? 0) + length);
  });
  const whole = [...named].filter(([buffer, bytes]) => bytes > buffers[buffer].length);
  const numbers = new Map(whole.map(([buffer], at) => [buffer, at + 1]));

  const list = slot.reserve(8 * (whole.length + 1));
  slot.commit(node, NODE_DATA, 8 * (whole.length + 1));
  const finish = (number: number, bytes: number): void => {
    wasm.setU32(list + 8 * number, slot.top - slot.batch);
    wasm.setU32(list + 8 * number + 4, bytes);
    slot.advance(bytes);
  };
  for (const [buffer, number] of numbers) {
    const { length } = buffers[buffer];
    file.read(buffers[buffer], 0, wasm.bytes(slot.reserve(length), length));
    finish(number, length);
  }

  let used = 0;
  slot.reserve(used);
  forEachLongView(wasm, views, (view, length, buffer) => {
    wasm.setU32(view + 8, numbers.get(buffer) ?? 0);
    if (numbers.has(buffer)) return;
    const target = wasm.bytes(slot.reserve(used + length) + used, length);
    file.read(buffers[buffer], wasm.u32(view + 12), target);
    wasm.setU32(view + 12, used);
    used += length;
  });
  finish(0, used);
}
