import type { Pull } from "../workers/transform.js";
import type { Ptr } from "../workers/wasm-memory.js";
import { collectBuffersIfGrown } from "../workers/garbage.js";
import { Pacer } from "../workers/pacer.js";
import { dispose } from "./dispose.js";
import { KiB } from "../spec/limits.js";

/** Where any thread finds stored bytes: in the job's arena, in an open file, or in one version of a closed one. */
export type Place = { size: number } & (
  { ptr: Ptr } | { fd: number; offset: number } | { path: string; version: string }
);

/** Bytes that were put aside, and can be read in any order. */
export interface Stored {
  size: number;
  place: Place;
  /** `to` is exclusive. */
  open(from: number, to: number): ByteSource;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);
/** The most that is read ahead of its use. Many parts may be open, so reads start small. */
const READ_AHEAD_BYTES = 128 * KiB;
const FIRST_READ_BYTES = 4 * KiB;

/** Bytes in sequence. Every read comes back short only at the end. */
export class ByteSource {
  /** The bytes consumed so far. */
  position = 0;
  /** Set when these are all the bytes of something stored. */
  stored?: Stored;
  /** In place of a pull, may fill the start of a target. Returns the bytes. Needs `length`. */
  direct?: (target: Buffer) => Promise<number>;
  /** Frees the decoder behind a source that will not be read to its end. */
  close?: () => Promise<unknown>;
  private head = NO_BYTES;
  /** The chunk that `head` is the rest of, while no caller has been shown any of it. */
  private unseen: Buffer | undefined;
  private ended = false;
  private readonly pacer = new Pacer();

  /**
   * `length` is given if it is known, and found out at the end if not. `ownsChunks` says that
   * nothing else refers to the chunks, so that those which are only copied can be freed.
   */
  constructor(
    private readonly pull: Pull,
    public length?: number,
    private readonly ownsChunks = false,
  ) {}

  static of(chunks: AsyncIterator<Buffer, unknown>, ownsChunks = false): ByteSource {
    const pull: Pull = async () => {
      const next = await chunks.next();
      return next.done ? undefined : next.value;
    };
    return new ByteSource(pull, undefined, ownsChunks);
  }

  /** Gives `bytes` in chunks of `step`, between which the event loop may turn. */
  static over(bytes: Buffer, step = bytes.length): ByteSource {
    let at = -step;
    const pull: Pull = () => {
      at += step;
      return Promise.resolve(at < bytes.length ? bytes.subarray(at, at + step) : undefined);
    };
    return new ByteSource(pull, bytes.length);
  }

  get remaining(): number | undefined {
    return this.length === undefined ? undefined : this.length - this.position;
  }

  /** At least `bytes` if there are as many, and all that is at hand. They are not consumed. */
  async peek(bytes: number): Promise<Buffer> {
    if (this.head.length < bytes && !this.ended) await this.fill(bytes);
    this.unseen = undefined;
    return this.head;
  }

  /** The number of bytes at hand, which is 0 only at the end. */
  async available(): Promise<number> {
    if (this.head.length === 0 && !this.ended) await this.fill(1);
    return this.head.length;
  }

  async atEnd(): Promise<boolean> {
    return this.directBytes <= 0 && (await this.available()) === 0;
  }

  async read(bytes: number): Promise<Buffer> {
    if (this.head.length < bytes && !this.ended) await this.fill(bytes);
    this.unseen = undefined;
    return this.consume(bytes);
  }

  /** What is at hand, up to `most`. Undefined at the end. */
  async chunk(most = Infinity): Promise<Buffer | undefined> {
    if (most === 0 || (await this.available()) === 0) return undefined;
    this.unseen = undefined;
    return this.consume(most);
  }

