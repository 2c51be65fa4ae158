import { MessageChannel } from "node:worker_threads";

/** Below this, a buffer is not worth the call. */
const MIN_BYTES = 2 ** 14;

const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a chunk at once, by transferring its memory to a closed port. The next chunk then reuses
 * that memory while it is in the cache. Left to the garbage collector, each would fault in fresh
 * pages, which costs more than receiving it. A part of a buffer, as of Node's pool, is left alone.
 */
export function dispose({ buffer, length }: Buffer): void {
  if (length < MIN_BYTES || !(buffer instanceof ArrayBuffer)) return;
  if (buffer.byteLength === length) nowhere.postMessage(undefined, [buffer]);
}

/** As `dispose`, in one call, and so for small chunks too. None may be all of Node's pool. */
export function disposeAll(chunks: Uint8Array[]): void {
  const whole = chunks.filter(({ buffer, length }) => length > 0 && buffer.byteLength === length);
  nowhere.postMessage(
    undefined,
    whole.map(({ buffer }) => buffer as ArrayBuffer),
  );
}
