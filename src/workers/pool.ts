import { randomUUID } from "node:crypto";
import { BroadcastChannel, type Worker } from "node:worker_threads";
import { Piscina } from "piscina";
import { type Task, compileKernel } from "./heap.js";
import { Arena } from "./arena.js";
import { collectGarbageInSteps } from "./garbage.js";
import { addressOf } from "./modules.js";
import {
  type Broadcast,
  type FilterRequest,
  type TaskReply,
  type TaskRequest,
  type WorkerSetup,
  errorOf,
  movedIn,
} from "./protocol.js";

/** A worker that dies never confirms that it has let go of an arena, and need not. */
const FORGET_TIMEOUT_MS = 1000;
/** Tasks make little garbage, so a small young generation keeps a worker's heap small. */
const WORKER_YOUNG_MB = 4;

export interface PoolOptions {
  threads: number;
  /** A module whose default export comes from hostTasks. */
  entry: URL;
  /** Hears of a worker that died between tasks. It is replaced either way. */
  onError?: (error: Error) => void;
}

/** The worker threads, and the arenas that they share with the main thread. */
export class Pool {
  readonly threads: number;
  private readonly module = compileKernel();
  private readonly channel = new BroadcastChannel(`ogive-${randomUUID()}`);
  private readonly piscina: Piscina<TaskRequest | FilterRequest, TaskReply>;
  private readonly confirmations = new Map<number, () => void>();
  private serial = 0;
  private closed = false;

  constructor({ threads, entry, onError }: PoolOptions) {
    this.threads = threads;
    this.piscina = new Piscina({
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
    this.piscina.on("error", (error: Error) => onError?.(error));
    this.channel.onmessage = (event: unknown): void => {
      const message = (event as { data: Broadcast }).data;
      if ("forgotten" in message) this.confirmations.get(message.forgotten)?.();
    };
  }

  get workers(): Worker[] {
    return this.piscina.threads;
  }

  createArena(): Arena {
    return new Arena(++this.serial, this.module);
  }

  async run<Args, Result>(arena: Arena, task: Task<Args, Result>, args: Args): Promise<Result> {
    const request = { task: addressOf(task), args, arena: arena.id, size: arena.size };
    const transferList = movedIn(args);
    // What has moved cannot be sent a second time.
    let reply = await (transferList
      ? this.piscina.run({ ...request, memory: arena.heap.memory }, { transferList })
      : this.piscina.run(request));
    while ("unknownArena" in reply) {
      reply = await this.piscina.run({ ...request, memory: arena.heap.memory });
    }
    if ("error" in reply) throw errorOf(reply);
    return reply.result as Result;
  }

  async startFilter(request: FilterRequest): Promise<void> {
    await this.piscina.run(request, { transferList: [request.port] });
  }

  /** Gives the memory of arenas back to the system. The caller has dropped its references. */
  async release(arenaIds: number[]): Promise<void> {
    if (this.closed) return;
    const round = ++this.serial;
    await new Promise<void>((resolve) => {
      let waiting = this.workers.length;
      const timer = setTimeout(resolve, FORGET_TIMEOUT_MS).unref();
      this.confirmations.set(round, () => {
        if (--waiting > 0) return;
        clearTimeout(timer);
        resolve();
      });
      this.channel.postMessage({ forget: arenaIds, round } satisfies Broadcast);
    });
    this.confirmations.delete(round);
    await collectGarbageInSteps();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.channel.close();
    await this.piscina.destroy();
  }
}
