// Ogive's sort without its server: the same pool, kernel and driver.

import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import {
  type WorkerScratch,
  type ModelChoice,
  configureScratch,
  labelsSize,
  workerScratchSize,
} from "#ogive/sort/worker-scratch.js";
import type { Ptr } from "#ogive/workers/wasm-memory.js";
import type { Arena } from "#ogive/workers/arena.js";
import { TaskGroup } from "#ogive/workers/task-group.js";
import { KeySort } from "#ogive/sort/key-sort.js";
import { Pool } from "#ogive/workers/pool.js";
import { Trace } from "#ogive/sort/trace.js";
import type { Keys } from "../datasets.js";
import { bytesOf, keysIn } from "./column-check.js";
import { timed } from "./race.js";

const WORKER = pathToFileURL(createRequire(import.meta.url).resolve("#ogive/engine/worker.js"));

/** Empties the arena, copies the keys into it, and sets up scratch areas to sort them ascending. */
export function loadKeys(
  arena: Arena,
  keys: Keys,
  model: ModelChoice,
  threads: number,
): { keysPtr: Ptr; workers: WorkerScratch } {
  arena.reset();
  const size = workerScratchSize(keys.length, model);
  const lead = arena.allocate(size * threads);
  const labels = arena.allocate(labelsSize(keys.byteLength));
  const keysPtr = arena.allocate(keys.byteLength);
  const workers = { lead, count: threads, size, labels, capacity: keys.length, model };
  if (keys.length > 0) arena.wasm.bytes(keysPtr, keys.byteLength).fill(bytesOf(keys));
  const kind = keys instanceof Float64Array ? "float" : "unsigned";
  const special = kind === "float" ? "last" : undefined;
  configureScratch(arena.wasm, workers, { kind, width: 8, descending: false, special });
  return { keysPtr, workers };
}

export interface Sorted {
  ms: number;
  /** Borrowed until the next sort. */
  keys: Keys;
  /** The top-level decision, such as "rmi (large_input)". */
  decision: string;
}

export class KeySorter {
  private readonly pool: Pool;
  readonly arena: Arena;

  constructor(threads: number) {
    this.pool = new Pool({ threads, entry: WORKER });
    this.arena = this.pool.createArena();
  }

  /** Sorts a copy. The time includes training and the keys' encoding, but not the copying. */
  async sort(keys: Keys, model: ModelChoice, threads: number): Promise<Sorted> {
    const { keysPtr, workers } = loadKeys(this.arena, keys, model, threads);
    const trace = new Trace();
    const sort = new KeySort(new TaskGroup(this.pool, this.arena, threads), workers, 8);
    const job = { keys: keysPtr, count: keys.length, limit: keys.length, trace };
    const [ms] = await timed(() => sort.sort(job));
    return {
      ms,
      keys: keysIn(this.arena.wasm.bytes(keysPtr, keys.byteLength), keys),
      decision: `${trace.model?.kind} (${trace.model?.reason})`,
    };
  }

  close(): Promise<void> {
    return this.pool.close();
  }
}
