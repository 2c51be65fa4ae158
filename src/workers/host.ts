import { constants, getPriority, setPriority } from "node:os";
import { BroadcastChannel } from "node:worker_threads";
import { Piscina } from "piscina";
import { Machine, type Task } from "../sort/machine.js";
import { collectGarbage } from "./garbage.js";
import { type Broadcast, type TaskReply, type TaskRequest, type WorkerSetup } from "./protocol.js";

/** Steps of niceness by which a worker stands behind the main thread. */
const NICENESS = 5;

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

/** The worker's side of the pool: returns the handler that runs `tasks` by name. */
export function hostTasks(
  tasks: Record<string, Task<never, unknown>>,
): (request: TaskRequest) => TaskReply {
  const setup = Piscina.workerData as WorkerSetup;
  yieldToMainThread();
  const machines = new Map<number, Machine>();

  const channel = new BroadcastChannel(setup.channel);
  channel.onmessage = (event: unknown): void => {
    const message = (event as { data: Broadcast }).data;
    if (!("forget" in message)) return;
    for (const arena of message.forget) machines.delete(arena);
    collectGarbage();
    channel.postMessage({ forgotten: message.round } satisfies Broadcast);
  };

  return ({ task, args, arena, size, memory }) => {
    if (memory && !machines.has(arena)) machines.set(arena, new Machine(setup.module, memory));
    const machine = machines.get(arena);
    if (!machine) return { unknownArena: true };
    try {
      machine.sync(size);
      return { result: tasks[task](machine, args as never) };
    } catch (error) {
      const { message, code, stack } = error as NodeJS.ErrnoException;
      return { error: { message, code, stack } };
    }
  };
}
