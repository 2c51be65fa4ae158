// Checks a node of views in time that follows the bytes it holds, however often they are named.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type BatchNode, isValid, nodePtr, readNode } from "./batch.js";
import { INLINE_VIEW_BYTES, NODE_SHARED_BYTES } from "./layout.js";

/** Views that name their buffers more often than this, on average, share them. */
const SHARED_FACTOR = 2;
/** A view's text is read up to the next multiple of this. The rest is looked up. */
const STRIDE_BYTES = 64;

/** A buffer that has been scanned for bytes that belong to no character of UTF-8. */
class ScannedText {
  /** For each stride, the first such byte from its start on, or the buffer's length. */
  private readonly nextBad: Uint32Array;

  constructor(
    private readonly wasm: WasmMemory,
    private readonly ptr: Ptr,
    private readonly length: number,
  ) {
    this.nextBad = new Uint32Array(Math.floor(length / STRIDE_BYTES) + 1);
    for (let at = 0, stride = 0; stride < this.nextBad.length; at++) {
      at += wasm.kernel.validTextBytes(ptr + at, length - at);
      while (stride * STRIDE_BYTES <= at) this.nextBad[stride++] = at;
    }
  }

  isText(start: number, end: number): boolean {
    const stride = Math.floor(start / STRIDE_BYTES) + 1;
    let cut = Math.min(end, stride * STRIDE_BYTES);
    for (let left = 3; left > 0 && cut < end && this.continues(cut); left--) cut++;
    if (this.wasm.kernel.validTextBytes(this.ptr + start, cut - start) < cut - start) return false;
    if (cut === end) return true;
    // From a character's first byte on, the view is read just as the whole buffer was.
    const bad = this.nextBad[stride];
    return bad === end || (bad > end && !this.continues(end));
  }

  private continues(at: number): boolean {
    return (this.wasm.view.getUint8(this.ptr + at) & 0xc0) === 0x80;
  }
}

function findBadSharedText(wasm: WasmMemory, batch: Ptr, node: BatchNode): number {
  const scanned: (ScannedText | undefined)[] = [];
  for (let i = 0, view = node.main; i < node.length; i++, view += 16) {
    const length = wasm.u32(view);
    if (!isValid(wasm, node, i)) continue;
    if (length <= INLINE_VIEW_BYTES) {
      if (wasm.kernel.validTextBytes(view + 4, length) < length) return i;
      continue;
    }
    const [buffer, start] = [wasm.u32(view + 8), wasm.u32(view + 12)];
    const listed = node.data + 8 * buffer;
    scanned[buffer] ??= new ScannedText(wasm, batch + wasm.u32(listed), wasm.u32(listed + 4));
    if (!scanned[buffer].isText(start, start + length)) return i;
  }
  return -1;
}

/** The index of the first bad view, or -1. Marks the node if its views share their bytes. */
export function findBadView(wasm: WasmMemory, batch: Ptr, index: number, text: boolean): number {
  const named = wasm.kernel.measureViews(batch, index);
  if (named < 0) return -1 - named;
  const node = readNode(wasm, batch, index);
  let held = 0;
  for (let at = 4; at < node.dataBytes; at += 8) held += wasm.u32(node.data + at);
  const shared = named > SHARED_FACTOR * held;
  if (shared) wasm.setU32(nodePtr(batch, index) + NODE_SHARED_BYTES, held);
  if (!text) return -1;
  return shared ? findBadSharedText(wasm, batch, node) : wasm.kernel.findBadViewText(batch, index);
}
