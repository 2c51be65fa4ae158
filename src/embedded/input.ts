// A call's source as the parts of an upload. Files and bytes in memory go straight into the arena.

import * as fs from "node:fs";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import {
  type Bytes,
  type NamedBytes,
  type OpenFile,
  SizedBytes,
  type Source,
  adoptStreams,
  changedSize,
  chunksOf,
  filesIn,
  isBytes,
  sizeOf,
} from "../client/upload.js";
import { OgiveError, malformed } from "../spec/errors.js";
import type { TaskContext } from "../formats/task-context.js";
import { LONE_PART, type Part } from "../formats/reader.js";
import type { ByteSource, Stored } from "../io/byte-source.js";
import { storedInFile } from "../io/stored.js";
import { type Body, type Wire, bodyOf } from "../engine/body.js";
import { KiB, MAX_PARTS, MiB } from "../spec/limits.js";
import type { Call } from "./call.js";

/** What is shown to a reader that looks ahead. */
const CHUNK_BYTES = 256 * KiB;
/** What is copied or read in one go: about a millisecond of work. */
const COPY_BYTES = 4 * MiB;

/** Of more paths than this, each is read through and closed in its turn, which spares descriptors. */
const MOST_OPEN_FILES = 16;

const [open, read, close] = [promisify(fs.open), promisify(fs.read), promisify(fs.close)];

export interface OpenedInput {
  measure: Body["measure"];
  parts: (context: TaskContext) => Promise<Part[]>;
}

/** A file is opened only once its job has been admitted. */
type Opening = Pick<Body, "measure"> & {
  open(context: TaskContext): ByteSource | Promise<ByteSource>;
};

export class Input {
  private readonly files: NamedBytes;
  private readonly isForm: boolean;
  private readonly destroyStreams: () => void;
  private readonly opened: { fd: number; size: number; isOwn: boolean }[] = [];
  private readonly streams: AsyncGenerator<Uint8Array>[] = [];

  /** Throws if the source is none. `encoding` says how it is compressed. */
  constructor(
    source: Source,
    private readonly encoding: string | undefined,
    private readonly call: Call,
  ) {
    this.isForm = !isBytes(source);
    this.files = isBytes(source) ? [[LONE_PART, source]] : filesIn(source);
    this.destroyStreams = adoptStreams(this.files);
  }

  open(): OpenedInput {
    const { files, isForm } = this;
    if (isForm && this.encoding)
      throw malformed(
        "encoding is for one file. Drop it: each of several is known by its first bytes.",
      );
    if (files.length > MAX_PARTS) {
      const detail = `There are over ${MAX_PARTS} files, the limit. Sort fewer at a time.`;
      throw new OgiveError("limit_exceeded", detail);
    }
    const bodies = files.map(([, bytes]) => this.bodyOf(bytes));
    const sizes = files.map(([, bytes]) => sizeOf(bytes) ?? NaN);
    const total = sizes.reduce((sum, size) => sum + size);
    return {
      measure: () =>
        isForm ? Promise.resolve(Number.isNaN(total) ? undefined : total) : bodies[0].measure(),
      async parts(context) {
        const parts: Part[] = [];
        for (const [at, [name]] of files.entries()) {
          let source = await bodies[at].open(context);
          // The files of a form are read side by side, or more than once.
          if (isForm && !source.stored) source = wholeOf(await context.stage(source));
          parts.push({ name, contentType: undefined, source });
        }
        return parts;
      },
    };
  }

  /** Fails the call if a file is no longer the one that was read. */
  checkFiles(): void {
    if (this.opened.some(({ fd, size }) => fs.fstatSync(fd).size !== size))
      this.call.fail(changedSize());
    this.call.job.throwIfAborted();
  }

  /** Call once the job has ended. A stream that is waiting for bytes is not waited for. */
  async close(): Promise<void> {
    this.destroyStreams();
    for (const [, bytes] of this.files) {
      if (bytes instanceof ReadableStream && !bytes.locked) bytes.cancel().catch(() => undefined);
    }
    for (const stream of this.streams) stream.return(undefined).catch(() => undefined);
    await Promise.allSettled(this.opened.filter(({ isOwn }) => isOwn).map(({ fd }) => close(fd)));
  }

  private bodyOf(bytes: Bytes): Opening {
    const { meter } = this.call.job;
    const { file, size } = bytes instanceof SizedBytes ? bytes : { file: undefined, size: 0 };
    const mayStayOpen = typeof file?.at === "number" || this.files.length <= MOST_OPEN_FILES;
    if (file && mayStayOpen && !this.encoding) {
      meter.received += size;
      meter.add(size);
      return {
        measure: () => Promise.resolve(size),
        open: async () => wholeOf(await this.openFile(file, size)),
      };
    }
    const wire = ArrayBuffer.isView(bytes)
      ? this.inMemory(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength))
      : this.streamed(bytes);
    return bodyOf(
      { ...wire, length: sizeOf(bytes), content: this.encoding, lendsChunks: true },
      meter,
    );
  }

  private async openFile({ at: where, onRead }: OpenFile, size: number): Promise<Stored> {
    const { call } = this;
    const failing = (error: unknown): never => {
      call.fail(error);
      throw call.job.failure ?? (error as Error);
    };
    const fd = typeof where === "number" ? where : await open(where, "r").catch(failing);
    this.opened.push({ fd, size, isOwn: fd !== where });
    return storedInFile({ size, fd, offset: 0 }, async (target, at) => {
      for (let done = 0; done < target.length;) {
        call.job.throwIfAborted();
        const bytes = Math.min(COPY_BYTES, target.length - done);
        const { bytesRead } = await read(fd, target, done, bytes, at + done).catch(failing);
        if (bytesRead === 0) failing(changedSize());
        done += bytesRead;
        onRead?.(bytesRead);
      }
    });
  }

  private inMemory(bytes: Buffer): Pick<Wire, "read" | "readInto"> {
    const { job } = this.call;
    let at = 0;
    const take = (most: number): Buffer => {
      job.throwIfAborted();
      const chunk = bytes.subarray(at, at + most);
      at += chunk.length;
      job.meter.received += chunk.length;
      return chunk;
    };
    return {
      read: () => Promise.resolve(at < bytes.length ? take(CHUNK_BYTES) : undefined),
      async readInto(target) {
        // Tasks are handed out between the copies.
        if (target.length >= CHUNK_BYTES) await setImmediate();
        const chunk = take(Math.min(COPY_BYTES, target.length));
        if (chunk.length > 0) target.fill(chunk, 0, chunk.length);
        return chunk.length;
      },
    };
  }

  private streamed(bytes: Bytes): Pick<Wire, "read"> {
    const { call } = this;
    const chunks = chunksOf(bytes);
    this.streams.push(chunks);
    let rest: Uint8Array = new Uint8Array();
    return {
      async read() {
        while (rest.length === 0) {
          const next = await call.waitFor(chunks.next());
          if (next.done) return undefined;
          rest = next.value;
        }
        // A reader may hold several chunks, and the source may use its buffer again.
        const copy = Buffer.from(rest.subarray(0, CHUNK_BYTES));
        rest = rest.subarray(copy.length);
        call.job.meter.received += copy.length;
        return copy;
      },
    };
  }
}

function wholeOf(file: Stored): ByteSource {
  return file.open(0, file.size);
}
