// A job's sources as the parts that readers take: counted, decompressed, and put aside if need be.

import { gunzipped, unzstd } from "../formats/compression/codings.js";
import type { TaskContext } from "../formats/task-context.js";
import { ByteSource, wholeOf } from "../io/byte-source.js";
import type { Meter } from "../io/meter.js";
import type { Part, Source } from "../io/source.js";
import type { SortSpec } from "../spec/sort-spec.js";
import { TINY_BYTES } from "./memory/estimates.js";
import { sum } from "../workers/numbers.js";
import { decodeIfWithin } from "../formats/compression/zstd.js";

interface Decoded {
  /** Its size, if that is stated, or if it is tiny. A tiny stream has arrived once this resolves. */
  measure(): Promise<number | undefined>;
  open(context: TaskContext): ByteSource | Promise<ByteSource>;
}

function decoded(source: Source, meter: Meter): Decoded {
  const { size, encoding } = source;
  if (source.openRanges && size !== undefined && !encoding) {
    meter.received += size;
    meter.add(size);
    const open = source.openRanges.bind(source);
    return { measure: () => Promise.resolve(size), open: () => open().then(wholeOf) };
  }
  const measure = async (bytes: ByteSource): Promise<number | undefined> => {
    const mayBegin = !source.awaitsLeave || (size ?? Infinity) <= TINY_BYTES;
    if (bytes.length === undefined ? mayBegin : bytes.length <= TINY_BYTES)
      await bytes.peek(bytes.length ?? TINY_BYTES + 1);
    return bytes.length;
  };
  const ready = (bytes: ByteSource): Decoded => ({
    measure: () => measure(bytes),
    open: () => bytes,
  });
  if (!encoding) {
    const plain = meter.counting(() => source.read(), size, !source.lendsChunks);
    plain.direct =
      source.readInto &&
      (async (target) => {
        const bytes = (await source.readInto?.(target)) ?? 0;
        meter.add(bytes);
        return bytes;
      });
    return ready(plain);
  }

  const sent = new ByteSource(() => source.read(), size);
  const counted = (bytes: ByteSource): ByteSource => meter.counting(() => bytes.chunk());
  if (encoding === "gzip") return ready(counted(gunzipped(sent)));

  let tiny: Buffer | undefined;
  return {
    async measure() {
      const size = (await measure(sent)) ?? Infinity;
      if (size <= TINY_BYTES) tiny = await decodeIfWithin(await sent.peek(size + 1), TINY_BYTES);
      return tiny?.length;
    },
    open: (context) => counted(tiny ? ByteSource.over(tiny) : unzstd(sent, context)),
  };
}

export class Input {
  /** Of several sources, each is decoded only in its turn. */
  private readonly lone: Decoded | undefined;

  /** Throws if a source's size rules it out. */
  constructor(
    private readonly sources: Source[],
    private readonly meter: Meter,
  ) {
    meter.expect(sum(sources.map(({ size = 0 }) => size)));
    if (sources.length === 1) this.lone = decoded(sources[0], meter);
  }

  /** The size of it all, if that can be known before the job has its memory. */
  measure(): Promise<number | undefined> {
    const { sources, lone } = this;
    if (lone) return sources[0].ready?.then(() => lone.measure()) ?? lone.measure();
    const total = sources.reduce((sum, { size = NaN }) => sum + size, 0);
    return Promise.resolve(Number.isNaN(total) ? undefined : total);
  }

  /** Call once the job has its memory. `spec` is given if it replaces the job's. */
  async open(context: TaskContext): Promise<{ parts: Part[]; spec?: SortSpec }> {
    const parts: Part[] = [];
    let further = sum(this.sources.map(({ size = 0 }) => size));
    for (const given of this.sources) {
      further -= given.size ?? 0;
      given.onAdmitted?.();
      let source = await (this.lone ?? decoded(given, this.meter)).open(context);
      if (given.unpack) return given.unpack(source, (bytes) => context.stage(bytes));
      // Several files are read side by side, or more than once.
      if (this.sources.length > 1 && !source.stored)
        source = wholeOf(await context.stage(source, further));
      parts.push({ name: given.name, path: given.path, hints: given.hints, source });
    }
    return { parts };
  }
}
