// Parquet's hybrid of run lengths and bit packing.

import { describe, expect, test } from "vitest";
import { readRuns, writeRuns } from "#ogive/formats/parquet/runs.js";

const scatter = (row) => Math.imul(row + 1, 0x9e3779b1) >>> 0;

describe("runs of codes", () => {
  test("are spelt as in the specification's example", () => {
    const packed = writeRuns(Uint32Array.of(0, 1, 2, 3, 4, 5, 6, 7), 3);
    expect([...packed]).toEqual([3, 0b10001000, 0b11000110, 0b11111010]);
  });

  test.each([1, 7, 8, 15, 16, 17, 20, 24])("of %i bits are packed bit by bit", (bits) => {
    const values = Uint32Array.from({ length: 64 }, (_, at) => (scatter(at) ^ at) >>> (32 - bits));
    values.forEach((value, at) => (values[at] = (value & ~1) | (at & 1)));
    const whole = values.reduceRight((sum, value) => (sum << BigInt(bits)) | BigInt(value), 0n);
    const expected = Buffer.from(whole.toString(16).padStart(16 * bits, "0"), "hex").reverse();
    expect([...writeRuns(values, bits)]).toEqual([17, ...expected]);
  });

  test("that repeat are read back", () => {
    const values = Uint32Array.from({ length: 999 }, (_, at) =>
      at % 100 < 40 ? 5 : scatter(at) % 7,
    );
    const read = [];
    readRuns(writeRuns(values, 3), 3, values.length, (value, times) =>
      read.push(...Array(times).fill(value)),
    );
    expect(read).toEqual([...values]);
  });
});
