// Verifies a sorted column without sorting it again.

import { crc32 } from "node:zlib";
import type { Keys } from "../datasets.js";

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function dtypeOf(keys: Keys): "float64" | "uint64" {
  return keys instanceof Float64Array ? "float64" : "uint64";
}

/** Borrows `bytes`, which must be aligned, as keys of the same type as `like`. */
export function keysIn(bytes: Uint8Array, like: Keys): Keys {
  const { buffer, byteOffset, length } = bytes;
  if (length % 8 !== 0) throw new Error(`The result has ${length} bytes, which is no whole key`);
  return like instanceof Float64Array
    ? new Float64Array(buffer, byteOffset, length / 8)
    : new BigUint64Array(buffer, byteOffset, length / 8);
}

function mix(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/** A count and a 64-bit sum of hashes: equal for the same keys in any order. */
export class Multiset {
  private count = 0;
  private low = 0;
  private high = 0;

  add(keys: Keys): this {
    const words = new Int32Array(keys.buffer, keys.byteOffset, 2 * keys.length);
    let { low, high } = this;
    for (let at = 0; at < words.length; at += 2) {
      const hash = mix(words[at] ^ mix(words[at + 1]));
      low = (low + hash) | 0;
      high = (high + mix(hash + words[at + 1] + 1)) | 0;
    }
    Object.assign(this, { low, high, count: this.count + keys.length });
    return this;
  }

  assertSameAs(input: Multiset): void {
    if (this.count !== input.count) {
      throw new Error(`The result has ${this.count} keys, and the input ${input.count}`);
    }
    if (this.low !== input.low || this.high !== input.high) {
      throw new Error("The result does not hold the input's keys");
    }
  }
}

export function assertAscending(keys: Keys): void {
  for (let row = 1; row < keys.length; row++) {
    if (!(keys[row - 1] <= keys[row])) throw new Error(`The result is out of order at key ${row}`);
  }
}

/** Checks results for one input. After the first, it is enough that a result has the same CRC. */
export class ColumnCheck {
  private readonly input: Multiset;
  private crc: number | undefined;

  constructor(keys: Keys) {
    this.input = new Multiset().add(keys);
  }

  verify(result: Keys): void {
    const crc = crc32(bytesOf(result));
    if (crc === this.crc) return;
    assertAscending(result);
    new Multiset().add(result).assertSameAs(this.input);
    this.crc = crc;
  }

  /** For a result in another process. One from this process must have been verified before. */
  verifyCrc(crc: number): void {
    if (crc !== this.crc) throw new Error("The result differs from the verified one");
  }
}
