// The memory in which a worker decodes and encodes pages, or converts text. It is the worker's own: a page may be larger
// than the job's arena, and damage can reach nothing else from here. It never shrinks, so one that has
// grown is dropped.

import { NO_BYTES } from "../io/byte-source.js";
import { SortError } from "../spec/errors.js";
import { MiB } from "../spec/limits.js";
import { say } from "../spec/wording.js";
import { Arena } from "../workers/arena.js";
import { allocateFor } from "../workers/buffers.js";
import { collectGarbage, collectIfGrown, onRelease } from "../workers/garbage.js";
import type { Kernel } from "../workers/kernel-module.js";
import { OVERREAD } from "../workers/layout.js";
import { DEFAULT_TUNING } from "../workers/tuning.js";
import type { Ptr, WasmMemory } from "../workers/wasm-memory.js";

/** Up to the first size it stays. A larger one stays until memory is given back, and a huge one goes at once. */
const [KEPT_BYTES, LINGERING_BYTES] = [4 * MiB, 32 * MiB];
/** A slice is an address, and above that a length. */
export const SLICE_BYTES = 8;

/** Thrown for rows that take more memory than they may. They need at least so many `times` as much. */
export class TooLarge extends SortError {
  constructor(readonly times: number) {
    super(
      "limit_exceeded",
      say`A page of Parquet or a row of text needs more memory than there is. {hint}Raise {OGIVE_MEMORY}.`,
    );
  }
}

export function copyInto(target: Buffer, bytes: Uint8Array): Buffer {
  // To and from shared memory, fill is several times as fast as set or copy.
  return bytes.length > 0 ? target.fill(bytes) : target;
}

/** A copy that may be moved to another thread. `wasm` is the job's, for bytes that may be many. */
export function copyOf(bytes: Uint8Array, wasm?: WasmMemory): Buffer<ArrayBuffer> {
  const copy = wasm ? allocateFor(wasm, bytes.length) : Buffer.allocUnsafeSlow(bytes.length);
  return copyInto(copy, bytes) as Buffer<ArrayBuffer>;
}

export class Workspace {
  readonly wasm: WasmMemory;
  readonly kernel: Kernel;

  constructor(
    private readonly arena: Arena,
    private readonly ceiling: number,
  ) {
    this.wasm = arena.wasm;
    this.kernel = arena.wasm.kernel;
  }

  /** Loops may write OVERREAD bytes beyond them. */
  take(bytes: number): Ptr {
    const top = this.arena.top + bytes;
    if (!(top <= this.ceiling)) throw new TooLarge(top / this.ceiling);
    return this.arena.allocate(bytes + OVERREAD);
  }

  /** As `take`. Its `byteOffset` is its address. */
  bytes(length: number): Buffer {
    return this.wasm.bytes(this.take(length), length);
  }

  zeros(bytes: number): Ptr {
    const ptr = this.take(bytes);
    this.kernel.fillBytes(ptr, bytes, 0);
    return ptr;
  }

  put(bytes: Uint8Array = NO_BYTES): Ptr {
    return copyInto(this.bytes(bytes.length), bytes).byteOffset;
  }

  offsets(lengths: Ptr, count: number, width: number): Buffer {
    const offsets = this.bytes(width * (count + 1));
    this.kernel.sumLengths(lengths, count, width, offsets.byteOffset);
    return offsets;
  }

  /** The bytes that the slice at this address names. They are borrowed. */
  slice(ptr: Ptr): Buffer {
    return this.wasm.bytes(this.wasm.u32(ptr), this.wasm.u32(ptr + 4));
  }

  /** Slices for `count` strings of one `length`, which lie end to end. */
  sliceEvenly(
    ptr: Ptr,
    count: number,
    length: number,
    slices = this.take(SLICE_BYTES * count),
  ): Ptr {
    // The lengths lie in the slices' second half, where each is read before it is overwritten.
    this.wasm.u32s(slices + 4 * count, count).fill(length);
    this.kernel.sliceLengths(slices + 4 * count, count, ptr, slices);
    return slices;
  }

  /** What `work` takes is free afterwards. */
  during<Result>(work: () => Result): Result {
    const { top } = this.arena;
    const result = work();
    this.arena.top = top;
    return result;
  }
}

/** Bytes in a workspace, which move when they outgrow their place. */
export class Area {
  ptr: Ptr;
  used = 0;

  constructor(
    private readonly space: Workspace,
    private capacity = 0,
  ) {
    this.ptr = space.take(capacity);
  }

  /** Returns where the further bytes start. */
  extend(bytes: number): Ptr {
    const { ptr, used } = this;
    this.used += bytes;
    if (this.used > this.capacity) {
      this.capacity = Math.max(this.used, 2 * this.capacity);
      this.ptr = this.space.take(this.capacity);
      this.space.kernel.copyBytes(this.ptr, ptr, used);
    }
    return this.ptr + used;
  }

  /** Room in place of what it held. */
  refill(bytes: number): Ptr {
    this.used = 0;
    return this.extend(bytes);
  }
}

let arena: Arena | undefined;

onRelease(() => {
  if (arena && arena.touched > KEPT_BYTES) arena = undefined;
});

export function withWorkspace<Result>(
  { module }: WasmMemory,
  ceiling: number,
  use: (space: Workspace) => Result,
): Result {
  collectIfGrown();
  arena ??= new Arena(0, module, DEFAULT_TUNING);
  arena.reset();
  try {
    return use(new Workspace(arena, ceiling));
  } finally {
    if (arena.touched > Math.max(LINGERING_BYTES, ceiling / 8)) {
      arena = undefined;
      void collectGarbage();
    }
  }
}
