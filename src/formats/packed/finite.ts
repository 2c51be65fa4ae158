import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";

export interface Floats {
  width: number;
  arrays: { ptr: Ptr; count: number }[];
}

/** Whether any of the floats is one that JSON cannot hold. */
export function hasNonFinite({ view }: WasmMemory, { width, arrays }: Floats): boolean {
  for (const { ptr, count } of arrays) {
    for (let at = ptr; at < ptr + count * width; at += width) {
      const value = width === 8 ? view.getFloat64(at, true) : view.getFloat32(at, true);
      if (!Number.isFinite(value)) return true;
    }
  }
  return false;
}

runsOnWorkers(import.meta.url, hasNonFinite);
