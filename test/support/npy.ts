// NumPy's .npy format, written and read without the server's code.

import { expect } from "vitest";
import { bytesOf } from "./columns.js";

const MAGIC = Buffer.from("\x93NUMPY", "latin1");

/** Such as "f8" for "float64". */
export function codeOf(dtype) {
  return dtype[0] + Number(/\d+/.exec(dtype)[0]) / 8;
}

/** The bytes of `values` in the other byte order. */
export function swapped(values, width = values.BYTES_PER_ELEMENT) {
  const bytes = Buffer.from(bytesOf(values));
  return width === 1 ? bytes : bytes[`swap${8 * width}`]();
}

export function writeNpy(values, descr, { shape = `(${values.length},)`, version = 1 } = {}) {
  const literal = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${shape}, }`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  const lead = MAGIC.length + 2 + length.length;
  const header = `${literal.padEnd(Math.ceil((lead + literal.length + 1) / 64) * 64 - lead - 1)}\n`;
  length.writeUInt16LE(header.length);
  const data = descr.startsWith(">") ? swapped(values) : bytesOf(values);
  return Buffer.concat([MAGIC, Buffer.of(version, 0), length, Buffer.from(header), data]);
}

/** The header's dtype and count, and the values in little-endian bytes. */
export function readNpy(bytes) {
  expect(bytes.subarray(0, 8)).toEqual(Buffer.concat([MAGIC, Buffer.of(1, 0)]));
  const start = 10 + bytes.readUInt16LE(8);
  const pattern = /^\{'descr': '(.+)', 'fortran_order': False, 'shape': \((\d+),\), \} *\n$/;
  const [, descr, count] = pattern.exec(bytes.toString("latin1", 10, start));
  const [data, width] = [bytes.subarray(start), Number(descr[2])];
  expect(data.length).toBe(count * width);
  return { descr, data: descr.startsWith(">") ? swapped(data, width) : data };
}
