import type { Kernel } from "./kernel-module.js";
import type { WasmMemory, Task } from "./wasm-memory.js";
import { type KernelCall, callKernel } from "./calls.js";
import type { Arena } from "./arena.js";
import { type Transform, type TransformInput, transformOnWorker } from "./transform.js";
import type { Pool } from "./pool.js";
import type { Tuning } from "./tuning.js";

/** One job's share of the pool: at most `threads` tasks at a time, all on one arena. */
export class TaskGroup {
  readonly tuning: Tuning;
  readonly wasm: WasmMemory;
  /** While set, tasks run on the calling thread. For input so small that the hop costs more. */
  inline = false;
  private failure: Error | undefined;
  private transforms: AbortController | undefined;
  private running = 0;
  private readonly waiting: (() => void)[] = [];
  private readonly onIdle: (() => void)[] = [];

  constructor(
    private readonly pool: Pool,
    readonly arena: Arena,
    public threads: number,
    /** Whether its next task goes ahead of other jobs' tasks. */
    private readonly isUrgent = (): boolean => false,
  ) {
    this.tuning = pool.tuning;
    this.wasm = arena.wasm;
  }

  /**
   * The first task to fail cancels the rest, and they all reject with its error. `small` says that
   * this one is too short to be worth the hop.
   */
  async run<Args, Result>(task: Task<Args, Result>, args: Args, small = false): Promise<Result> {
    this.throwIfCancelled();
    if (this.inline || small) return task(this.wasm, args);
    if (this.running < this.threads) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      this.throwIfCancelled();
      const result = await this.pool.run(this.arena, task, args, this.isUrgent());
      this.throwIfCancelled();
      return result;
    } catch (error) {
      throw this.cancel(error as Error);
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else if (--this.running === 0) for (const resolve of this.onIdle.splice(0)) resolve();
    }
  }

  /** Runs one kernel function as a task. */
  call<Name extends keyof Kernel>(
    name: Name,
    ...args: Parameters<Kernel[Name]>
  ): Promise<ReturnType<Kernel[Name]>> {
    return this.run(callKernel, [[name, ...args] as unknown as KernelCall]) as Promise<
      ReturnType<Kernel[Name]>
    >;
  }

  /** Runs a transform on a worker. The chunks are the caller's own. */
  transform<Args, Result>(
    transform: Transform<Args, Result>,
    input: TransformInput,
    args: Args,
  ): AsyncGenerator<Buffer, Result> {
    this.throwIfCancelled();
    this.transforms ??= new AbortController();
    return transformOnWorker(this.pool, this.transforms.signal, transform, input, args);
  }

  /** Returns the first reason given. */
  cancel(reason: Error): Error {
    this.transforms?.abort(reason);
    if (this.running > 0) this.arena.cancel();
    this.failure ??= reason;
    return this.failure;
  }

  throwIfCancelled(): void {
    if (this.failure) throw this.failure;
  }

  /** Resolves once no task is running. After a cancel, the arena is then safe to reuse. */
  async idle(): Promise<void> {
    if (this.running > 0) await new Promise<void>((resolve) => this.onIdle.push(resolve));
  }
}
