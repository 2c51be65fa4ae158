// Compresses a result as the name of its file says.

import { extname } from "node:path";
import { pipeline } from "node:stream";

/** Each is borrowed until the next is asked for. */
export type Chunks = AsyncIterable<Buffer> | Buffer[];

const GZIP_CHUNK_BYTES = 2 ** 18;

async function* copies(chunks: Chunks): AsyncIterable<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* gzip(chunks: Chunks): AsyncIterable<Buffer> {
  const { createGzip } = await import("node:zlib");
  // A failure reaches the reader through the stream.
  yield* pipeline(
    copies(chunks),
    createGzip({ chunkSize: GZIP_CHUNK_BYTES }),
    () => undefined,
  ) as AsyncIterable<Buffer>;
}

/** Node 20 has no zstd of its own. */
async function* zstd(chunks: Chunks): AsyncIterable<Buffer> {
  const { Zstd } = await import("@hpcc-js/wasm-zstd");
  const encoder = await Zstd.load();
  encoder.reset();
  for await (const chunk of chunks) yield Buffer.from(encoder.compressChunk(chunk));
  yield Buffer.from(encoder.compressEnd());
}

export const CODINGS = new Map([
  [".gz", { name: "gzip", encode: gzip } as const],
  [".zst", { name: "zstd", encode: zstd } as const],
]);

export function compressed(path: string, chunks: Chunks): Chunks {
  return CODINGS.get(extname(path).toLowerCase())?.encode(chunks) ?? chunks;
}
