// Expands the body of a record batch whose buffers are compressed one by one.

import { KiB, MiB } from "../../spec/limits.js";
import type { TransformInput } from "../../workers/transform.js";
import { alignUp } from "../../workers/wasm-memory.js";
import { LZ4_MAX_RATIO, ZSTD_MAX_RATIO } from "../compression/frames.js";
import { ZstdDecoder } from "../compression/zstd.js";
import { ByteSource } from "../../io/byte-source.js";
import { damaged, checkedSize, truncated } from "./flatbuffer.js";

export const MAX_RATIOS = { lz4: LZ4_MAX_RATIO, zstd: ZSTD_MAX_RATIO };
export type Codec = keyof typeof MAX_RATIOS;

export interface CompressedBody {
  codec: Codec;
  bytes: number;
  /** As in an outline. */
  buffers: number[];
}

/** In place of a buffer's size, this says that it was left uncompressed. */
const AS_IT_IS = -1n;
const PADDING = Buffer.alloc(8);
/** Growth is reported to the job in steps of this, since each report is a round trip. */
const REPORTED_BYTES = 8 * MiB;
/** A body that expands to no more than this takes less time than the hop to a worker. */
const SMALL_BYTES = 64 * KiB;

/** Whether a body says that it is small. Expanding stops at the sizes that it states. */
export async function isSmallBody(
  source: ByteSource,
  { bytes, buffers }: CompressedBody,
): Promise<boolean> {
  if (bytes > SMALL_BYTES) return false;
  const body = await source.peek(bytes);
  let total = 0;
  for (let at = 0; at < buffers.length && body.length >= bytes; at += 2) {
    if (buffers[at + 1] >= 8) total += Math.abs(Number(body.readBigInt64LE(buffers[at])));
  }
  return total <= SMALL_BYTES;
}

/** Yields the body as it would be uncompressed, and returns where its buffers then lie. */
export async function* decompressBody(
  input: TransformInput,
  { codec, bytes, buffers }: CompressedBody,
): AsyncGenerator<Buffer, number[]> {
  const source = new ByteSource(input.pull);
  const zstd = new ZstdDecoder(input);
  const decode =
    codec === "zstd" ? zstd.decode.bind(zstd) : (await import("../compression/lz4.js")).decodeLz4;
  const skipTo = async (offset: number): Promise<void> => {
    const gap = offset - source.position;
    if (gap < 0) throw damaged("buffers overlap");
    if (gap > 0 && (await source.skip(gap)) < gap) throw truncated("inside a message's body");
  };

  const filled: number[] = [];
  for (let at = 0; at < buffers.length; at += 2) if (buffers[at + 1] > 0) filled.push(at);
  const expanded = buffers.map(() => 0);
  let [written, grown] = [0, 0];
  try {
    for (const at of filled.sort((a, b) => buffers[a] - buffers[b])) {
      await skipTo(buffers[at]);
      const packed = buffers[at + 1] - 8;
      if (packed < 0) throw damaged("a compressed buffer has no size");
      const prefix = await source.read(8);
      if (prefix.length < 8) throw truncated("inside a message's body");
      const stated = prefix.readBigInt64LE();
      const size = stated === AS_IT_IS ? packed : checkedSize(stated, "a decompressed size");
      if (size > packed * MAX_RATIOS[codec])
        throw damaged("a buffer's decompressed size is impossible");
      grown += Math.max(0, size - packed);
      if (grown > REPORTED_BYTES) {
        await input.expand(grown, packed);
        grown = 0;
      }

      const chunks = source.take(packed);
      let produced = 0;
      for await (const chunk of stated === AS_IT_IS || packed === 0 ? chunks : decode(chunks)) {
        produced += chunk.length;
        if (produced > size) break;
        yield chunk;
      }
      if (produced !== size) throw damaged("a buffer's decompressed size is not the one it states");
      yield PADDING.subarray(0, alignUp(size, 8) - size);
      [expanded[at], expanded[at + 1]] = [written, size];
      written += alignUp(size, 8);
    }
  } finally {
    zstd.close();
  }
  await skipTo(bytes);
  await input.expand(grown, 0);
  return expanded;
}
