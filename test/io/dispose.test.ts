import { expect, test } from "vitest";
import { dispose } from "#ogive/io/dispose.js";

// From Node 24 on, this is also the size of the pool of small buffers.
test("a chunk of the size that a socket gives is freed", () => {
  const chunk = Buffer.allocUnsafeSlow(2 ** 16);
  dispose(chunk);
  expect(chunk.length).toBe(0);
});

test("a part of a buffer, a pooled chunk and shared memory are left alone", () => {
  const chunks = [
    Buffer.alloc(2 ** 17).subarray(1),
    Buffer.allocUnsafe(Buffer.poolSize / 2 - 8),
    Buffer.from(new SharedArrayBuffer(2 ** 16)),
  ];
  const lengths = chunks.map(({ length }) => length);
  chunks.forEach(dispose);
  expect(chunks.map(({ length }) => length)).toEqual(lengths);
});
