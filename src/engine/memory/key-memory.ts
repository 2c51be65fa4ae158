// The memory in which keys are derived for one sort.

import type { KeyMemory } from "../../table/derived/deriving.js";
import { alignUp } from "../../workers/wasm-memory.js";
import type { Region } from "../../workers/region.js";
import type { JobMemory } from "./job-memory.js";

/** It takes from `spare`, which the job has already, and what does not fit there from above the top. */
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
