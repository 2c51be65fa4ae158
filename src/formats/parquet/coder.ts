// Numbers the distinct values of a column, in the order in which they come. This is most of the work of
// writing Parquet, and takes the library several times as long.

import { randomInt } from "node:crypto";
import { MiB } from "../../spec/limits.js";
import type { Layout } from "../../table/columns.js";
import { alignUp } from "../../workers/wasm-memory.js";
import { type ColumnBatch, buffersOf, isNull } from "./stream.js";
import { boundsOf, sum } from "../../workers/numbers.js";

/** A dictionary pays where a value comes about so many times. */
const LEAST_REPEATS = 4;
export const MAX_DICTIONARY_BYTES = 4 * MiB;
const KEPT_SCRATCH_BYTES = 6 * MiB;
/** With the length that it has in a dictionary's page. */
const STRING_BYTES = 4;
/** Unknown to whoever makes the data, which thus cannot crowd the table. */
const MULTIPLIER = 2 * randomInt(2 ** 29, 2 ** 30) + 1;

export interface Coded {
  /** For each value that is not null. They are borrowed until the thread codes another column. */
  codes: Uint32Array;
  distinct: ColumnBatch;
}

let scratch: ArrayBuffer | undefined;

/** It serves one column after another, since fresh memory would cost more than the work. */
function scratchOf(bytes: number): ArrayBuffer {
  if (bytes > KEPT_SCRATCH_BYTES) return new ArrayBuffer(bytes);
  scratch ??= new ArrayBuffer(KEPT_SCRATCH_BYTES);
  return scratch;
}

function wordsOf({ buffer, byteOffset, length }: Buffer): Int32Array {
  return new Int32Array(buffer, byteOffset, length >>> 2);
}

/** Four bytes, or as many as are `left`. A stream has that much room after its last. */
function wordAt(view: DataView, at: number, left: number): number {
  const word = view.getInt32(at, true);
  return left >= 4 ? word : word & ((1 << (8 * left)) - 1);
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
  /** The first word of each string. */
  private readonly heads: Int32Array;
  /** One more than a value's code, or 0. */
  private readonly slots: Int32Array;
  private readonly shift: number;

  constructor(
    rows: number,
    private readonly most: number,
    bytes: number,
  ) {
    this.shift = Math.clz32(2 * most);
    const sizes = [
      4 * 2 ** (32 - this.shift),
      4 * rows,
      4 * (most + 1),
      4 * most,
      alignUp(bytes, 8),
    ];
    const [memory, starts] = [scratchOf(sum(sizes)), boundsOf(sizes)];
    const [slots, codes, ends, heads, values] = sizes.map((size, at) =>
      Buffer.from(memory, starts[at], size),
    );
    this.slots = wordsOf(slots.fill(0));
    this.codes = new Uint32Array(memory, codes.byteOffset, rows);
    this.ends = wordsOf(ends.fill(0, 0, 4));
    this.heads = wordsOf(heads);
    this.values = values;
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
      while (code >= 0 && (known[code * stride] !== low || known[code * stride + last] !== high)) {
        slot = (slot + 1) & mask;
        code = slots[slot] - 1;
      }
      if (code < 0) {
        if (count === most) return false;
        known[count * stride] = low;
        known[count * stride + last] = high;
        code = count++;
        slots[slot] = count;
      }
      codes[coded++] = code;
    }
    this.coded = coded;
    this.count = count;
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
    const { slots, shift, codes, most, values, ends, heads } = this;
    const view = new DataView(data.buffer, data.byteOffset);
    const mask = slots.length - 1;
    let { coded, count } = this;
    for (let row = 0; row < rows; row++) {
      if (isNull(validity, row)) continue;
      const from = offsets[row * stride];
      const length = offsets[(row + 1) * stride] - from;
      const head = wordAt(view, from, length);
      let hash = mixed(length, head);
      for (let at = 4; at < length; at += 4)
        hash = mixed(hash, wordAt(view, from + at, length - at));
      let slot = Math.imul(hash, MULTIPLIER) >>> shift;
      let code = slots[slot] - 1;
      for (; code >= 0; slot = (slot + 1) & mask, code = slots[slot] - 1) {
        const start = ends[code];
        if (heads[code] !== head || ends[code + 1] - start !== length) continue;
        let at = 4;
        while (at < length && values[start + at] === data[from + at]) at++;
        if (at >= length) break;
      }
      if (code < 0) {
        const end = ends[count] + length;
        if (count === most || end + STRING_BYTES * count > MAX_DICTIONARY_BYTES) return false;
        for (let at = 0, start = ends[count]; at < length; at++)
          values[start + at] = data[from + at];
        heads[count] = head;
        code = count++;
        slots[slot] = count;
        ends[count] = end;
      }
      codes[coded++] = code;
    }
    this.coded = coded;
    this.count = count;
    return true;
  }
}

export function canCode(layout: Layout): boolean {
  return layout.kind === "bytes" || (layout.kind === "fixed" && [4, 8].includes(layout.width));
}

/** Undefined if the values repeat too seldom for a dictionary. */
export function coded(layout: Layout, batches: ColumnBatch[]): Coded | undefined {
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
      body: Buffer.concat([offsets, values.subarray(0, bytes)], offsets.length + alignUp(bytes, 8)),
    },
  };
}
