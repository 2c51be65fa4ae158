// Memory is handed out as regions that know their end. Whatever fills one goes through these
// checks, so that a wrong estimate is an error and never a wrong value.

import type { WasmMemory, Ptr } from "./wasm-memory.js";

export interface Region {
  ptr: Ptr;
  /** Exclusive. */
  end: Ptr;
}

export function sizeOf({ ptr, end }: Region): number {
  return end - ptr;
}

/** The `bytes` from `offset` on, or all that follow it. Throws unless they lie in the region. */
export function partOf(region: Region, offset: number, bytes = sizeOf(region) - offset): Region {
  if (offset >= 0 && bytes >= 0 && offset + bytes <= sizeOf(region)) {
    return { ptr: region.ptr + offset, end: region.ptr + offset + bytes };
  }
  throw new RangeError(`${bytes} bytes at ${offset} overrun a region of ${sizeOf(region)}`);
}

/** As partOf, but a borrowed view. */
export function bytesIn(wasm: WasmMemory, region: Region, offset = 0, bytes?: number): Buffer {
  const part = partOf(region, offset, bytes);
  return wasm.bytes(part.ptr, sizeOf(part));
}
