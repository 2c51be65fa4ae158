// Parquet's hybrid of repeated and bit-packed runs, in which it writes levels and dictionary indices.

import { varint } from "../../thrift.js";
import { damaged } from "./faults.js";

/** Values are packed so many at a time. */
const GROUP = 8;
/** Other writers end a packed run here, and some readers count on that. */
const MAX_PACKED = 63 * GROUP;

export function bitsFor(highest: number): number {
  return 32 - Math.clz32(highest);
}

/** Tells `visit` of the first `count` values, with how often each is repeated. */
export function readRuns(
  bytes: Buffer,
  bits: number,
  count: number,
  visit: (value: number, times: number) => void,
): void {
  let at = 0;
  const next = (): number => {
    if (at >= bytes.length) throw damaged("a page has fewer values than it states");
    return bytes[at++];
  };
  const range = 2 ** bits;
  while (count > 0) {
    let head = 0;
    for (let [byte, scale] = [128, 1]; byte > 127 && scale < 2 ** 35; scale *= 128)
      head += ((byte = next()) & 127) * scale;
    const length = Math.min(count, Math.floor(head / 2) * (head % 2 ? GROUP : 1));
    // The bits that have been read and not used, and two to the power of their number.
    let [pending, scale] = [0, 1];
    for (let done = 0; done < (head % 2 ? length : 1); done++) {
      for (; scale < range; scale *= 256) pending += next() * scale;
      const rest = Math.floor(pending / range);
      if (length > 0) visit(pending - rest * range, head % 2 ? 1 : length);
      [pending, scale] = [rest, scale / range];
    }
    count -= length;
  }
}

export function writeRuns(values: Uint32Array, bits: number): Buffer {
  const out = Buffer.alloc(Math.ceil(values.length / GROUP) * (bits + 5));
  const range = 2 ** bits;
  const repeatsAt = (from: number): number => {
    let to = from;
    while (to < values.length && values[to] === values[from]) to++;
    return to - from;
  };
  let at = 0;
  for (let from = 0, length; from < values.length; from += length) {
    const isRepeated = (length = repeatsAt(from)) >= GROUP;
    if (!isRepeated) {
      length = GROUP;
      while (
        length < MAX_PACKED &&
        from + length < values.length &&
        repeatsAt(from + length) < GROUP
      )
        length += GROUP;
    }
    for (const byte of varint(isRepeated ? 2 * length : (2 * length) / GROUP + 1)) out[at++] = byte;
    let [pending, scale] = [0, 1];
    for (let done = 0; done < (isRepeated ? 1 : length); done++) {
      pending += (from + done < values.length ? values[from + done] : 0) * scale;
      for (scale *= range; scale >= 256; scale /= 256) {
        out[at++] = pending;
        pending = Math.floor(pending / 256);
      }
    }
    if (scale > 1) out[at++] = pending;
  }
  return out.subarray(0, at);
}
