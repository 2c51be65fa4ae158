// Reads the files of a dataset where they lie, with few open at a time.

import { type FileHandle, open, stat } from "node:fs/promises";
import { KiB, MiB } from "../../spec/limits.js";
import { awaitedLater } from "../../workers/ordered-task-queue.js";
import { shareOut } from "../../workers/scheduling.js";
import { type ByteSource, type Stored, storedInFile, wholeOf } from "../byte-source.js";
import { type Entry, type Errand, type Reading, sourceChanged } from "../store.js";
import { READ_FLAGS, readFailure, versionOf } from "./versions.js";

/** About a millisecond of copying, after which a cancel is noticed. */
const READ_BYTES = 4 * MiB;
/** For a file this small, the waits for the calls outweigh the bytes. So many are read ahead, and whole. */
const [TINY_BYTES, TINY_AHEAD] = [16 * KiB, 16];
/** As many as Node has threads for files. */
export const CALLS_AT_ONCE = 4;

async function opened({ location, version }: Entry): Promise<FileHandle> {
  const handle = await open(location, READ_FLAGS);
  if (versionOf(await handle.stat({ bigint: true })) === version) return handle;
  await handle.close();
  throw sourceChanged(location);
}

async function bytesOf(file: Entry): Promise<Buffer> {
  const handle = await opened(file);
  const reading = handle.read(Buffer.allocUnsafe(file.size), 0, file.size, 0);
  const { buffer, bytesRead } = await reading.finally(() => handle.close());
  return buffer.subarray(0, bytesRead);
}

async function checkVersion({ location, version }: Entry): Promise<void> {
  const stats = await stat(location, { bigint: true }).catch((error: unknown) => {
    throw readFailure(location, error);
  });
  if (versionOf(stats) !== version) throw sourceChanged(location);
}

export function readFiles(files: Entry[], errand: Errand): Reading {
  let last: { file: Entry; handle: Promise<FileHandle> } | undefined;
  // A handle closes only after the reads that were asked of it before.
  const close = async (): Promise<void> =>
    last?.handle.then((own) => own.close()).catch(() => undefined);
  const ahead = new Map<number, Promise<Buffer>>();
  const tinyAt = (index: number): Promise<Buffer> | undefined => {
    const end = Math.min(files.length, index + TINY_AHEAD);
    for (const own of ahead.keys()) if (own < index || own >= end) ahead.delete(own);
    for (let own = index; own < end && files[own].size <= TINY_BYTES; own++)
      if (!ahead.has(own)) ahead.set(own, awaitedLater(bytesOf(files[own])));
    return ahead.get(index);
  };
  /** Fills the start of `target`, and returns the bytes. */
  const readSome = async (index: number, target: Buffer, at: number): Promise<number> => {
    errand.throwIfAborted();
    const [file, tiny] = [files[index], tinyAt(index)];
    if (tiny) return (await tiny).subarray(at).copy(target);
    if (last?.file !== file) {
      void close();
      last = { file, handle: opened(file) };
    }
    const handle = await last.handle;
    return (await handle.read(target, 0, Math.min(READ_BYTES, target.length), at)).bytesRead;
  };

  const storedOf = (index: number): Stored => {
    const { location: path, size, version } = files[index];
    let reached = 0;
    return storedInFile({ path, size, version }, async (target, at) => {
      for (let done = 0; done < target.length;) {
        const bytes = await readSome(index, target.subarray(done), at + done).catch(
          (error: unknown) => Promise.reject(readFailure(path, error) as Error),
        );
        if (bytes === 0) throw sourceChanged(path);
        done += bytes;
      }
      // The start of a file is read several times, and its footer out of turn.
      const fresh = Math.max(0, Math.min(target.length, at + target.length - reached));
      reached += fresh;
      errand.meter.read += fresh;
    });
  };

  const sources = files.map((file, index): Reading["sources"][0] => {
    let stream: ByteSource | undefined;
    return {
      size: file.size,
      openRanges: () => Promise.resolve(storedOf(index)),
      async read() {
        stream ??= wholeOf(storedOf(index));
        const chunk = await stream.chunk();
        errand.meter.received += chunk?.length ?? 0;
        return chunk;
      },
    };
  });
  return { sources, end: () => close().then(() => shareOut(files, CALLS_AT_ONCE, checkVersion)) };
}