  /** Returns the bytes copied. */
  async readInto(target: Buffer): Promise<number> {
    let filled = 0;
    while (filled < target.length) {
      if (this.head.length === 0 && this.direct && this.directBytes > 0) {
        const bytes = await this.direct(target.subarray(filled, filled + this.directBytes));
        this.position += bytes;
        filled += bytes;
        if (bytes > 0) continue;
      }
      if (this.head.length === 0 && !this.ended) await this.fill(1);
      if (this.head.length === 0) break;
      const chunk = this.consume(target.length - filled);
      const inPlace =
        chunk.buffer === target.buffer && chunk.byteOffset === target.byteOffset + filled;
      // Into shared memory at an odd offset, fill is four times as fast as set or copy.
      if (!inPlace) target.fill(chunk, filled, filled + chunk.length);
      filled += chunk.length;
      if (this.unseen && this.head.length === 0) dispose(this.unseen);
    }
    return filled;
  }

  /** Returns the bytes skipped. */
  async skip(bytes: number): Promise<number> {
    const start = this.position;
    while (await this.chunk(start + bytes - this.position));
    return this.position - start;
  }

  /** The next `bytes` as a source of their own. */
  take(bytes: number): ByteSource {
    const end = this.position + bytes;
    return new ByteSource(() => this.chunk(end - this.position));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer, void> {
    for (let chunk = await this.chunk(); chunk; chunk = await this.chunk()) yield chunk;
  }

  /** The bytes that `direct` could still give. */
  private get directBytes(): number {
    return this.direct ? (this.remaining ?? 0) : 0;
  }

  private async fill(bytes: number): Promise<void> {
    const chunks = this.head.length > 0 ? [this.head] : [];
    for (let size = this.head.length; size < bytes && !this.ended;) {
      const chunk = await this.pull();
      if (chunk) size += chunk.length;
      if (chunk) chunks.push(chunk);
      else [this.ended, this.length] = [true, this.position + size];
      if (!this.pacer.due) continue;
      collectBuffersIfGrown();
      await this.pacer.turn();
    }
    this.head = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    this.unseen = this.ownsChunks ? this.head : undefined;
  }

  private consume(most: number): Buffer {
    const { head } = this;
    const all = most >= head.length;
    this.head = all ? NO_BYTES : head.subarray(most);
    this.position += all ? head.length : most;
    return all ? head : head.subarray(0, most);
  }
}

export function wholeOf(stored: Stored): ByteSource {
  return stored.open(0, stored.size);
}

/** Fills all of `target`. */
type ReadInto = (target: Buffer, at: number) => Promise<void>;
type Read = (at: number, bytes: number) => Promise<Buffer>;

/** A class, since a dataset may have very many. */
class StoredBytes implements Stored {
  constructor(
    readonly place: Place,
    private readonly read: Read | undefined,
    private readonly readInto: ReadInto | undefined,
  ) {}

  get size(): number {
    return this.place.size;
  }

  open(from: number, to: number): ByteSource {
    const { read, readInto } = this;
    let [at, step] = [from, FIRST_READ_BYTES];
    const direct = async (target: Buffer): Promise<number> => {
      at += target.length;
      await readInto?.(target, at - target.length);
      return target.length;
    };
    const pull = async (): Promise<Buffer | undefined> => {
      const bytes = Math.min(step, to - at);
      if (bytes <= 0) return undefined;
      step = Math.min(READ_AHEAD_BYTES, 2 * step);
      if (read) {
        at += bytes;
        return read(at - bytes, bytes);
      }
      const chunk = Buffer.allocUnsafe(bytes);
      await direct(chunk);
      return chunk;
    };
    const source = new ByteSource(pull, to - from);
    source.direct = readInto && direct;
    if (from === 0 && to === this.size) source.stored = this;
    return source;
  }
}

/** `read` lends the bytes. */
export function stored(place: Place, read: Read): Stored {
  return new StoredBytes(place, read, undefined);
}

export function storedInFile(place: Place, readInto: ReadInto): Stored {
  return new StoredBytes(place, undefined, readInto);
}
