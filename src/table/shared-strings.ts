// A join leaves many views on few strings, and each batch brings its own copy of those. Such
// buffers move to one place for the whole job, where equal ones become one. Rows then spill
// without their strings, and a batch of the result carries them once.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { SHARED_STRINGS } from "../workers/layout.js";
import { type Region, bytesIn, sizeOf } from "../workers/region.js";
import { isValid, nodePtr, readNode } from "./batch.js";
import * as L from "./layout.js";
import { ROWS, shapeAt } from "./shapes.js";

export interface Sharing {
  batches: Ptr[];
  /** Holds the buffers so far, end to end, and has room for more. */
  region: Region;
  /** Where each of them ends in it. */
  ends: number[];
}

/** Each new buffer is compared with the others of its size, so their number is bounded. */
const MAX_BUFFERS = 1024;

/** The offset of a copy of `bytes` among the shared strings. Undefined if there is no room. */
function placeOf(wasm: WasmMemory, { region, ends }: Sharing, bytes: Buffer): number | undefined {
  let start = 0;
  for (const end of ends) {
    if (end - start === bytes.length && bytes.equals(bytesIn(wasm, region, start, end - start))) {
      return start;
    }
    start = end;
  }
  if (ends.length === MAX_BUFFERS || start + bytes.length > sizeOf(region)) return undefined;
  bytesIn(wasm, region, start, bytes.length).set(bytes);
  ends.push(start + bytes.length);
  return start;
}

function shareNode(wasm: WasmMemory, sharing: Sharing, batch: Ptr, index: number): void {
  const node = readNode(wasm, batch, index);
  const places = new Map<number, number | undefined>();
  for (let i = 0, view = node.main; i < node.length; i++, view += 16) {
    if (wasm.u32(view) <= L.INLINE_VIEW_BYTES || !isValid(wasm, node, i)) continue;
    const buffer = wasm.u32(view + 8);
    if (!places.has(buffer)) {
      const listed = node.data + 8 * buffer;
      const bytes = wasm.bytes(batch + wasm.u32(listed), wasm.u32(listed + 4));
      places.set(buffer, placeOf(wasm, sharing, bytes));
      const vacated = places.get(buffer) === undefined ? 0 : bytes.length;
      wasm.setU32(batch + L.BATCH_VACATED, wasm.u32(batch + L.BATCH_VACATED) + vacated);
    }
    const place = places.get(buffer);
    if (place === undefined) continue;
    wasm.setU32(view + 8, L.SHARED_BUFFER);
    wasm.setU32(view + 12, place + wasm.u32(view + 12));
  }
  wasm.setU32(nodePtr(batch, index) + L.NODE_SHARED_BYTES, 0);
}

/** Moves the shared buffers of checked batches, as far as they fit. Returns the new `ends`. */
export function shareStrings(wasm: WasmMemory, sharing: Sharing): number[] {
  const views = shapeAt(wasm, ROWS).nodes.filter(({ layout }) => layout.kind === "views");
  for (const batch of sharing.batches) {
    if (wasm.u32(batch + L.BATCH_OVERLAPS)) continue;
    for (const { node } of views) {
      if (wasm.u32(nodePtr(batch, node) + L.NODE_SHARED_BYTES))
        shareNode(wasm, sharing, batch, node);
    }
  }
  return sharing.ends;
}

/** Call whenever they have moved. */
export function locateSharedStrings(wasm: WasmMemory, { ptr }: Region): void {
  wasm.setU32(SHARED_STRINGS, ptr);
}
