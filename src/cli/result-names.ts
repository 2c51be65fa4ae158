// What a file's name promises of its content. The Python client's _result_names.py has the same rules.

import { extname } from "node:path";
import type { Format } from "../client/options.js";
import { FORMATS_BY_EXTENSION, OTHER_FORMATS, WRAPPERS, encodingByName } from "../spec/formats.js";
import { UsageError } from "./exit.js";
import { pipeline } from "node:stream";

/** Each is borrowed until the next is asked for. */
export type Chunks = AsyncIterable<Buffer> | Buffer[];

const GZIP_CHUNK_BYTES = 2 ** 18;
/** In the header of a frame (RFC 8878). */
const [ZSTD_FLAGS_AT, ZSTD_HAS_CHECKSUM] = [4, 0x04];
/** The extension of what is inside any compression that Ogive writes. */
function extensionOf(path: string): string {
  const last = extname(path).toLowerCase();
  return encodingByName(path) ? extname(path.slice(0, -last.length)).toLowerCase() : last;
}

/** No choice of a format could make such a name true. */
export function checkCompression(path: string): void {
  if (!WRAPPERS.test(extensionOf(path))) return;
  throw new UsageError(
    `${JSON.stringify(path)} names an archive or a compression that Ogive does not write. ` +
      "To compress a file, end its name in one .gz or .zst.",
  );
}

/** Undefined if the name promises none. */
export function formatsNamedBy(path: string): Format[] | undefined {
  const extension = extensionOf(path);
  if (!OTHER_FORMATS.test(extension)) return FORMATS_BY_EXTENSION[extension];
  throw new UsageError(
    `Ogive does not write ${extension} files. Name a file such as .parquet or .csv, ` +
      "or choose the format with --to.",
  );
}

function checkJson(line: string): void {
  try {
    if (line.trim() !== "") JSON.parse(line.replace(/\b(NaN|Infinity)\b/g, "0"));
  } catch {
    throw new Error(
      "The output's name says JSON lines, but the input's lines are not JSON. " +
        "Add --to ndjson to convert them, or --to lines to keep them.",
    );
  }
}

async function* onlyJsonLines(chunks: Chunks): AsyncIterable<Buffer> {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const chunk of chunks) {
    const lines = decoder.decode(chunk, { stream: true }).split(/[\r\n]/);
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    lines.forEach(checkJson);
    yield chunk;
  }
  checkJson(rest);
}

/** Plain lines are JSON lines if each is a value, such as a number, which only their bytes can tell. */
export function heldToName(
  { out, to }: { out: string; to?: Format },
  format: Format,
  chunks: Chunks,
): Chunks {
  const mustBeJson = !to && format === "lines" && formatsNamedBy(out)?.includes("ndjson");
  return mustBeJson ? onlyJsonLines(chunks) : chunks;
}

async function* copies(chunks: Chunks): AsyncIterable<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* gzip(chunks: Chunks): AsyncIterable<Buffer> {
  const { createGzip } = await import("node:zlib");
  const encoder = createGzip({ chunkSize: GZIP_CHUNK_BYTES });
  // A failure reaches the reader through the stream.
  yield* pipeline(copies(chunks), encoder, () => undefined) as AsyncIterable<Buffer>;
}

/** Node 20 has no zstd of its own, and the library writes no checksum, so it is added here. */
async function* zstd(chunks: Chunks): AsyncIterable<Buffer> {
  const { default: xxhash } = await import("xxhash-wasm");
  const hash = (await xxhash()).create64();
  let written = 0;
  const flagged = (given: Uint8Array): Buffer => {
    const [bytes, at] = [Buffer.from(given), ZSTD_FLAGS_AT - written];
    if (at >= 0 && at < bytes.length) bytes[at] |= ZSTD_HAS_CHECKSUM;
    written += bytes.length;
    return bytes;
  };
  const { Zstd } = await import("@hpcc-js/wasm-zstd");
  const encoder = await Zstd.load();
  encoder.reset();
  for await (const chunk of chunks) {
    hash.update(chunk);
    yield flagged(encoder.compressChunk(chunk));
  }
  yield flagged(encoder.compressEnd());
  const checksum = Buffer.alloc(4);
  checksum.writeUInt32LE(Number(BigInt.asUintN(32, hash.digest())));
  yield checksum;
}

/** Compresses a result as the name of its file says. */
export function compressed(path: string, chunks: Chunks): Chunks {
  const encoding = encodingByName(path);
  return encoding ? { gzip, zstd }[encoding](chunks) : chunks;
}
