// Numbers the distinct values of a column, in the order in which they come. This is most of the work of
// writing Parquet, and takes the library several times as long.

import { randomInt } from "node:crypto";
import { MiB } from "../../limits.js";
import type { Layout } from "../../table/columns.js";
import { alignUp } from "../../workers/heap.js";
import { type Batch, buffersOf, isNull } from "./stream.js";

/** A dictionary pays where a value comes about so many times. */
const LEAST_REPEATS = 4;
export const MAX_DICTIONARY_BYTES = 4 * MiB;
/** With the length that it has in a dictionary's page. */
const STRING_BYTES = 4;
/** Unknown to whoever makes the data, which thus cannot crowd the table. */
const MULTIPLIER = 2 * randomInt(2 ** 29, 2 ** 30) + 1;

export interface Coded {
  /** For each value that is not null. */
  codes: Uint32Array;
  distinct: Batch;
}

function wordsOf({ buffer, byteOffset, length }: Buffer): Int32Array {
  return new Int32Array(buffer, byteOffset, length >>> 2);
}

function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, MULTIPLIER);
  return product ^ (product >>> 15);
}

/** A hash table with open addressing. Each `add` returns false once there are too many values. */
class Coder {
  readonly codes: Uint32Array;
  coded = 0;
  count = 0;
  /** The distinct values, end to end, and where each string ends. */
  readonly values: Buffer;
  readonly ends: Int32Array;
  /** One more than a value's code, or 0. */
  private readonly slots: Int32Array;
  private readonly shift: number;

  constructor(
    rows: number,
    private readonly most: number,
    bytes: number,
  ) {
    this.shift = Math.clz32(2 * most);
    this.slots = new Int32Array(2 ** (32 - this.shift));
    this.codes = new Uint32Array(rows);
    this.values = Buffer.alloc(alignUp(bytes, 8));
    this.ends = new Int32Array(most + 1);
  }

  /** Values of one or two words. */
  addNumbers(rows: number, validity: Buffer, words: Int32Array, stride: number): boolean {
    const { slots, shift, codes, most } = this;
    const known = wordsOf(this.values);
    const [mask, last] = [slots.length - 1, stride - 1];
    let { coded, count } = this;
    for (let row = 0; row < rows; row++) {
      if (isNull(validity, row)) continue;
      const low = words[row * stride];
      const high = words[row * stride + last];
      let slot = Math.imul(mixed(0, low) + high, MULTIPLIER) >>> shift;
      let code = slots[slot] - 1;
      while (code >= 0 && (known[code * stride] !== low || known[code * stride + last] !== high))
        code = slots[(slot = (slot + 1) & mask)] - 1;
      if (code < 0) {
        if (count === most) return false;
        known[count * stride] = low;
        known[count * stride + last] = high;
        slots[slot] = (code = count++) + 1;
      }
      codes[coded++] = code;
    }
    [this.coded, this.count] = [coded, count];
    return true;
  }

  /** `stride` is the words of an offset. */
  addStrings(
    rows: number,
    validity: Buffer,
    offsets: Int32Array,
    stride: number,
    data: Buffer,
  ): boolean {
    const { slots, shift, codes, most, values, ends } = this;
    const mask = slots.length - 1;
    let { coded, count } = this;
    for (let row = 0; row < rows; row++) {
      if (isNull(validity, row)) continue;
      const from = offsets[row * stride];
      const length = offsets[(row + 1) * stride] - from;
      let hash = length;
      for (let at = 0; at < length; at++)
        hash = Math.imul(hash + data[from + at], MULTIPLIER) ^ (hash >>> 13);
      let slot = Math.imul(hash, MULTIPLIER) >>> shift;
      let code = slots[slot] - 1;
      for (; code >= 0; code = slots[(slot = (slot + 1) & mask)] - 1) {
        const start = ends[code];
        if (ends[code + 1] - start !== length) continue;
        let at = 0;
        while (at < length && values[start + at] === data[from + at]) at++;
        if (at === length) break;
      }
      if (code < 0) {
        const end = ends[count] + length;
        if (count === most || end + STRING_BYTES * count > MAX_DICTIONARY_BYTES) return false;
        for (let at = 0, start = ends[count]; at < length; at++)
          values[start + at] = data[from + at];
        slots[slot] = (code = count++) + 1;
        ends[count] = end;
      }
      codes[coded++] = code;
    }
    [this.coded, this.count] = [coded, count];
    return true;
  }
}

export function canCode(layout: Layout): boolean {
  return layout.kind === "bytes" || (layout.kind === "fixed" && [4, 8].includes(layout.width));
}

/** Undefined if the values repeat too seldom for a dictionary. */
export function coded(layout: Layout, batches: Batch[]): Coded | undefined {
  const width =
    layout.kind === "bytes" ? layout.offsetWidth : layout.kind === "fixed" ? layout.width : 0;
  const isStrings = layout.kind === "bytes";
  const rows = batches.reduce((sum, { outline }) => sum + outline.rows, 0);
  const most = Math.ceil(Math.min(rows / LEAST_REPEATS, MAX_DICTIONARY_BYTES / 8));
  const dataBytes = batches.reduce((sum, batch) => sum + buffersOf(batch)[2].length, 0);
  const coder = new Coder(
    rows,
    most,
    isStrings ? Math.min(dataBytes, MAX_DICTIONARY_BYTES) : most * width,
  );
  for (const batch of batches) {
    const [validity, main, data] = buffersOf(batch);
    const [length, words] = [batch.outline.rows, wordsOf(main)];
    const fits = isStrings
      ? coder.addStrings(length, validity, words, width / 4, data)
      : coder.addNumbers(length, validity, words, width / 4);
    if (!fits) return undefined;
  }

  const { count, ends, values } = coder;
  const offsets = Buffer.alloc(isStrings ? alignUp((count + 1) * width, 8) : 0);
  for (let code = 0; isStrings && code <= count; code++)
    offsets.writeInt32LE(ends[code], code * width);
  const bytes = isStrings ? ends[count] : count * width;
  const buffers = [0, 0, ...(isStrings ? [0, (count + 1) * width] : []), offsets.length, bytes];
  return {
    codes: coder.codes.subarray(0, coder.coded),
    distinct: {
      outline: { rows: count, nodes: [count, 0], buffers, viewBuffers: [] },
      body: Buffer.concat([offsets, values.subarray(0, alignUp(bytes, 8))]),
    },
  };
}
