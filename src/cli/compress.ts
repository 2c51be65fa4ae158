// Compresses a result as the name of its file says.

import { extname } from "node:path";
import { pipeline } from "node:stream";
import { createGzip } from "node:zlib";

type Chunks = AsyncIterable<Buffer>;

const GZIP_CHUNK_BYTES = 2 ** 18;

async function* gzip(chunks: Chunks): Chunks {
  // A failure reaches the reader through the stream.
  yield* pipeline(chunks, createGzip({ chunkSize: GZIP_CHUNK_BYTES }), () => undefined) as Chunks;
}

/** Node 20 has no zstd of its own. */
async function* zstd(chunks: Chunks): Chunks {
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
