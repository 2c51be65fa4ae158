// Feeds Zstandard frames to fzstd one block at a time, which bounds what a single call can
// expand to. The library checks neither window sizes, content sizes nor checksums.

import { Decompress } from "fzstd";
import { OgiveError } from "../../errors.js";
import { MAX_ZSTD_WINDOW, formatSize } from "../../limits.js";
import type { ByteSource } from "../source.js";
import { FrameReader, hashes } from "./frames.js";

const MAGIC = 0xfd2fb528;
const MAX_BLOCK_BYTES = 131072;
/** A block of four bytes can repeat one of them to its full size. */
export const ZSTD_MAX_RATIO = MAX_BLOCK_BYTES / 4;

const SINGLE_SEGMENT = 0x20;
const CHECKSUM = 0x04;
const LAST_BLOCK = 1;
const REPEAT_BLOCK = 1;

interface FrameHeader {
  window: number;
  contentSize?: number;
  checksum: boolean;
}

function littleEndian(bytes: Buffer): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

async function readHeader(frames: FrameReader): Promise<FrameHeader> {
  const [flags] = await frames.bytes(1);
  const [code] = flags & SINGLE_SEGMENT ? [] : await frames.bytes(1);
  const dictionary = littleEndian(await frames.bytes([0, 1, 2, 4][flags & 3]));
  if (dictionary !== 0) throw frames.damaged("needs an external dictionary");
  const size = await frames.bytes([flags & SINGLE_SEGMENT ? 1 : 0, 2, 4, 8][flags >> 6]);
  const contentSize = size.length ? littleEndian(size) + (size.length === 2 ? 256 : 0) : undefined;
  const stated = code === undefined ? Infinity : 2 ** (10 + (code >> 3)) * (1 + (code & 7) / 8);
  const window = Math.min(stated, contentSize ?? Infinity);
  if (window > MAX_ZSTD_WINDOW) {
    throw new OgiveError(
      "limit_exceeded",
      `The zstd data needs a window of ${formatSize(window)}, over the limit of ` +
        `${formatSize(MAX_ZSTD_WINDOW)}. Compress it without --long or --ultra.`,
    );
  }
  return { window, contentSize, checksum: (flags & CHECKSUM) !== 0 };
}

/** A decoder that stands at the first block of a frame with no checksum. */
function startDecoder(window: number, output: Uint8Array[]): Decompress {
  const decoder = new Decompress((bytes) => output.push(bytes));
  const header = Buffer.alloc(18);
  header.writeUInt32LE(MAGIC);
  header[5] = Math.max(0, Math.ceil(Math.log2(window)) - 10) << 3;
  // The rest is four empty blocks: the library waits for 18 bytes before it starts.
  decoder.push(header);
  return decoder;
}

export async function* decodeZstd(source: ByteSource): AsyncGenerator<Buffer, void> {
  const frames = new FrameReader(source, "zstd");
  while (await frames.nextFrame(MAGIC)) {
    const { window, contentSize, checksum } = await readHeader(frames);
    const hash = checksum ? hashes.create64() : undefined;
    const output: Uint8Array[] = [];
    const decoder = startDecoder(window, output);
    let size = 0;
    for (let header = 0; !(header & LAST_BLOCK);) {
      const headerBytes = await frames.bytes(3);
      header = littleEndian(headerBytes);
      if (header >> 3 > MAX_BLOCK_BYTES) throw frames.damaged("has an oversized block");
      const body = await frames.bytes(((header >> 1) & 3) === REPEAT_BLOCK ? 1 : header >> 3);
      const block = Buffer.concat([headerBytes, body]);
      output.length = 0;
      frames.decode((): void => void decoder.push(new Uint8Array(block)));
      if (output.length === 0) throw frames.damaged("has a damaged block");
      const [bytes] = output;
      size += bytes.length;
      hash?.update(bytes);
      yield Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    if (size !== (contentSize ?? size)) throw frames.damaged("is not of the size that it states");
    if (hash) await frames.verify(Number(BigInt.asUintN(32, hash.digest())));
  }
}
