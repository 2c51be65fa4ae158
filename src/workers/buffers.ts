/// <reference lib="es2024.arraybuffer" />

import { CROWDED_FLAG } from "./layout.js";
import type { WasmMemory } from "./wasm-memory.js";

/** The heaps keep little of smaller buffers, which are not worth a system call. */
export const LEAST_MAPPED_BYTES = 2 ** 18;

/** The same memory as a Buffer. */
export function bufferOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/**
 * Uncleared bytes for a job, which may move to another thread. glibc keeps freed blocks in a heap
 * for each thread, which saves page faults, but no other job's arena can have that memory. So a
 * crowded job gets a resizable buffer, which is a mapping of its own and leaves when it is freed.
 */
export function allocateFor(wasm: WasmMemory, bytes: number): Buffer<ArrayBuffer> {
  if (bytes < LEAST_MAPPED_BYTES || !wasm.u32(CROWDED_FLAG)) return Buffer.allocUnsafeSlow(bytes);
  return Buffer.from(new ArrayBuffer(bytes, { maxByteLength: bytes }), 0, bytes);
}
