// The codings of an HTTP body. Each is either undone or refused: none may pass for data.

import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { OgiveError, malformed, quote } from "../../spec/errors.js";
import type { Pull } from "../../workers/transform.js";
import { transformed } from "../transformed.js";
import { refuseLz4 } from "../foreign.js";
import type { TaskContext } from "../task-context.js";
import type { Meter } from "../../io/meter.js";
import { ByteSource } from "../../io/byte-source.js";
import { FrameReader, isSkippable } from "./frames.js";
import { decodeIfWithin, decodeZstd } from "./zstd.js";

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

/** zlib has threads of its own and a small window. Any other decoder needs the job's host. */
export type Decoder =
  | { now: (wire: ByteSource) => ByteSource }
  | {
      later: (wire: ByteSource, context: TaskContext) => ByteSource;
      /** Decodes a whole body at once, if that gives at most `most` bytes. */
      ifWithin: (wire: Buffer, most: number) => Promise<Buffer | undefined>;
    };

const GZIP: Decoder = { now: (wire) => ByteSource.of(decodeGzip(wire)) };
const DECODERS = new Map<string, Decoder>([
  ["gzip", GZIP],
  ["x-gzip", GZIP],
  [
    "zstd",
    {
      later: (wire, context) =>
        transformed(context, wire, { transform: decodeZstd, args: undefined }),
      ifWithin: decodeIfWithin,
    },
  ],
]);
const SIGNATURES = Object.entries({ gzip: "\x1f\x8b\x08", zstd: "\x28\xb5\x2f\xfd" });
/** As an Accept-Encoding header. */
export const ACCEPTED_CODINGS = "gzip, zstd, identity";

/** The names in a header's list that change the bytes, in the order in which they were applied. */
export function codingsIn(header = ""): string[] {
  const names = header.split(",").map((name) => name.trim().toLowerCase());
  return names.filter((name) => name !== "" && name !== "identity");
}

/**
 * What undoes a body's Content-Encoding and Transfer-Encoding, if it is compressed. It may be so
 * only once, since layers would multiply its expansion where nothing meters it.
 */
export function decoderOf(content = "", transfer = ""): Decoder | undefined {
  const unreadable = (names: string[]): boolean =>
    names.length > 1 || names.some((name) => !DECODERS.has(name));
  const codings = codingsIn(content);
  if (unreadable(codings)) {
    throw new OgiveError(
      "unsupported_encoding",
      `Content-Encoding ${quote(content)} is not supported. Use one of gzip, zstd or none.`,
    );
  }
  const transferred = codingsIn(transfer);
  // Node's parser has undone the last, and only that.
  if (transferred.at(-1) === "chunked") transferred.pop();
  codings.push(...transferred);
  if (unreadable(codings)) {
    throw new OgiveError(
      "unsupported_transfer_coding",
      `Transfer-Encoding ${quote(transfer)} is not supported here. Use chunked, and compress ` +
        "the body at most once, with gzip or zstd.",
    );
  }
  return DECODERS.get(codings[0]);
}

/** The contents of a file that starts with `head`, if it is a gzip or a zstd file. */
export async function decompressed(
  head: Buffer,
  source: ByteSource,
  context: TaskContext,
): Promise<ByteSource | undefined> {
  const start = head.toString("latin1", 0, 4);
  const name = isSkippable(head)
    ? "zstd"
    : SIGNATURES.find(([, signature]) => start.startsWith(signature))?.[0];
  const decoder = DECODERS.get(name ?? "");
  if (!decoder) return undefined;
  if (isSkippable(head)) {
    // LZ4 has the same skippable frames, so only what follows them tells the two apart.
    await new FrameReader(source, "zstd").skipFrames();
    refuseLz4(await source.peek(4));
  }
  context.tasks.inline = false;
  const decoded = "now" in decoder ? decoder.now(source) : decoder.later(source, context);
  return metered(() => decoded.chunk(), context.meter);
}

/** Counts a body's bytes as they are read. With `ownsChunks`, nothing else may refer to its chunks. */
export function metered(pull: Pull, meter: Meter, length?: number, ownsChunks = true): ByteSource {
  const count: Pull = async () => {
    const chunk = await pull();
    if (chunk) meter.add(chunk.length);
    return chunk;
  };
  return new ByteSource(count, length, ownsChunks);
}
