// The compression of pages, which is left to libraries. Each is loaded when it is first needed.

import { createRequire } from "node:module";
import * as zlib from "node:zlib";
import type * as Zstd from "@foxglove/wasm-zstd";
import type * as Lz4 from "lz4-napi";
import type * as Snappy from "snappy";
import { dispose } from "../../io/dispose.js";
import { MiB } from "../../spec/limits.js";
import { lazily } from "../../workers/lazily.js";
import { ZstdInstance } from "../compression/zstd-instance.js";
import { CODEC } from "./metadata/fields.js";
import { copyInto, copyOf } from "../workspace.js";

const require = createRequire(import.meta.url);
const snappy = lazily(() => require("snappy") as typeof Snappy);
const lz4 = lazily(() => require("lz4-napi") as typeof Lz4);
const zstd = lazily(async () => {
  const library = require("@foxglove/wasm-zstd") as typeof Zstd;
  await library.isLoaded;
  return library;
});

/** A buffer of V8's own can be freed at once. */
const DISPOSABLE = { copyOutputData: true };
/** As pyarrow's. */
const ZSTD_LEVEL = 1;
const BROTLI = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 5 } };
/** The encoder's memory never shrinks, so a larger page becomes several frames. */
const ZSTD_FRAME_BYTES = 4 * MiB;
const LZ4_FRAME = 0x184d2204;

/** `history` is what the block may refer back to. */
function lz4Block(block: Buffer, most: number, history?: Buffer): Buffer {
  const room = new Uint8Array(Uint32Array.of(most).buffer);
  return lz4().uncompressSync(Buffer.concat([room, block]), history);
}

/** Hadoop gives each block its two sizes. Others have used this codec for a frame, or for one bare block. */
function oldLz4(packed: Buffer, target: Buffer): number {
  let [at, end] = [0, 0];
  if (packed.readUInt32LE() === LZ4_FRAME) {
    const [hasSize, hasChecksums] = [packed[4] & 8, packed[4] & 16];
    for (at = hasSize ? 15 : 7; packed.readUInt32LE(at) > 0;) {
      const block = packed.subarray(at + 4, at + 4 + (packed.readUInt32LE(at) % 2 ** 31));
      const history = target.subarray(Math.max(0, end - 2 ** 16), end);
      const bytes = packed[at + 3] > 127 ? block : lz4Block(block, target.length - end, history);
      target.set(bytes, end);
      [at, end] = [at + (hasChecksums ? 8 : 4) + block.length, end + bytes.length];
    }
    return end;
  }
  while (at + 8 < packed.length) {
    const [bytes, next] = [packed.readUInt32BE(at), at + 8 + packed.readUInt32BE(at + 4)];
    if (end + bytes > target.length || next > packed.length) break;
    end += lz4Block(packed.subarray(at + 8, next), bytes).copy(target, end);
    at = next;
  }
  return at === packed.length ? end : lz4Block(packed, target.length).copy(target);
}

function expanded(codec: number, packed: Buffer, bytes: number): Buffer | undefined {
  const limits = { maxOutputLength: bytes, chunkSize: bytes + zlib.constants.Z_MIN_CHUNK };
  if (codec === CODEC.gzip) return zlib.unzipSync(packed, limits);
  if (codec === CODEC.brotli) return zlib.brotliDecompressSync(packed, limits);
  if (codec === CODEC.lz4) return lz4Block(packed, bytes);
  // The library allocates whatever size the data starts with.
  const digits = packed.subarray(0, packed.subarray(0, 5).findIndex((byte) => byte < 128) + 1);
  if (digits.reduceRight((size, byte) => 128 * size + (byte & 127), 0) !== bytes) return undefined;
  return snappy().uncompressSync(packed, DISPOSABLE) as Buffer;
}

/** False unless the bytes fill `target` exactly. */
export function decompress(codec: number, packed: Buffer, target: Buffer): boolean {
  if (target.length === 0 || packed.length === 0) return target.length === 0;
  if (codec === CODEC.zstd) return ZstdInstance.decodeInto(packed, target);
  // A library that cannot be loaded is no damage.
  if (codec === CODEC.snappy) snappy();
  if (codec === CODEC.lz4 || codec === CODEC.hadoopLz4) lz4();
  try {
    if (codec === CODEC.hadoopLz4) return oldLz4(packed, target) === target.length;
    const bytes = codec === CODEC.none ? packed : expanded(codec, packed, target.length);
    if (bytes?.length !== target.length) return false;
    copyInto(target, bytes);
    if (codec === CODEC.snappy) dispose(bytes);
    return true;
  } catch {
    return false;
  }
}

/** It borrows the page, and gives bytes of their own. */
export type Compress = (page: Buffer) => Uint8Array;

export async function compressorFor(codec: number): Promise<Compress> {
  if (codec === CODEC.snappy) return (page) => snappy().compressSync(page, DISPOSABLE);
  if (codec === CODEC.gzip) return (page) => zlib.gzipSync(page);
  if (codec === CODEC.brotli) return (page) => zlib.brotliCompressSync(page, BROTLI);
  if (codec === CODEC.lz4) return (page) => lz4().compressSync(page).subarray(4);
  if (codec !== CODEC.zstd) return copyOf;
  const { compress } = await zstd();
  const frames: Compress = (page) =>
    page.length <= ZSTD_FRAME_BYTES
      ? compress(page, ZSTD_LEVEL)
      : Buffer.concat(
          [page.subarray(0, page.length >> 1), page.subarray(page.length >> 1)].map(frames),
        );
  return frames;
}
