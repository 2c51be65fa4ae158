// The bytes of a Parquet file: those of an upload as a worker reads them, and the frame of any file.

import { readSync } from "node:fs";
import { type Struct, readStruct, writeStruct } from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import type { Range } from "../../workers/scheduling.js";
import type { Place } from "../../io/byte-source.js";
import { damaged } from "./faults.js";

export const MAGIC = Buffer.from("PAR1");
/** The footer's length, and the magic. */
export const TRAIL_BYTES = 8;

/** Reads a range to the start of `target`, if one is given. Otherwise the bytes may be borrowed. */
export type Read = (range: Range, target?: Buffer) => Buffer;

export function readerOf(wasm: WasmMemory, place: Place): Read {
  return ({ from, to }, target) => {
    if (from < 0 || to < from || to > place.size) throw damaged("an offset lies outside it");
    if ("ptr" in place) {
      const bytes = wasm.bytes(place.ptr + from, to - from);
      return target ? target.subarray(0, bytes.copy(target)) : bytes;
    }
    const bytes = target?.subarray(0, to - from) ?? Buffer.allocUnsafeSlow(to - from);
    for (let done = 0, count; done < bytes.length; done += count) {
      count = readSync(place.fd, bytes, done, bytes.length - done, place.offset + from + done);
      if (count === 0)
        throw new RangeError("A temporary file is shorter than what was written to it");
    }
    return bytes;
  };
}

/** What follows a file's last page. */
export function endingOf(footer: Struct): Buffer {
  const encoded = writeStruct(footer);
  return Buffer.concat([encoded, new Uint8Array(Uint32Array.of(encoded.length).buffer), MAGIC]);
}

/** Where the footer of a file lies, from its size and its last bytes. */
export function footerRange(size: number, tail: Buffer): Range {
  const to = size - TRAIL_BYTES;
  return { from: to - tail.readUInt32LE(tail.length - TRAIL_BYTES), to };
}

export function readerOver(bytes: Uint8Array): Read {
  return ({ from, to }) => Buffer.from(bytes.buffer, bytes.byteOffset + from, to - from);
}

/** The footer of a file that the library has written. */
export function footerIn(file: Uint8Array): Struct {
  const read = readerOver(file);
  return readStruct(read(footerRange(file.length, read({ from: 0, to: file.length }))));
}
