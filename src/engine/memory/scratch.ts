// Takes the memory that a sort needs beside its data. Where memory is short, a job runs on fewer
// workers and smaller slots.

import type { WorkerScratch } from "../../sort/worker-scratch.js";
import type { Slots } from "../../table/ordered-gather.js";
import { planSize } from "../../table/table-sort.js";
import { ALIGNMENT } from "../../workers/arena.js";
import { type Ptr, alignUp } from "../../workers/wasm-memory.js";
import { type Region, sizeOf } from "../../workers/region.js";
import {
  type Workload,
  beyondSpare,
  workersIn,
  scratchSize,
  scratchSizes,
  slotCount,
} from "./estimates.js";
import type { JobMemory } from "./job-memory.js";
import type { KeyMemory } from "../../table/derived/deriving.js";

export interface Scratch {
  workers: WorkerScratch;
  plan: Region;
  slots: Slots;
}

/**
 * `after` is what the caller will take next, before any gather starts. `spare` is memory that the
 * job has already, and that scratch areas may use.
 */
export async function takeScratch(
  memory: JobMemory,
  workload: Workload,
  after = 0,
  spare?: Region,
): Promise<Scratch> {
  const sizes = scratchSizes(workload);
  const spareBytes = spare ? sizeOf(spare) : 0;
  let room = sizes.desired;
  if (!memory.tryReserve(after + beyondSpare(room, sizes, spareBytes))) {
    room = scratchSize(workload);
    await memory.reserve(after + beyondSpare(room, sizes, spareBytes));
  }
  const count = workersIn(room, sizes);
  const forSlots = (room - sizes.fixed - count * sizes.perWorker) / slotCount(count);
  const bytes = Math.max(0, alignUp(Math.min(sizes.slot, forSlots), ALIGNMENT) - ALIGNMENT);

  const { ptr: lead } =
    spare && spareBytes >= count * sizes.perWorker
      ? spare
      : await memory.take(count * sizes.perWorker);
  const { ptr: labels } = await memory.take(sizes.labels);
  const plan = await memory.take(planSize(count));
  const regions: Region[] = [];
  while (bytes > 0 && regions.length < slotCount(count)) regions.push(await memory.take(bytes));
  let top: Ptr | undefined;
  const enlarge = (size: number): Promise<Region> => {
    top ??= memory.top;
    memory.freeFrom(top);
    return memory.take(size);
  };
  const { keys: capacity, model } = workload;
  const workers = { lead, count, size: sizes.perWorker, labels, capacity, model };
  return { workers, plan, slots: { regions, enlarge } };
}

/** Keys are derived in `spare`, which the job has already, and what does not fit there above the top. */
export function keyMemory(memory: JobMemory, spare: Region = { ptr: 0, end: 0 }): KeyMemory {
  let next = spare.ptr;
  return {
    take(bytes) {
      const ptr = alignUp(next, 8);
      if (ptr + bytes >= spare.end) return memory.take(bytes);
      next = ptr + bytes;
      return Promise.resolve({ ptr, end: next });
    },
    async during(work) {
      const [before, { top }] = [next, memory];
      const result = await work();
      next = before;
      memory.freeFrom(top);
      return result;
    },
  };
}
