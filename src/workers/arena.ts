import * as L from "./layout.js";
import type { Tuning } from "./tuning.js";
import { WasmMemory, type Ptr, alignUp } from "./wasm-memory.js";

const PAGE_BYTES = 65536;
const MAX_PAGES = 65536;
/** What one arena can hold: WebAssembly's 4 GiB, less a margin so that no address sum wraps. */
export const MAX_ARENA_BYTES = 2 ** 32 - 2 ** 24;
/** Growing interrupts every thread, so it goes in steps. Untouched pages cost nothing. */
const GROWTH_FACTOR = 1.5;
export const ALIGNMENT = 64;

/**
 * A shared memory that serves one job at a time and is then reused, since fresh pages cost more
 * than sorting them. A job's tasks can address no other memory. Allocation is a stack.
 */
export class Arena {
  readonly wasm: WasmMemory;
  /** The first free address. Lower it to free everything above. */
  top: Ptr = L.ARENA_HEADER;
  /** The highest address ever allocated, which bounds the arena's resident size. */
  touched = 0;
  size = PAGE_BYTES;

  constructor(
    readonly id: number,
    module: WebAssembly.Module,
    tuning: Tuning,
  ) {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: MAX_PAGES, shared: true });
    this.wasm = new WasmMemory(module, memory);
    this.wasm.setU32(L.TUNED_RMI_KEYS, tuning.rmiKeys);
    this.wasm.setU32(L.TUNED_BASE_CASE_KEYS, tuning.baseCaseKeys);
  }

  allocate(bytes: number): Ptr {
    const ptr = alignUp(this.top, ALIGNMENT);
    this.resizeTo(ptr + bytes);
    return ptr;
  }

  /** Makes the last allocation end at `top`. */
  resizeTo(top: Ptr): void {
    if (top > MAX_ARENA_BYTES) throw new RangeError("The arena is full");
    this.top = top;
    this.touched = Math.max(this.touched, this.top);
    if (this.top + L.OVERREAD > this.size) {
      const wanted = Math.ceil(
        Math.max(this.top + L.OVERREAD, this.size * GROWTH_FACTOR) / PAGE_BYTES,
      );
      const pages = Math.min(MAX_PAGES - 1, wanted);
      this.wasm.memory.grow(pages - this.size / PAGE_BYTES);
      this.size = pages * PAGE_BYTES;
      this.wasm.sync(this.size);
    }
  }

  /** Makes every spin wait in the arena give up. */
  cancel(): void {
    Atomics.store(this.wasm.u32s(L.CANCEL_FLAG, 1), 0, 1);
  }

  markCrowded(): void {
    this.wasm.setU32(L.CROWDED_FLAG, 1);
  }

  /** Call only once every task has settled. */
  reset(): void {
    this.top = L.ARENA_HEADER;
    this.wasm.setU32(L.CANCEL_FLAG, 0);
    this.wasm.setU32(L.CROWDED_FLAG, 0);
  }
}
