// What passes between the pool and its workers.

export interface WorkerSetup {
  module: WebAssembly.Module;
  /** The BroadcastChannel on which workers are told to let go of arenas. */
  channel: string;
}

export interface TaskRequest {
  task: string;
  args: unknown;
  arena: number;
  size: number;
  /** Sent only after a worker has answered that it does not know the arena. */
  memory?: WebAssembly.Memory;
}

/** Errors travel as values, because a thrown one would lose its code. */
export type TaskReply =
  | { result: unknown }
  | { error: { message: string; code?: string; stack?: string } }
  | { unknownArena: true };

export type Broadcast = { forget: number[]; round: number } | { forgotten: number };
