import type { Kernel } from "./kernel-module.js";
import type { Ptr, WasmMemory } from "./wasm-memory.js";
import { boundsOf } from "./numbers.js";

export type KernelCall = {
  [Name in keyof Kernel]: [Name, ...Parameters<Kernel[Name]>];
}[keyof Kernel];

/** The task that makes kernel calls in order, and returns the result of the last. */
export function callKernel(wasm: WasmMemory, calls: KernelCall[]): unknown {
  let result: unknown;
  for (const [name, ...args] of calls) {
    result = (wasm.kernel[name] as (...args: unknown[]) => unknown)(...args);
  }
  return result;
}

/** The calls that move pieces, which lie in ascending order, down until they lie end to end at `to`. */
export function joiningCopies(to: Ptr, starts: Ptr[], sizes: number[]): KernelCall[] {
  const targets = boundsOf(sizes, to);
  return starts.map((start, at) => ["copyBytes", targets[at], start, sizes[at]]);
}

/** As callKernel, for calls that each give a number or nothing. Returns all the results. */
export function callEach(wasm: WasmMemory, calls: KernelCall[]): number[] {
  return calls.map((call) => callKernel(wasm, [call]) as number);
}
