// parquet-wasm, on a worker. Its memory never shrinks, and a panic leaves it unusable. So each thread
// has an instance of its own, with a ceiling on its memory, and replaces it when it has failed or grown.

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { compileFunction } from "node:vm";
import type * as Bindings from "parquet-wasm/node";
import { MiB } from "../../spec/limits.js";
import { varint } from "./thrift.js";
import { collectGarbage } from "../../workers/garbage.js";

export type Library = typeof Bindings;

const WASM_PAGE_BYTES = 2 ** 16;
const MEMORY_SECTION = 5;
/** An instance of up to the first size stays. A larger one waits for more work, and a huge one goes at once. */
const [KEPT_BYTES, LINGERING_BYTES] = [4 * MiB, 32 * MiB];
const LINGER_MS = 10_000;
/** Each use leaves small buffers behind, which V8 would let pile up over the columns of a wide table. */
const USES_PER_COLLECTION = 512;

/** The library has refused its input, or has trapped: in a panic, or at its ceiling. */
export class LibraryFailure extends Error {
  constructor(
    message: string,
    readonly isTrap: boolean,
  ) {
    super(message);
  }
}

/** The module's one memory has no maximum, so its declaration is written anew with one. */
function withCeiling(wasm: Buffer, bytes: number): Buffer<ArrayBuffer> {
  for (let at = 8; ;) {
    const start = at++;
    let size = 0;
    for (let shift = 0, more = true; more; shift += 7) {
      size += (wasm[at] & 127) << shift;
      more = wasm[at++] > 127;
    }
    if (wasm[start] === MEMORY_SECTION) {
      const initial = wasm.subarray(at + 2, at + size);
      const section = [1, 1, ...initial, ...varint(Math.floor(bytes / WASM_PAGE_BYTES))];
      const framed = Buffer.from([MEMORY_SECTION, section.length, ...section]);
      return Buffer.concat([wasm.subarray(0, start), framed, wasm.subarray(at + size)]);
    }
    at += size;
    if (at >= wasm.length) throw new Error("parquet-wasm declares no memory");
  }
}

/** Gives a function that makes instances. The package's script would make one, from its own file. */
function compile(ceiling: number): () => Library {
  const { resolve } = createRequire(import.meta.url);
  const wasm = readFileSync(resolve("parquet-wasm/node/parquet_wasm_bg.wasm"));
  const module = new WebAssembly.Module(withCeiling(wasm, ceiling));
  const scope = {
    require: () => ({ readFileSync: () => undefined }),
    __dirname: "",
    WebAssembly: {
      Instance: WebAssembly.Instance,
      Module: function () {
        return module;
      },
    },
    // A finaliser might call into an instance that has panicked.
    FinalizationRegistry: undefined,
  };
  const script = readFileSync(resolve("parquet-wasm/node"), "utf8");
  const run = compileFunction(script, ["exports", ...Object.keys(scope)]) as (
    ...args: unknown[]
  ) => void;
  return () => {
    const library = {} as Library;
    run(library, ...Object.values(scope));
    return library;
  };
}

let instantiate: (() => Library) | undefined;
let instance: Library | undefined;
let lingering: NodeJS.Timeout | undefined;
let uses = 0;
let isInUse = false;

function discard(): void {
  instance = undefined;
  void collectGarbage();
}

/** The library throws plain errors. Its parsers recurse, and a trap has a class of its own. */
function asFailure(error: unknown): unknown {
  const { constructor, message } = error as Error;
  if (constructor === Error && !("code" in (error as Error)))
    return new LibraryFailure(message, false);
  const isTrap = constructor === WebAssembly.RuntimeError || /call stack/.test(message);
  return isTrap ? new LibraryFailure(message, true) : error;
}

/** `use` must free what it makes, and may call this again. `ceiling` is the same for all the jobs of a process. */
export function withLibrary<Result>(ceiling: number, use: (library: Library) => Result): Result {
  if (instance && isInUse) return use(instance);
  clearTimeout(lingering);
  if (++uses % USES_PER_COLLECTION === 0) void collectGarbage();
  instantiate ??= compile(ceiling);
  instance ??= instantiate();
  let bytes = Infinity;
  isInUse = true;
  try {
    const result = use(instance);
    bytes = instance.wasmMemory().buffer.byteLength;
    return result;
  } catch (error) {
    throw asFailure(error);
  } finally {
    isInUse = false;
    if (bytes > Math.max(LINGERING_BYTES, ceiling / 8)) discard();
    else if (bytes > KEPT_BYTES) lingering = setTimeout(discard, LINGER_MS).unref();
  }
}
