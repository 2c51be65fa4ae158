// A transform turns one stream of bytes into another, as a decompressor or a parser does. Unlike a
// task it has state, so it stays on one worker, where it takes turns with the tasks.

import { on } from "node:events";
import { MessageChannel } from "node:worker_threads";
import { bufferOf } from "./buffers.js";
import type { Pool } from "./pool.js";
import { type Failure, errorOf } from "./protocol.js";

/** The next chunk, which stays valid, or undefined at the end. */
export type Pull = () => Promise<Buffer | undefined>;

/** What a transform may ask of its job. */
export interface TransformInput {
  pull: Pull;
  /** Waits until the transform may keep this many bytes, in place of what it kept before. */
  hold: (bytes: number) => Promise<void>;
  /** Throws unless the data may grow by `bytes`. `coming` bytes of input are yet to be read. */
  expand: (bytes: number, coming: number) => Promise<void>;
}

/** Each chunk that it yields is borrowed until the next is asked for. */
export type Transform<Args, Result> = (
  input: TransformInput,
  args: Args,
) => AsyncGenerator<Buffer, Result>;

/** What a transform's worker says. The main thread answers each in turn, but for the last two. */
export type TransformMessage =
  | { pull: true }
  | { chunk: Uint8Array }
  | { hold: number }
  | { expand: [number, number] }
  | { result: unknown }
  | Failure;

/** Runs a transform on a worker, until it ends or `signal` aborts. Its chunks are the caller's own. */
export async function* transformOnWorker<Args, Result>(
  pool: Pool,
  signal: AbortSignal,
  transform: Transform<Args, Result>,
  input: TransformInput,
  args: Args,
): AsyncGenerator<Buffer, Result> {
  signal.throwIfAborted();
  const { port1: port, port2 } = new MessageChannel();
  const close = (): void => port.close();
  signal.addEventListener("abort", close);
  try {
    const messages = on(port, "message", { close: ["close"] }) as AsyncIterable<[TransformMessage]>;
    const request = { transform: transform.name, args, port: port2 };
    await pool.start().run(request, { transferList: [port2] });
    for await (const [message] of messages) {
      signal.throwIfAborted();
      if ("error" in message) throw errorOf(message);
      if ("result" in message) return message.result as Result;
      if ("pull" in message) {
        const chunk = await input.pull();
        // A view would take all of its buffer along.
        const copy = chunk && new Uint8Array(chunk);
        port.postMessage(copy, copy ? [copy.buffer] : []);
        continue;
      }
      if ("chunk" in message) yield bufferOf(message.chunk);
      else if ("hold" in message) await input.hold(message.hold);
      else await input.expand(...message.expand);
      port.postMessage(undefined);
    }
    signal.throwIfAborted();
    throw new Error("A worker stopped in the middle of a transform");
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}
