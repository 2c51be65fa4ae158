// What a call can upload: one file's bytes, or several files by name.

import type { Stats } from "node:fs";
import { Readable } from "node:stream";

/** A file's bytes: in memory, or as a Node stream, a web stream or a generator. */
export type Bytes = Uint8Array | Blob | AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export type NamedBytes = [name: string, bytes: Bytes, path?: string][];

/** Where a file can be read at any place: its path, or its descriptor. */
export interface OpenFile {
  at: string | number;
  /** Hears of bytes that are read from there. */
  onRead?: (bytes: number) => void;
}

export function changedSize(): Error {
  return new Error("The file changed its size while it was being read.");
}

/** A file whose size is known, which lets the server plan its memory and read faster. */
export class SizedBytes {
  private constructor(
    private readonly chunks: AsyncIterable<Uint8Array>,
    readonly size: number,
    readonly file: OpenFile | undefined,
  ) {}

  /** The files in /proc and their like claim to be empty. */
  static of(chunks: AsyncIterable<Uint8Array>, stats: Stats, file?: OpenFile): Bytes {
    return stats.isFile() && stats.size > 0 ? new SizedBytes(chunks, stats.size, file) : chunks;
  }

  /** The last chunk waits for the end, so that the server never has a part of the file for all of it. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    let [left, last]: [number, Uint8Array?] = [this.size];
    for await (const chunk of this.chunks) {
      left -= chunk.length;
      if (left < 0) break;
      if (left > 0) yield chunk;
      else last ??= chunk;
    }
    if (left !== 0 || !last) throw changedSize();
    yield last;
  }
}

/** Files in their order, as parts of a form. */
export class Form {
  constructor(readonly files: NamedBytes) {}

  static unlessLone(files: NamedBytes): Source {
    return files.length === 1 ? files[0][1] : new Form(files);
  }
}

export type Source = Bytes | Form | Readonly<Record<string, Bytes>>;

export function isBytes(source: unknown): source is Bytes {
  if (typeof source !== "object" || source === null) return false;
  return source instanceof Blob || Symbol.asyncIterator in source || Symbol.iterator in source;
}

/** Undefined if it is not known in advance. */
export function sizeOf(source: Bytes): number | undefined {
  if (ArrayBuffer.isView(source)) return source.byteLength;
  return source instanceof Blob || source instanceof SizedBytes ? source.size : undefined;
}

export function filesIn(source: Exclude<Source, Bytes>): NamedBytes {
  const files = source instanceof Form ? source.files : Object.entries(source ?? {});
  if (files.length > 0 && files.every(([, bytes]) => isBytes(bytes))) return files;
  throw new TypeError(
    "sortStream takes bytes, a Blob, a stream, an object of these by name, or paths.",
  );
}

/** Takes charge of the Node streams among the files. Returns a function that destroys them. */
export function adoptStreams(files: NamedBytes): () => void {
  const streams = files.map(([, bytes]) => bytes).filter((bytes) => bytes instanceof Readable);
  // A stream may fail while it waits for its turn. Reading it then throws the error.
  for (const stream of streams) stream.on("error", () => undefined);
  return () => streams.forEach((stream) => stream.destroy());
}

export async function* chunksOf(source: Bytes): AsyncGenerator<Uint8Array> {
  const whole = ArrayBuffer.isView(source) ? [source] : source;
  for await (const chunk of whole instanceof Blob ? whole.stream() : whole) {
    if (!ArrayBuffer.isView(chunk)) {
      throw new TypeError(`A stream must yield bytes, but this one yields ${typeof chunk}s.`);
    }
    yield new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  }
}
