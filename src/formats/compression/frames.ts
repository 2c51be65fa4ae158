// What the LZ4 and Zstandard frame formats share.

import { type SortError, malformed } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import type { ByteSource } from "../../io/byte-source.js";

/** The most that one byte can expand to. A zstd block of four bytes can stand for 128 KiB. */
export const LZ4_MAX_RATIO = 255;
export const ZSTD_MAX_RATIO = 2 ** 15;

const SKIPPABLE_MAGIC = 0x184d2a5;

export function isSkippable(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC;
}

export class FrameReader {
  constructor(
    private readonly source: ByteSource,
    private readonly codec: string,
  ) {}

  damaged(what: string): SortError {
    return malformed(say`The ${this.codec} data ${what}.
      {hint}Compress it again, or {send} it uncompressed.`);
  }

  async bytes(count: number): Promise<Buffer> {
    const bytes = await this.source.read(count);
    if (bytes.length < count) throw this.damaged("is truncated");
    return bytes;
  }

  async u32(): Promise<number> {
    return (await this.bytes(4)).readUInt32LE();
  }

  /** Moves past the frames that hold no data, such as the index that pzstd starts with. */
  async skipFrames(): Promise<void> {
    while (isSkippable(await this.source.peek(4))) {
      const size = (await this.bytes(8)).readUInt32LE(4);
      if ((await this.source.skip(size)) < size) throw this.damaged("is truncated");
    }
  }

  /** Moves past the magic number of the next frame that holds data. False at the end. */
  async nextFrame(magic: number): Promise<boolean> {
    await this.skipFrames();
    if (this.source.position > 0 && (await this.source.atEnd())) return false;
    if ((await this.u32()) !== magic) throw this.damaged("does not start with a frame header");
    return true;
  }

  async verify(checksum: number): Promise<void> {
    if ((await this.u32()) !== checksum) throw this.damaged("fails its checksum");
  }
}
