// The worker's side of a transform. It asks for its input a little ahead, and sends its output a
// little behind, so that neither thread waits for the other.

import type { MessagePort } from "node:worker_threads";
import type { Transform, TransformInput, TransformMessage } from "./transform.js";
import { type TransformRequest, failureOf } from "./protocol.js";
import { OrderedTaskQueue } from "./ordered-task-queue.js";

/** Output leaves in chunks of this size, which are worth their message and stay in the cache. */
const CHUNK_BYTES = 2 ** 18;
/** Chunks that may be on their way in each direction. */
const CHUNKS_AHEAD = 3;

type Answer = Promise<Uint8Array | undefined>;

/** Gives the function that sends a message and waits for its answer. */
function questionsOn(
  port: MessagePort,
): (message: TransformMessage, transfer?: ArrayBuffer) => Answer {
  const waiting: { resolve(chunk?: Uint8Array): void; reject(error: Error): void }[] = [];
  let closed: Error | undefined;
  port.on("message", (chunk?: Uint8Array) => waiting.shift()?.resolve(chunk));
  port.on("close", () => {
    closed = new Error("The transform's job has ended");
    for (const question of waiting.splice(0)) question.reject(closed);
  });
  return (message, transfer) => {
    const answer: Answer = new Promise((resolve, reject) => {
      if (closed) reject(closed);
      else waiting.push({ resolve, reject });
    });
    port.postMessage(message, transfer ? [transfer] : []);
    return answer;
  };
}

export async function serveTransform(
  transform: Transform<never, unknown>,
  { args, port }: TransformRequest,
): Promise<void> {
  const ask = questionsOn(port);
  const pulled = new OrderedTaskQueue<Uint8Array | undefined>();
  const sent = new OrderedTaskQueue<unknown>();
  const input: TransformInput = {
    async pull() {
      while (pulled.length < CHUNKS_AHEAD) pulled.push(ask({ pull: true }));
      const chunk = await pulled.shift();
      return chunk && Buffer.from(chunk.buffer);
    },
    hold: async (bytes) => void (await ask({ hold: bytes })),
    expand: async (...sizes) => void (await ask({ expand: sizes })),
  };

  let [output, filled] = [Buffer.allocUnsafeSlow(CHUNK_BYTES), 0];
  const send = async (): Promise<void> => {
    sent.push(ask({ chunk: output.subarray(0, filled) }, output.buffer));
    [output, filled] = [Buffer.allocUnsafeSlow(CHUNK_BYTES), 0];
    if (sent.length > CHUNKS_AHEAD) await sent.shift();
  };

  let chunks: AsyncGenerator<Buffer, unknown> | undefined;
  try {
    chunks = transform(input, args as never);
    let next = await chunks.next();
    for (; !next.done; next = await chunks.next()) {
      for (let done = 0; done < next.value.length;) {
        const copied = next.value.copy(output, filled, done);
        done += copied;
        filled += copied;
        if (filled === CHUNK_BYTES) await send();
      }
    }
    if (filled > 0) await send();
    port.postMessage({ result: next.value } satisfies TransformMessage);
  } catch (error) {
    port.postMessage(failureOf(error));
    await chunks?.return(undefined);
  }
}
