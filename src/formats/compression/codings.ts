// Undoes gzip and zstd, whether a source says that it is compressed or its first bytes do.

import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { SortError, malformed } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import { transformed } from "../transformed.js";
import { refuseLz4 } from "../foreign.js";
import type { TaskContext } from "../task-context.js";
import { ByteSource } from "../../io/byte-source.js";
import { FrameReader, isSkippable } from "./frames.js";
import { decodeZstd } from "./zstd.js";

const GUNZIP_CHUNK_BYTES = 2 ** 17;

async function* decodeGzip(source: ByteSource): AsyncGenerator<Buffer, void> {
  // Tapes and archives pad a file with zeros. `content` is the end of the last byte that is none.
  let [length, content] = [0, 0];
  async function* measured(): AsyncGenerator<Buffer, void> {
    for await (const chunk of source) {
      const last = chunk.findLastIndex((byte) => byte !== 0);
      if (last >= 0) content = length + last + 1;
      length += chunk.length;
      yield chunk;
    }
  }
  const chunks = measured();
  // The stream gets no means to end the chunks, since what it leaves is read below.
  const input = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
  // A failure reaches the loop below through the stream.
  const gunzip = pipeline(input, createGunzip({ chunkSize: GUNZIP_CHUNK_BYTES }), () => undefined);
  try {
    yield* gunzip as AsyncIterable<Buffer>;
  } catch (error) {
    if (error instanceof SortError) throw error;
    const { code, message: cause } = error as NodeJS.ErrnoException;
    if (code === "Z_BUF_ERROR")
      throw malformed(say`The gzip data is truncated. {hint}Fetch or compress the file again.`);
    throw malformed(say`The gzip data is damaged (${cause}).
      {hint}Compress it again, or {send} it as it is.`);
  }
  for (let done: boolean | undefined; !done && content <= gunzip.bytesWritten;)
    ({ done } = await chunks.next());
  if (content > gunzip.bytesWritten) {
    throw malformed(say`Other bytes follow the end of the gzip data.
      {hint}{Send} only the compressed file.`);
  }
}

/** zlib has threads of its own and a small window, so gzip needs nothing of the job's. */
export function gunzipped(bytes: ByteSource): ByteSource {
  const chunks = decodeGzip(bytes);
  return Object.assign(ByteSource.of(chunks), { close: () => chunks.return() });
}

export function unzstd(bytes: ByteSource, context: TaskContext): ByteSource {
  return transformed(context, bytes, { transform: decodeZstd, args: undefined });
}

/** The contents of a file that starts with `head`, if it is a gzip or a zstd file. */
export async function decompressed(
  head: Buffer,
  source: ByteSource,
  context: TaskContext,
): Promise<ByteSource | undefined> {
  const start = head.toString("latin1", 0, 4);
  const isZstd = isSkippable(head) || start === "\x28\xb5\x2f\xfd";
  if (!isZstd && !start.startsWith("\x1f\x8b\x08")) return undefined;
  if (isSkippable(head)) {
    // LZ4 has the same skippable frames, so only what follows them tells the two apart.
    await new FrameReader(source, "zstd").skipFrames();
    refuseLz4(await source.peek(4));
  }
  context.tasks.inline = false;
  const decoded = isZstd ? unzstd(source, context) : gunzipped(source);
  const counted = context.meter.counting(() => decoded.chunk());
  return Object.assign(counted, { close: decoded.close });
}
