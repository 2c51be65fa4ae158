import { randomFillSync } from "node:crypto";
import { REHEARSAL_BYTES, rehearse } from "../formats/parquet/rehearsal.js";
import { SPECS } from "../formats/registry.js";
import { configureScratch, labelsSize, workerScratchSize } from "../sort/worker-scratch.js";
import { TaskGroup } from "../workers/task-group.js";
import { KeySort } from "../sort/key-sort.js";
import type { Pool } from "../workers/pool.js";
import { tableCode } from "./pipeline.js";
import { FORMATS } from "../spec/formats.js";

const MAX_WORKERS = 4;
/** Giving memory back takes a garbage collection on every thread, which should not delay the start. */
const RELEASE_MS = 2000;

async function sortOnce(pool: Pool): Promise<number> {
  const arena = pool.createArena();
  const [count, bytes] = [pool.tuning.rmiKeys, 8 * pool.tuning.rmiKeys];
  const keys = arena.allocate(bytes);
  arena.wasm.bytes(keys, bytes).set(randomFillSync(Buffer.allocUnsafe(bytes)));
  const [workerCount, size] = [
    Math.min(MAX_WORKERS, pool.threads),
    workerScratchSize(count, "auto"),
  ];
  const [lead, labels] = [arena.allocate(workerCount * size), arena.allocate(labelsSize(bytes))];
  const workers = {
    lead,
    labels,
    size,
    count: workerCount,
    capacity: count,
    model: "auto",
  } as const;
  configureScratch(arena.wasm, workers, { kind: "signed", width: 8, descending: false });
  const tasks = new TaskGroup(pool, arena, workerCount);
  await new KeySort(tasks, workers, 8).sort({ keys, count, limit: count });
  return arena.id;
}

/** Resolves once the formats are loaded, and the workers have written Parquet and sorted. */
export async function warmUp(pool: Pool): Promise<void> {
  pool.start();
  const rehearsals = pool.workers.slice(0, pool.tuning.rehearsingWorkers).map(async () => {
    const arena = pool.createArena();
    const ptr = arena.allocate(REHEARSAL_BYTES);
    await pool.run(arena, rehearse, { ptr, end: ptr + REHEARSAL_BYTES });
    return arena.id;
  });
  const loading = [tableCode(), ...FORMATS.map(async (format) => SPECS[format].preload?.())];
  const [ids] = await Promise.all([Promise.all([...rehearsals, sortOnce(pool)]), ...loading]);
  setTimeout(() => void pool.release(ids), RELEASE_MS).unref();
}
