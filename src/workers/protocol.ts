// What passes between the pool and its workers.

import type { MessagePort } from "node:worker_threads";

export interface WorkerSetup {
  module: WebAssembly.Module;
  /** The BroadcastChannel on which workers are told to let go of arenas. */
  channel: string;
}

export interface TaskRequest {
  /** By its name. */
  task: string;
  args: unknown;
  arena: number;
  size: number;
  /** Sent only after a worker has answered that it does not know the arena. */
  memory?: WebAssembly.Memory;
}

/** Starts a transform, which goes on between the worker's tasks until the port closes. */
export interface TransformRequest {
  transform: string;
  args: unknown;
  port: MessagePort;
}

/** In a task's arguments or its result, these go to the other thread with no copy, and are gone from this. */
export interface Moving {
  moved: ArrayBuffer[];
}

export function movedIn(value: unknown): ArrayBuffer[] | undefined {
  return (value as Partial<Moving> | undefined)?.moved;
}

/** Errors travel as values, because a thrown one would lose its code and its `text`. */
export interface Failure {
  error: { message: string; code?: string; stack?: string; text?: unknown };
}

export type TaskOutcome = { result: unknown } | Failure;
/** A worker that does not know the arena gives the arguments back, with what has moved in them. */
export type TaskReply = TaskOutcome | { returnedArgs: unknown };

export type Broadcast = { forget: number[]; round: number } | { forgotten: number };

export function failureOf(error: unknown): Failure {
  const { message, code, stack, text } = error as Failure["error"];
  return { error: { message, code, stack, text } };
}

export function errorOf({ error }: Failure): Error {
  return Object.assign(new Error(error.message), error);
}
