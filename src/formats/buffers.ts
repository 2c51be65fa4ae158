// One node of a batch as plain bytes, which is how it passes between a batch and a workspace.

import { headerSize, setBuffer, setCounts } from "../table/batch.js";
import * as L from "../table/layout.js";
import { allocateFor } from "../workers/buffers.js";
import { sum } from "../workers/numbers.js";
import type { Moving } from "../workers/protocol.js";
import { type Region, bytesIn } from "../workers/region.js";
import { type Ptr, type WasmMemory, alignUp } from "../workers/wasm-memory.js";
import { copyInto } from "./workspace.js";

export interface Buffers {
  length: number;
  nulls: number;
  validity?: Uint8Array;
  main?: Uint8Array;
  data?: Uint8Array;
}

const FIELDS = [
  ["validity", L.NODE_VALIDITY],
  ["main", L.NODE_MAIN],
  ["data", L.NODE_DATA],
] as const;

export function sizeOfBuffers(buffers: Buffers): number {
  return sum(FIELDS.map(([name]) => alignUp(buffers[name]?.length ?? 0, 8)));
}

/** Copies that may be moved to another thread. They share one buffer. */
export function copiesOf(wasm: WasmMemory, given: Buffers[]): { nodes: Buffers[] } & Moving {
  const all = allocateFor(wasm, sum(given.map(sizeOfBuffers)));
  let used = 0;
  const copy = (bytes: Uint8Array | undefined): Uint8Array | undefined => {
    used += bytes?.length ?? 0;
    return bytes && copyInto(all.subarray(used - bytes.length, used), bytes);
  };
  const nodes = given.map(({ length, nulls, validity, main, data }) => ({
    ...{ length, nulls },
    ...{ validity: copy(validity), main: copy(main), data: copy(data) },
  }));
  return { nodes, moved: [all.buffer] };
}

/** Copies a node into a batch, at the start of `room`, which is then what is left of it. */
export function storeNode(
  wasm: WasmMemory,
  batch: Ptr,
  node: number,
  buffers: Buffers,
  room: Region,
): void {
  setCounts(wasm, batch, node, buffers.length, buffers.nulls);
  for (const [name, field] of FIELDS) {
    const bytes = buffers[name];
    if (!bytes) continue;
    copyInto(bytesIn(wasm, room, 0, bytes.length), bytes);
    setBuffer(wasm, batch, node, field, room.ptr, bytes.length);
    room.ptr += alignUp(bytes.length, 8);
  }
}

/** From the copy of a batch that was gathered for a result. Its views have one buffer. */
export function nodeIn(batch: Uint8Array, node: number, hasViews: boolean): Buffers {
  const view = new DataView(batch.buffer, batch.byteOffset);
  const u32 = (at: number): number => view.getUint32(at, true);
  const bufferAt = (at: number): Uint8Array => batch.subarray(u32(at), u32(at) + u32(at + 4));
  const at = headerSize(node);
  const [length, validity] = [u32(at + L.NODE_LENGTH), u32(at + L.NODE_VALIDITY)];
  return {
    length,
    nulls: u32(at + L.NODE_NULLS),
    validity: validity ? batch.subarray(validity, validity + Math.ceil(length / 8)) : undefined,
    main: bufferAt(at + L.NODE_MAIN),
    data: bufferAt(hasViews ? u32(at + L.NODE_DATA) : at + L.NODE_DATA),
  };
}
