// Bytes that lie in the arena or in a file, as sources that can start anywhere in them.

import { KiB } from "../spec/limits.js";
import { ByteSource, type Place, type Stored } from "./byte-source.js";

/** The most that is read ahead of its use. Many parts may be open, so reads start small. */
const READ_AHEAD_BYTES = 128 * KiB;
const FIRST_READ_BYTES = 4 * KiB;

/** Fills all of `target`. */
type ReadInto = (target: Buffer, at: number) => Promise<void>;
type Read = (at: number, bytes: number) => Promise<Buffer>;

export function stored(place: Place, read: Read, readInto?: ReadInto): Stored {
  const { size } = place;
  const whole: Stored = {
    size,
    place,
    open(from, to) {
      let [at, step] = [from, FIRST_READ_BYTES];
      const pull = async (): Promise<Buffer | undefined> => {
        const bytes = Math.min(step, to - at);
        if (bytes <= 0) return undefined;
        at += bytes;
        step = Math.min(READ_AHEAD_BYTES, 2 * step);
        return read(at - bytes, bytes);
      };
      const source = new ByteSource(pull, to - from);
      source.direct =
        readInto &&
        (async (target) => {
          at += target.length;
          await readInto(target, at - target.length);
          return target.length;
        });
      if (from === 0 && to === size) source.stored = whole;
      return source;
    },
  };
  return whole;
}

export function storedInFile(place: Place, readInto: ReadInto): Stored {
  const read: Read = async (at, bytes) => {
    const chunk = Buffer.allocUnsafe(bytes);
    await readInto(chunk, at);
    return chunk;
  };
  return stored(place, read, readInto);
}
