// An upload's bytes, counted and decompressed.

import { decoderOf, metered } from "../formats/compression/codings.js";
import type { TaskContext } from "../formats/task-context.js";
import type { Meter } from "../io/meter.js";
import { ByteSource } from "../io/byte-source.js";
import { TINY_BYTES } from "./memory/estimates.js";

/** Where an upload's bytes come from, as they were sent. */
export interface Wire {
  /** Undefined if it is not known in advance. */
  length: number | undefined;
  /** As HTTP's Content-Encoding and Transfer-Encoding name them. */
  content?: string;
  transfer?: string;
  /** Nothing is sent until the first read, so that a refusal before that costs nothing. */
  awaitsLeave?: boolean;
  /** The chunks are the sender's, and may not be freed. */
  lendsChunks?: boolean;
  read(): Promise<Buffer | undefined>;
  /** Fills the start of `target` with bytes that are at hand. If none, `read` has the next. */
  readInto?(target: Buffer): Promise<number>;
}

export interface Body {
  /** Its size, if that is stated, or if it is tiny. A tiny body has arrived once this resolves. */
  measure(): Promise<number | undefined>;
  /** Call once the job has its memory. */
  open(context: TaskContext): ByteSource;
}

function plain(wire: Wire, meter: Meter): ByteSource {
  const source = metered(() => wire.read(), meter, wire.length, !wire.lendsChunks);
  if (!wire.readInto) return source;
  source.direct = async (target) => {
    const bytes = (await wire.readInto?.(target)) ?? 0;
    meter.add(bytes);
    return bytes;
  };
  return source;
}

/** Throws if its length or its codings rule the body out. */
export function bodyOf(wire: Wire, meter: Meter): Body {
  meter.expect(wire.length ?? 0);
  const decoder = decoderOf(wire.content, wire.transfer);

  const measure = async (source: ByteSource): Promise<number | undefined> => {
    if (source.length === undefined ? !wire.awaitsLeave : source.length <= TINY_BYTES) {
      await source.peek(source.length ?? TINY_BYTES + 1);
    }
    return source.length;
  };
  const ready = (source: ByteSource): Body => ({
    measure: () => measure(source),
    open: () => source,
  });
  if (!decoder) return ready(plain(wire, meter));

  const sent = new ByteSource(() => wire.read(), wire.length);
  const counted = (decoded: ByteSource): ByteSource => metered(() => decoded.chunk(), meter);
  if ("now" in decoder) return ready(counted(decoder.now(sent)));

  let tiny: Buffer | undefined;
  return {
    async measure() {
      const size = (await measure(sent)) ?? Infinity;
      if (size <= TINY_BYTES) tiny = await decoder.ifWithin(await sent.peek(size + 1), TINY_BYTES);
      return tiny?.length;
    },
    open: (context) => counted(tiny ? ByteSource.over(tiny) : decoder.later(sent, context)),
  };
}
