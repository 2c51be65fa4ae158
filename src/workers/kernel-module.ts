// The WebAssembly module that the kernel folders are compiled into, and its types.

import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import type { instantiate } from "#ogive/workers/kernel.js";
import { lazily } from "./lazily.js";
import { ownsProcess } from "./ownership.js";

/** The compiler writes kernel.d.ts from the exports' own signatures. */
type Exports = Awaited<ReturnType<typeof instantiate>>;

/** It declares a boolean where the module itself takes either, and gives 0 or 1. */
type Unwrapped<Export> = Export extends (...args: infer Args) => infer Result
  ? (
      ...args: { [At in keyof Args]: Args[At] extends boolean ? boolean | number : Args[At] }
    ) => Result extends boolean ? number : Result
  : never;

/** Each function is described where a kernel/index.ts exports it from. */
export type Kernel = { [Name in keyof Exports]: Unwrapped<Exports[Name]> };

/** Whether V8 optimises all of each module that is compiled from now on, at once, in the background. */
function optimiseEagerly(isEager: boolean): void {
  // Turning the baseline compiler off would be simpler, but crashes Node 26.
  for (const flag of ["wasm-dynamic-tiering", "wasm-lazy-compilation"])
    setFlagsFromString(`--${isEager ? "no-" : ""}${flag}`);
}

/** Left to itself, V8 optimises each function once it is hot, but never during a call. */
function compile(): WebAssembly.Module {
  const bytes = readFileSync(new URL(import.meta.resolve("#ogive/workers/kernel.wasm")));
  if (!ownsProcess()) return new WebAssembly.Module(bytes);
  optimiseEagerly(true);
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    // Other modules are large, and little of them is ever run.
    optimiseEagerly(false);
  }
}

/** All of a process's pools share it, and so the code that has been optimised for any. */
export const kernelModule = lazily(compile);
