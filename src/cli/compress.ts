// Compresses a result as the name of its file says.

import { pipeline } from "node:stream";
import { encodingByName } from "../client/files.js";

/** Each is borrowed until the next is asked for. */
export type Chunks = AsyncIterable<Buffer> | Buffer[];

const GZIP_CHUNK_BYTES = 2 ** 18;

async function* copies(chunks: Chunks): AsyncIterable<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* gzip(chunks: Chunks): AsyncIterable<Buffer> {
  const { createGzip } = await import("node:zlib");
  const encoder = createGzip({ chunkSize: GZIP_CHUNK_BYTES });
  // A failure reaches the reader through the stream.
  yield* pipeline(copies(chunks), encoder, () => undefined) as AsyncIterable<Buffer>;
}

/** Node 20 has no zstd of its own. */
async function* zstd(chunks: Chunks): AsyncIterable<Buffer> {
  const { Zstd } = await import("@hpcc-js/wasm-zstd");
  const encoder = await Zstd.load();
  encoder.reset();
  for await (const chunk of chunks) yield Buffer.from(encoder.compressChunk(chunk));
  yield Buffer.from(encoder.compressEnd());
}

export function compressed(path: string, chunks: Chunks): Chunks {
  const encoding = encodingByName(path);
  return encoding ? { gzip, zstd }[encoding](chunks) : chunks;
}
