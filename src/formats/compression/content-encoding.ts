import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { OgiveError, malformed, quote } from "../../errors.js";
import type { Meter } from "../meter.js";
import { ByteSource } from "../source.js";
import { decodeZstd } from "./zstd.js";

const GUNZIP_CHUNK_BYTES = 2 ** 17;

async function* decodeGzip(source: ByteSource): AsyncGenerator<Buffer, void> {
  // A failure reaches the loop below through the stream.
  const gunzip = pipeline(source, createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES }), () => undefined);
  try {
    yield* gunzip as AsyncIterable<Buffer>;
  } catch (error) {
    if (error instanceof OgiveError) throw error;
    const cause = (error as Error).message;
    throw malformed(`The gzip data is damaged (${cause}). Compress it again, or send it as it is.`);
  }
  if (gunzip.bytesWritten < source.position || !(await source.atEnd())) {
    throw malformed("Other bytes follow the end of the gzip data. Send only the compressed file.");
  }
}

const DECODERS = new Map([
  ["gzip", decodeGzip],
  ["x-gzip", decodeGzip],
  ["zstd", decodeZstd],
]);

/** The metered bytes that `wire` stands for under a Content-Encoding. */
export function decodeContent(wire: ByteSource, header: string, meter: Meter): ByteSource {
  const decode = DECODERS.get(header);
  if (!decode) {
    throw new OgiveError(
      "unsupported_encoding",
      `Content-Encoding ${quote(header)} is not supported. Use gzip, zstd or none.`,
    );
  }
  const chunks = decode(wire);
  return new ByteSource(async () => {
    const { value } = await chunks.next();
    if (value) meter.add(value.length);
    return value ?? undefined;
  });
}
