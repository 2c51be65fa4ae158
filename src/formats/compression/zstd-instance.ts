// The reference Zstandard decoder, as WebAssembly. An instance serves one stream at a time, since
// its memory is that stream's window and never shrinks.

import { readFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { MiB } from "../../spec/limits.js";
import { collectGarbage } from "../../workers/garbage.js";

interface Exports {
  memory: WebAssembly.Memory;
  malloc(bytes: number): number;
  free(address: number): void;
  ZSTD_decompress(output: number, room: number, input: number, bytes: number): number;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const WASM = new URL(import.meta.resolve("#ogive/formats/compression/zstd.wasm"));
/** A block's size in both directions. */
const BUFFER_BYTES = 2 ** 17;
/** The fields of the library's ZSTD_inBuffer and ZSTD_outBuffer. */
const [ADDRESS, SIZE, POSITION, CURSOR_BYTES] = [0, 4, 8, 12];
/** An instance that has had no larger window than this is kept for the thread's next stream. */
const KEPT_WINDOW = 2 * MiB;

let module: WebAssembly.Module | undefined;
/** At most one. */
const idle: ZstdInstance[] = [];

export class ZstdInstance {
  private exports: Exports | undefined;
  private readonly cursors: number;
  private readonly buffers: number;
  private context = 0;

  private constructor() {
    module ??= new WebAssembly.Module(readFileSync(WASM));
    const env = { emscripten_notify_memory_growth: (): void => undefined };
    this.exports = new WebAssembly.Instance(module, { env }).exports as unknown as Exports;
    this.cursors = this.exports.malloc(2 * CURSOR_BYTES);
    this.buffers = this.exports.malloc(2 * BUFFER_BYTES);
  }

  static open(): ZstdInstance {
    const instance = idle.pop() ?? new ZstdInstance();
    instance.context = instance.library.ZSTD_createDCtx();
    return instance;
  }

  /**
   * Decodes a little. `output` is borrowed until the next call. `state` is 0 at the end of a
   * frame, and for damaged data the negative of the library's error code.
   */
  step(input: Buffer): { consumed: number; output: Buffer; state: number } {
    const { library, buffers } = this;
    const [from, to] = [this.cursors, this.cursors + CURSOR_BYTES];
    let memory = Buffer.from(library.memory.buffer);
    const point = (cursor: number, address: number, size: number): void => {
      memory.writeUInt32LE(address, cursor + ADDRESS);
      memory.writeUInt32LE(size, cursor + SIZE);
      memory.writeUInt32LE(0, cursor + POSITION);
    };
    point(from, buffers, input.copy(memory, buffers, 0, BUFFER_BYTES));
    point(to, buffers + BUFFER_BYTES, BUFFER_BYTES);
    const state = library.ZSTD_decompressStream(this.context, to, from);
    memory = Buffer.from(library.memory.buffer);
    const output = memory
      .subarray(buffers + BUFFER_BYTES)
      .subarray(0, memory.readUInt32LE(to + POSITION));
    return { consumed: memory.readUInt32LE(from + POSITION), output, state };
  }

  /** Decodes frames in one go. False unless they fill `target` exactly. */
  static decodeInto(input: Buffer, target: Buffer): boolean {
    const instance = idle.pop() ?? new ZstdInstance();
    const { library } = instance;
    const start = library.malloc(input.length + target.length);
    const output = start + input.length;
    Buffer.from(library.memory.buffer, start, input.length).fill(input);
    const bytes = library.ZSTD_decompress(output, target.length, start, input.length);
    target.fill(Buffer.from(library.memory.buffer, output, target.length));
    library.free(start);
    instance.close((input.length + target.length) / 4);
    return bytes === target.length;
  }

  /** `window` is the largest that the stream has had. Its memory is free once this returns. */
  close(window: number): void {
    this.library.ZSTD_freeDCtx(this.context);
    this.context = 0;
    if (window <= KEPT_WINDOW && idle.length === 0) return void idle.push(this);
    this.exports = undefined;
    if (!isMainThread) void collectGarbage();
  }

  private get library(): Exports {
    if (!this.exports) throw new Error("A zstd decoder was used after it was closed");
    return this.exports;
  }
}
