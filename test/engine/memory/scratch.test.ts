import { expect, test } from "vitest";
import { takeScratch } from "#ogive/engine/memory/scratch.js";
import { MiB } from "#ogive/spec/limits.js";
import { DEFAULT_TUNING as tuning } from "#ogive/workers/tuning.js";

test.each([
  [2000, 8 * MiB],
  [2000, 0],
  [5e6, 8 * MiB],
  [5e6, MiB],
])("a sort of %i rows with %i spare bytes takes only what it has reserved", async (keys, spare) => {
  for (const isRoomy of [true, false]) {
    let left = 0;
    const memory = {
      tryReserve: (bytes) => isRoomy && (left = bytes) > 0,
      reserve: async (bytes) => (left = bytes),
      take: async (bytes) => ((left -= bytes), { ptr: 0, end: bytes }),
    };
    const overhead = { header: 1024, shared: 0 };
    const workload = { keys, bytes: 40 * MiB, threads: 2, tuning, model: "auto", overhead };
    const { slots } = await takeScratch(memory, workload, 0, { ptr: 0, end: spare });
    expect(slots.regions.length).toBeGreaterThan(1);
    expect(left).toBeGreaterThanOrEqual(0);
  }
});
