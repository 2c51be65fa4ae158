import { createRequire } from "node:module";
import { constants, getPriority, setPriority } from "node:os";
import { BroadcastChannel, workerData } from "node:worker_threads";
import type { Piscina } from "piscina";
import { WasmMemory, type Task } from "./wasm-memory.js";
import { serveTransform } from "./transform-host.js";
import { collectGarbage, dropSpares } from "./garbage.js";
import { lazily } from "./lazily.js";
import { ownsProcess } from "./ownership.js";
import type { Transform } from "./transform.js";
import {
  type Broadcast,
  type TransformRequest,
  type TaskReply,
  type TaskRequest,
  type WorkerSetup,
  failureOf,
  movedIn,
} from "./protocol.js";

/** Steps of niceness by which a worker stands behind the main thread. */
const NICENESS = 5;

/** Most tasks move nothing, and a worker starts sooner without it. */
const piscina = lazily(() => createRequire(import.meta.url)("piscina") as typeof Piscina);

type Tasks = Record<string, Task<never, unknown> | Transform<never, unknown>>;

/** On full cores, the thread that moves bytes and answers probes goes first. */
function yieldToMainThread(): void {
  // Only on Linux does each thread have a priority of its own.
  if (process.platform !== "linux") return;
  try {
    setPriority(Math.min(constants.priority.PRIORITY_LOW, getPriority() + NICENESS));
  } catch {
    // A sandbox may forbid it, which costs only latency.
  }
}

function moving(reply: TaskReply, moved: ArrayBuffer[] | undefined): TaskReply {
  if (!moved) return reply;
  const library = piscina();
  const transferable = { [library.transferableSymbol]: moved, [library.valueSymbol]: reply };
  return library.move(transferable as never) as unknown as TaskReply;
}

/**
 * The worker's side of the pool: returns the handler that runs tasks by name. Outside a server, the
 * others are loaded only when one is asked for, which the plain sort of a lone column never does.
 */
export function hostTasks(
  tasks: Tasks,
  loadOthers: () => Promise<Tasks>,
): (request: TaskRequest | TransformRequest) => Promise<TaskReply> {
  const setup = workerData as WorkerSetup;
  yieldToMainThread();
  // A server has the time now, and its first job has not.
  if (ownsProcess()) void loadOthers();
  const memories = new Map<number, WasmMemory>();

  const channel = new BroadcastChannel(setup.channel);
  channel.onmessage = (event: unknown): void => {
    const message = (event as { data: Broadcast }).data;
    if (!("forget" in message)) return;
    for (const arena of message.forget) memories.delete(arena);
    const confirmation: Broadcast = { forgotten: message.round };
    dropSpares();
    void collectGarbage().then(() => channel.postMessage(confirmation));
  };

  return async (request) => {
    const name = "transform" in request ? request.transform : request.task;
    if (!(name in tasks)) Object.assign(tasks, await loadOthers());
    if ("transform" in request) {
      const transform = tasks[name] as Transform<never, unknown>;
      return { result: void serveTransform(transform, request) };
    }
    const { args, arena, size, memory } = request;
    if (memory && !memories.has(arena)) memories.set(arena, new WasmMemory(setup.module, memory));
    const wasm = memories.get(arena);
    if (!wasm) return moving({ returnedArgs: args }, movedIn(args));
    try {
      const run = tasks[name] as Task<never, unknown>;
      wasm.sync(size);
      const result = await run(wasm, args as never);
      return moving({ result }, movedIn(result));
    } catch (error) {
      return failureOf(error);
    }
  };
}
