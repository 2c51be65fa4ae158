import type { Kernel } from "./kernel-module.js";

/** An address in an arena. The kernel takes it as a u32, so it may exceed 2^31. */
export type Ptr = number;

/** One thread's handle on one shared memory: the kernel bound to it, and views of its bytes. */
export class WasmMemory {
  readonly kernel: Kernel;
  view: DataView;
  private buffer: ArrayBufferLike;

  constructor(
    readonly module: WebAssembly.Module,
    readonly memory: WebAssembly.Memory,
  ) {
    this.kernel = new WebAssembly.Instance(module, { env: { memory } })
      .exports as unknown as Kernel;
    this.buffer = memory.buffer;
    this.view = new DataView(this.buffer);
  }

  /** Catches up with a memory that has grown to `size` bytes, on this thread or another. */
  sync(size: number): void {
    if (this.buffer.byteLength >= size) return;
    if (this.memory.buffer.byteLength < size) this.memory.grow(0);
    this.buffer = this.memory.buffer;
    this.view = new DataView(this.buffer);
  }

  u32(ptr: Ptr): number {
    return this.view.getUint32(ptr, true);
  }

  setU32(ptr: Ptr, value: number): void {
    this.view.setUint32(ptr, value, true);
  }

  /** A borrowed view. */
  bytes(ptr: Ptr, length: number): Buffer {
    return Buffer.from(this.buffer, ptr, length);
  }

  /** A borrowed view. `ptr` must be a multiple of 4. */
  u32s(ptr: Ptr, length: number): Uint32Array {
    return new Uint32Array(this.buffer, ptr, length);
  }

  /** A signed little-endian integer. Beyond 2^53 it is rounded, and still far past any limit. */
  int(ptr: Ptr, width: number): number {
    const { view } = this;
    if (width === 8) return view.getInt32(ptr + 4, true) * 2 ** 32 + view.getUint32(ptr, true);
    if (width === 4) return view.getInt32(ptr, true);
    return width === 2 ? view.getInt16(ptr, true) : view.getInt8(ptr);
  }

  /** Writes a value in [0, 2^32). */
  setInt(ptr: Ptr, width: number, value: number): void {
    if (width === 1) this.view.setUint8(ptr, value);
    else if (width === 2) this.view.setUint16(ptr, value, true);
    else this.setU32(ptr, value);
    if (width === 8) this.setU32(ptr + 4, 0);
  }
}

/** A unit of work on an arena. Arguments and result must survive structured cloning. */
export type Task<Args, Result> = (wasm: WasmMemory, args: Args) => Result | Promise<Result>;

export function alignUp(bytes: number, alignment: number): number {
  return Math.ceil(bytes / alignment) * alignment;
}
