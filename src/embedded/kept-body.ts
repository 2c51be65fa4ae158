// A lent result as a stream whose chunks the caller may keep.

import { Readable } from "node:stream";
import { MiB } from "../spec/limits.js";
import type { Call } from "./call.js";

/** A result up to this size frees its job's memory unread, as it would in a socket's buffers. */
const AHEAD_BYTES = MiB;

export function keptBody(call: Call, lent: AsyncGenerator<Buffer>): Readable {
  const copyOf = (chunk: Buffer): Buffer => Buffer.allocUnsafe(chunk.length).fill(chunk);
  const ahead: Buffer[] = [];
  const reading = (async (): Promise<void> => {
    for (let bytes = 0; bytes <= AHEAD_BYTES;) {
      const next = await lent.next();
      if (next.done) return;
      ahead.push(copyOf(next.value));
      bytes += next.value.length;
    }
  })();
  // A failure waits until the body is read, since nothing may be listening before.
  reading.catch(() => undefined);

  async function* copies(): AsyncGenerator<Buffer> {
    await reading;
    for (let chunk; (chunk = ahead.shift()); call.noteProgress()) yield chunk;
    for await (const chunk of lent) {
      yield copyOf(chunk);
      call.noteProgress();
    }
  }
  const body = Readable.from(copies(), { objectMode: false });
  // The job ends first, since the generator cannot while it waits for a chunk.
  const destroy = body._destroy.bind(body);
  body._destroy = (error, done) => {
    call.drop(error ?? undefined);
    destroy(error, done);
  };
  return body;
}
