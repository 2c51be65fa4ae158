// The bytes of one file as the scanners take them, with the means to put some back.

import { malformed } from "../../../spec/errors.js";
import { KiB } from "../../../spec/limits.js";
import { say } from "../../../spec/wording.js";
import { bufferOf } from "../../../workers/buffers.js";
import type { TaskGroup } from "../../../workers/task-group.js";
import { ByteSource, NO_BYTES } from "../../../io/byte-source.js";
import { type Head, endMarkOf } from "../sniffing/head.js";
import { isRecoded, recodeIn } from "../charsets/recode.js";

export const RECODED_BYTES = 256 * KiB;
const SKIPPED_BYTES = 64 * KiB;
const [LF, CR] = [0x0a, 0x0d];

async function* recoded(
  raw: ByteSource,
  charset: string,
  tasks: TaskGroup,
): AsyncGenerator<Buffer> {
  for (let rest = NO_BYTES, last = false; !last;) {
    const more = await raw.read(RECODED_BYTES);
    last = more.length < RECODED_BYTES;
    const given = Buffer.concat([rest, more]);
    const { bytes, used } = await tasks.run(recodeIn, { bytes: given, charset, last });
    rest = given.subarray(used);
    if (last && rest.length > 0) {
      throw malformed(say`The text ends within a character of ${charset}.
        {hint}{Send} the whole file.`);
    }
    if (bytes.length > 0) yield bufferOf(bytes);
  }
}

export class Feed {
  /** DOS's mark of the end, once it has been met. It is no part of the text. */
  endMark = "";

  /** The last source is read first. */
  private constructor(private readonly sources: ByteSource[]) {}

  /** Starts after the byte-order mark, and `skipped` bytes of the head's text. */
  static async open(
    raw: ByteSource,
    { mark, charset }: Pick<Head, "mark" | "charset">,
    skipped: number,
    tasks: TaskGroup,
  ): Promise<Feed> {
    await raw.skip(mark.length);
    const source = isRecoded(charset) ? ByteSource.of(recoded(raw, charset, tasks), true) : raw;
    await source.skip(skipped);
    return new Feed([source]);
  }

  /** Returns the bytes copied, which fall short only at the end. */
  async readInto(target: Buffer): Promise<number> {
    let filled = 0;
    while (filled < target.length && this.sources.length > 0) {
      const source = this.sources[this.sources.length - 1];
      filled += await source.readInto(target.subarray(filled));
      if (filled < target.length) this.sources.pop();
    }
    const mark = this.endMark ? "" : endMarkOf(target.subarray(0, filled));
    if (!mark || !(await this.atEnd())) return filled;
    this.endMark = mark;
    return filled - mark.length;
  }

  /** Consumes the returns and line feeds that come next, and counts those that are `counted`. */
  async skipLineEnds(counted: number): Promise<{ count: number; isFollowed: boolean }> {
    const piece = Buffer.allocUnsafe(SKIPPED_BYTES);
    for (let count = 0; ;) {
      const size = await this.readInto(piece);
      let at = 0;
      for (; at < size && (piece[at] === LF || piece[at] === CR); at++)
        count += Number(piece[at] === counted);
      if (at < size) this.unread(ByteSource.over(piece.subarray(at, size)));
      if (at < size || size < piece.length) return { count, isFollowed: at < size };
    }
  }

  /** All that has not been read, which this feed then lacks. */
  rest(): ByteSource {
    const sources = this.sources.splice(0);
    return new ByteSource(async () => {
      for (; sources.length > 0; sources.pop()) {
        const chunk = await sources[sources.length - 1].chunk();
        if (chunk) return chunk;
      }
      return undefined;
    });
  }

  /** A feed that goes on from this one, with a copy of its `rest`. */
  over(rest: ByteSource): Feed {
    return Object.assign(new Feed([rest]), { endMark: this.endMark });
  }

  /** Its bytes are read before all others. */
  unread(source: ByteSource): void {
    this.sources.push(source);
  }

  private async atEnd(): Promise<boolean> {
    for (const source of this.sources.toReversed()) if (!(await source.atEnd())) return false;
    return true;
  }
}
