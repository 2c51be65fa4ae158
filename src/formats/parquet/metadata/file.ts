// The bytes of an upload, as a worker reads them.

import { readSync } from "node:fs";
import type { Place } from "../../../io/byte-source.js";
import { borrowFile } from "../../../io/disk/versions.js";
import { allocateFor } from "../../../workers/buffers.js";
import type { Range } from "../../../workers/scheduling.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { damaged } from "./faults.js";

export const MAGIC = Buffer.from("PAR1");

/** The bytes may be borrowed. */
export type Read = (range: Range) => Buffer;

export function readerOf(wasm: WasmMemory, place: Place): Read {
  return ({ from, to }) => {
    if (from < 0 || to < from || to > place.size) throw damaged("an offset lies outside it");
    if ("ptr" in place) return wasm.bytes(place.ptr + from, to - from);
    const bytes = allocateFor(wasm, to - from);
    const { fd, offset } = "path" in place ? { fd: borrowFile(place), offset: 0 } : place;
    for (let done = 0, count; done < bytes.length; done += count) {
      count = readSync(fd, bytes, done, bytes.length - done, offset + from + done);
      if (count === 0) throw new RangeError("A file is shorter than it was");
    }
    return bytes;
  };
}
