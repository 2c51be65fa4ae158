// Restates a dictionary of views with offsets, which is how the library can write it.

import { isValid, readNode } from "../../table/batch.js";
import { INLINE_VIEW_BYTES } from "../../table/layout.js";
import { type WasmMemory, type Ptr, alignUp } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { batchHead } from "../arrow/message-writer.js";

/** A view has its length, and then either the string, or a prefix, a buffer and an offset. */
const [VIEW_BYTES, INLINE_AT, OFFSET_AT] = [16, 4, 12];

/** Gives the message of a gathered dictionary, whose strings are in one buffer. */
export function withOffsets(
  wasm: WasmMemory,
  { batch, id }: { batch: Ptr; id: bigint },
): Uint8Array {
  const node = readNode(wasm, batch, 0);
  const { length: rows, nulls } = node;
  const lengthAt = (row: number): number =>
    isValid(wasm, node, row) ? wasm.u32(node.main + VIEW_BYTES * row) : 0;
  let bytes = 0;
  for (let row = 0; row < rows; row++) bytes += lengthAt(row);
  const bitmap = node.validity && Math.ceil(rows / 8);
  const offsets = alignUp(bitmap, 8);
  const data = offsets + 8 * (rows + 1);
  const body = Buffer.alloc(alignUp(data + bytes, 8));
  body.set(wasm.bytes(node.validity, bitmap));
  for (let row = 0, end = 0; row < rows; row++) {
    const [view, length] = [node.main + VIEW_BYTES * row, lengthAt(row)];
    const from =
      length > INLINE_VIEW_BYTES
        ? batch + wasm.u32(node.data) + wasm.u32(view + OFFSET_AT)
        : view + INLINE_AT;
    body.set(wasm.bytes(from, length), data + end);
    end += length;
    body.writeUInt32LE(end, offsets + 8 * (row + 1));
  }
  const buffers = [0, bitmap, offsets, data - offsets, data, bytes];
  return Buffer.concat([
    batchHead({ rows, nodes: [rows, nulls], buffers, viewBuffers: [] }, body.length, id),
    body,
  ]);
}

runsOnWorkers(import.meta.url, withOffsets);
