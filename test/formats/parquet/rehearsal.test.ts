// A server runs the rehearsal as it starts, and never looks at what it has read.

import { expect, test } from "vitest";
import { REHEARSAL_BYTES, rehearse } from "#ogive/formats/parquet/rehearsal.js";
import { readNode } from "#ogive/table/batch.js";
import { Arena } from "#ogive/workers/arena.js";
import { kernelModule } from "#ogive/workers/kernel-module.js";
import { DEFAULT_TUNING } from "#ogive/workers/tuning.js";

test("the rehearsal reads back what it wrote", async () => {
  const arena = new Arena(1, kernelModule(), DEFAULT_TUNING);
  const ptr = arena.allocate(REHEARSAL_BYTES);
  await rehearse(arena.wasm, { ptr, end: ptr + REHEARSAL_BYTES });
  const { length, main } = readNode(arena.wasm, ptr + REHEARSAL_BYTES / 4, 0);
  expect(arena.wasm.int(main + 8 * (length - 1), 8)).toBe((8 * (2 ** 11 - 1)) % 251);
});
