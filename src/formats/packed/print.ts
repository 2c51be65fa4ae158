// Prints numbers as JSON has them, and finds those that it lacks.

import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { type Region, bytesIn } from "../../workers/region.js";

/** The longest number, such as -0.0000012345678901234567, and its separator. */
export const MOST_BYTES_PER_VALUE = 26;

export interface Printing {
  values: Ptr;
  count: number;
  kind: string;
  width: number;
  separator: string;
  out: Region;
}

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

function printFloat(value: number): string {
  if (Object.is(value, -0)) return "-0.0";
  // The shortest form pads large integers with zeros, and so would name another integer.
  const padded = Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) < 1e21;
  return String(padded ? BigInt(value) : value);
}

/** Writes finite values, each after the separator. Returns the bytes written. */
export function printValues(wasm: WasmMemory, printing: Printing): number {
  const { values: ptr, count, kind, width, separator, out } = printing;
  const values = wasm.bytes(ptr, count * width);
  const items = [""];
  for (let at = 0; at < values.length; at += width) {
    if (kind === "float") {
      items.push(printFloat(width === 8 ? values.readDoubleLE(at) : values.readFloatLE(at)));
    } else if (kind === "signed") {
      items.push(String(width === 8 ? values.readBigInt64LE(at) : values.readIntLE(at, width)));
    } else {
      items.push(String(width === 8 ? values.readBigUInt64LE(at) : values.readUIntLE(at, width)));
    }
  }
  const text = items.join(separator);
  return bytesIn(wasm, out, 0, text.length).write(text, "latin1");
}
