// Decodes Zstandard frames. Each header is read here first, so that its window is held to the
// limit, and if large counted against the budget, before the library allocates it.

import { overLimit } from "../../spec/errors.js";
import { KiB, MAX_ZSTD_WINDOW, formatSize } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";
import type { TransformInput } from "../../workers/transform.js";
import { Pacer } from "../../workers/pacer.js";
import { ByteSource, NO_BYTES } from "../../io/byte-source.js";
import { FrameReader } from "./frames.js";
import { ZstdInstance } from "./zstd-instance.js";

const MAGIC = 0xfd2fb528;
/** What the library keeps beside the window. A smaller window is not worth asking for. */
const DECODER_BYTES = 1024 * KiB;
/** Input for one call. What a call does not consume is copied again for the next. */
const STEP_BYTES = 32 * KiB;

const SINGLE_SEGMENT = 0x20;
/** ZSTD_error_checksum_wrong. */
const WRONG_CHECKSUM = -22;

function littleEndian(bytes: Buffer): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** Reads what follows the magic number. Returns the header as the library is to see it. */
async function readHeader(frames: FrameReader): Promise<{ header: Buffer; window: number }> {
  const [flags] = await frames.bytes(1);
  const [code] = flags & SINGLE_SEGMENT ? [] : await frames.bytes(1);
  const dictionary = await frames.bytes([0, 1, 2, 4][flags & 3]);
  if (littleEndian(dictionary) !== 0) throw frames.damaged("needs an external dictionary");
  const size = await frames.bytes([flags & SINGLE_SEGMENT ? 1 : 0, 2, 4, 8][flags >> 6]);
  const contentSize = size.length ? littleEndian(size) + (size.length === 2 ? 256 : 0) : Infinity;
  const stated = code === undefined ? Infinity : 2 ** (10 + (code >> 3)) * (1 + (code & 7) / 8);
  const window = Math.min(stated, contentSize);
  if (window > MAX_ZSTD_WINDOW) {
    throw overLimit(say`The zstd data needs a window of ${formatSize(window)}, over the limit of
      ${formatSize(MAX_ZSTD_WINDOW)}. {hint}Compress it without --long or --ultra.`);
  }
  // The library refuses a huge window even where the content is too short to need it.
  const largest = (Math.log2(MAX_ZSTD_WINDOW) - 10) << 3;
  const described = code === undefined ? [] : [Math.min(code, largest)];
  const header = Buffer.from([0, 0, 0, 0, flags, ...described, ...dictionary, ...size]);
  header.writeUInt32LE(MAGIC);
  return { header, window };
}

/** Decodes any number of streams in turn, with one instance of the library. */
export class ZstdDecoder {
  private instance: ZstdInstance | undefined;
  private window = 0;

  constructor(private readonly needs: Pick<TransformInput, "hold">) {}

  async *decode(source: ByteSource): AsyncGenerator<Buffer, void> {
    const frames = new FrameReader(source, "zstd");
    while (await frames.nextFrame(MAGIC)) {
      const { header, window } = await readHeader(frames);
      if (window > Math.max(this.window, DECODER_BYTES))
        await this.needs.hold(window + DECODER_BYTES);
      this.window = Math.max(this.window, window);
      this.instance ??= ZstdInstance.open();
      for (let input = header; ;) {
        const { consumed, output, state } = this.instance.step(input);
        if (state === WRONG_CHECKSUM) throw frames.damaged("fails its checksum");
        if (state < 0) throw frames.damaged("has a damaged block");
        if (input === NO_BYTES && output.length === 0 && state > 0)
          throw frames.damaged("is truncated");
        if (input !== header) await source.skip(consumed);
        if (output.length > 0) yield output;
        if (state === 0) break;
        input = (await source.atEnd()) ? NO_BYTES : (await source.peek(1)).subarray(0, STEP_BYTES);
      }
    }
  }

  close(): void {
    this.instance?.close(this.window);
    this.instance = undefined;
  }
}

export async function* decodeZstd(input: TransformInput): AsyncGenerator<Buffer, void> {
  const decoder = new ZstdDecoder(input);
  try {
    yield* decoder.decode(new ByteSource(input.pull));
  } finally {
    decoder.close();
  }
}

/** So little output touches little of any window, which is therefore not counted. */
async function decodeHere(wire: Buffer, most: number): Promise<Buffer | undefined> {
  const decoder = new ZstdDecoder({ hold: () => Promise.resolve() });
  const chunks: Buffer[] = [];
  try {
    for await (const chunk of decoder.decode(ByteSource.over(wire, KiB))) {
      most -= chunk.length;
      if (most < 0) return undefined;
      chunks.push(Buffer.from(chunk));
    }
    return Buffer.concat(chunks);
  } finally {
    decoder.close();
  }
}

const pacer = new Pacer();
let line: Promise<unknown> = Promise.resolve();

/**
 * Decodes a whole body, if that gives at most `most` bytes. It does so on the calling thread, one
 * body after another, so that many at once do not hold it up.
 */
export function decodeIfWithin(wire: Buffer, most: number): Promise<Buffer | undefined> {
  const decoded = line.then(async () => {
    if (pacer.due) await pacer.turn();
    return decodeHere(wire, most);
  });
  const forget = (): void => undefined;
  line = decoded.then(forget, forget);
  return decoded;
}
