import { randomUUID } from "node:crypto";
import { createRequire } from "node:module";
import { BroadcastChannel, type Worker } from "node:worker_threads";
import type { Piscina } from "piscina";
import { kernelModule } from "./kernel-module.js";
import { DEFAULT_TUNING, type Tuning } from "./tuning.js";
import type { Task } from "./wasm-memory.js";
import { Arena } from "./arena.js";
import { collectGarbageInSteps } from "./garbage.js";
import {
  type Broadcast,
  type TransformRequest,
  type TaskOutcome,
  type TaskReply,
  type TaskRequest,
  type WorkerSetup,
  errorOf,
  movedIn,
} from "./protocol.js";
import { Turns } from "./turns.js";

/** A worker that dies never confirms that it has let go of an arena, and need not. */
const FORGET_TIMEOUT_MS = 1000;
/** An arena can outlive a collection, while the last steps of its job still refer to it. */
export const MOST_COLLECTIONS = 4;
/** The leaving of less than this is lost among what running jobs take. */
const LEAST_WATCHED_BYTES = 2 ** 25;
/** Tasks make little garbage, so a small young generation keeps a worker's heap small. */
const WORKER_YOUNG_MB = 4;

export interface PoolOptions {
  threads: number;
  /** A module whose default export comes from hostTasks. */
  entry: URL;
  tuning?: Tuning;
  /** Hears of a worker that died between tasks. It is replaced either way. */
  onError?: (error: Error) => void;
}

type Threads = Piscina<TaskRequest | TransformRequest, TaskReply>;

/** The worker threads, and the arenas that they share with the main thread. While idle, it keeps no process alive. */
export class Pool {
  readonly threads: number;
  readonly tuning: Tuning;
  private readonly module = kernelModule();
  private readonly channel = new BroadcastChannel(`ogive-${randomUUID()}`);
  private piscina: Threads | undefined;
  private readonly confirmations = new Map<number, () => void>();
  private readonly turns: Turns;
  private serial = 0;
  private closed = false;

  constructor(private readonly options: PoolOptions) {
    this.threads = options.threads;
    this.turns = new Turns(options.threads);
    this.tuning = options.tuning ?? DEFAULT_TUNING;
    this.channel.onmessage = (event: unknown): void => {
      const message = (event as { data: Broadcast }).data;
      if ("forgotten" in message) this.confirmations.get(message.forgotten)?.();
    };
    this.channel.unref();
  }

  get workers(): Worker[] {
    return this.piscina?.threads ?? [];
  }

  /** The first task does this too. A job that runs on the calling thread never loads piscina. */
  start(): Threads {
    if (this.piscina) return this.piscina;
    if (this.closed) throw new Error("The pool has been closed");
    const { threads, entry, onError } = this.options;
    const library = createRequire(import.meta.url)("piscina") as typeof Piscina;
    this.piscina = new library({
      filename: entry.href,
      minThreads: threads,
      maxThreads: threads,
      stricterFIFO: true,
      recordTiming: false,
      // A worker asleep in Atomics.wait would hear no broadcast.
      atomics: "disabled",
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: WORKER_YOUNG_MB },
      workerData: { module: this.module, channel: this.channel.name } satisfies WorkerSetup,
    });
    return this.piscina.on("error", (error: Error) => onError?.(error));
  }

  createArena(): Arena {
    return new Arena(++this.serial, this.module, this.tuning);
  }

  async run<Args, Result>(
    arena: Arena,
    task: Task<Args, Result>,
    args: Args,
    isUrgent = false,
  ): Promise<Result> {
    const reply = await this.turns.take(isUrgent, () => this.send(arena, task.name, args));
    if ("error" in reply) throw errorOf(reply);
    return reply.result as Result;
  }

  /**
   * Gives back the memory of arenas, which the caller has dropped, and what the workers have spare.
   * `bytes` is the most that the arenas have resident.
   */
  async release(arenaIds: number[], memories: WeakRef<object>[] = [], bytes = 0): Promise<void> {
    // An arena may stay mapped after its memory object has died, which only the resident size shows.
    const expected = bytes < LEAST_WATCHED_BYTES ? Infinity : process.memoryUsage.rss() - bytes / 2;
    for (let left = MOST_COLLECTIONS; left > 0 && !this.closed; left--) {
      await this.forget(arenaIds);
      if (this.closed) return;
      await collectGarbageInSteps();
      const hasLeft = process.memoryUsage.rss() <= expected;
      if (hasLeft && memories.every((memory) => !memory.deref())) return;
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.channel.close();
    await this.piscina?.destroy();
  }

  /** Has each worker let go of the arenas, and collect its garbage. */
  private async forget(arenaIds: number[]): Promise<void> {
    const round = ++this.serial;
    await new Promise<void>((resolve) => {
      let waiting = this.workers.length;
      if (waiting === 0) return resolve();
      // A job may be waiting for this, and nothing else may be keeping the process alive.
      const timer = setTimeout(resolve, FORGET_TIMEOUT_MS);
      this.confirmations.set(round, () => {
        if (--waiting > 0) return;
        clearTimeout(timer);
        resolve();
      });
      this.channel.postMessage({ forget: arenaIds, round } satisfies Broadcast);
    });
    this.confirmations.delete(round);
  }

  /** Node 26 collects garbage for each copy of a memory that a thread gets, so it goes only where it is missing. */
  private async send(arena: Arena, task: string, args: unknown): Promise<TaskOutcome> {
    const piscina = this.start();
    let request: TaskRequest = { task, args, arena: arena.id, size: arena.size };
    for (;;) {
      const reply = await piscina.run(request, { transferList: movedIn(request.args) });
      if (!("returnedArgs" in reply)) return reply;
      request = { ...request, args: reply.returnedArgs, memory: arena.wasm.memory };
    }
  }
}
