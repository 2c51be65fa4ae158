// Parquet's hybrid of repeated and bit-packed runs, in which it writes levels and dictionary indices.

import { varint } from "./thrift.js";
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
    for (let [byte, scale] = [128, 1]; byte > 127 && scale < 2 ** 35; scale *= 128) {
      byte = next();
      head += (byte & 127) * scale;
    }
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

/** Whether a whole group from `at` on has one value. */
function repeatsAt(values: Uint32Array, at: number): boolean {
  if (at + GROUP > values.length) return false;
  for (let next = at + GROUP - 1; next > at; next--) if (values[next] !== values[at]) return false;
  return true;
}

/** Packs `length` values, of which those past the end are 0. Returns the end of their bytes. */
function pack(
  values: Uint32Array,
  from: number,
  length: number,
  bits: number,
  out: DataView,
  at: number,
): number {
  // Half a word at a time, so that nothing is shifted out.
  const lowBits = Math.min(bits, 16);
  let pending = 0;
  let filled = 0;
  for (let next = from; next < from + length; next++) {
    const value = next < values.length ? values[next] : 0;
    pending |= (value & 0xffff) << filled;
    filled += lowBits;
    if (bits > 16) {
      out.setUint16(at, pending, true);
      at += 2;
      pending = (pending >>> 16) | ((value >>> 16) << (filled - 16));
      filled += bits - 32;
    }
    // Writing every time costs less than a branch that is taken now and then.
    out.setUint16(at, pending, true);
    at += (filled >>> 4) << 1;
    pending >>>= filled & 16;
    filled &= 15;
  }
  out.setUint16(at, pending, true);
  return at + ((filled + 7) >>> 3);
}

export function writeRuns(values: Uint32Array, bits: number): Buffer {
  const out = Buffer.alloc(Math.ceil(values.length / GROUP) * (bits + 5) + 2);
  const view = new DataView(out.buffer, out.byteOffset, out.length);
  let at = 0;
  for (let from = 0, to; from < values.length; from = to) {
    const isRepeated = repeatsAt(values, from);
    to = from + GROUP;
    if (isRepeated) while (to < values.length && values[to] === values[from]) to++;
    else while (to - from < MAX_PACKED && to < values.length && !repeatsAt(values, to)) to += GROUP;
    const length = to - from;
    for (const byte of varint(isRepeated ? 2 * length : (2 * length) / GROUP + 1)) out[at++] = byte;
    at = pack(values, from, isRepeated ? 1 : length, bits, view, at);
  }
  return out.subarray(0, at);
}
