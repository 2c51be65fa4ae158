// Reads the files of a dataset where they lie, with one open at a time.

import { type FileHandle, open, stat } from "node:fs/promises";
import { MiB } from "../../spec/limits.js";
import { shareOut } from "../../workers/scheduling.js";
import { type ByteSource, type Stored, storedInFile, wholeOf } from "../byte-source.js";
import { type Entry, type Errand, type Reading, sourceChanged } from "../store.js";
import { READ_FLAGS, readFailure, versionOf } from "./versions.js";

/** About a millisecond of copying, after which a cancel is noticed. */
const READ_BYTES = 4 * MiB;
/** As many as Node has threads for files. */
export const CALLS_AT_ONCE = 4;

async function opened({ location, version }: Entry): Promise<FileHandle> {
  const handle = await open(location, READ_FLAGS);
  if (versionOf(await handle.stat({ bigint: true })) === version) return handle;
  await handle.close();
  throw sourceChanged(location);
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
  const handleOf = (file: Entry): Promise<FileHandle> => {
    errand.throwIfAborted();
    if (last?.file === file) return last.handle;
    void close();
    last = { file, handle: opened(file) };
    return last.handle;
  };

  const storedOf = (file: Entry): Stored => {
    const { location: path, size, version } = file;
    let reached = 0;
    return storedInFile({ path, size, version }, async (target, at) => {
      for (let done = 0; done < target.length;) {
        const bytes = Math.min(READ_BYTES, target.length - done);
        const { bytesRead } = await handleOf(file)
          .then((handle) => handle.read(target, done, bytes, at + done))
          .catch((error: unknown) => Promise.reject(readFailure(path, error) as Error));
        if (bytesRead === 0) throw sourceChanged(path);
        done += bytesRead;
      }
      // The start of a file is read several times, and its footer out of turn.
      const fresh = Math.max(0, Math.min(target.length, at + target.length - reached));
      reached += fresh;
      errand.meter.read += fresh;
    });
  };

  const sources = files.map((file): Reading["sources"][0] => {
    let stream: ByteSource | undefined;
    return {
      size: file.size,
      openRanges: () => Promise.resolve(storedOf(file)),
      async read() {
        stream ??= wholeOf(storedOf(file));
        const chunk = await stream.chunk();
        errand.meter.received += chunk?.length ?? 0;
        return chunk;
      },
    };
  });
  return { sources, end: () => close().then(() => shareOut(files, CALLS_AT_ONCE, checkVersion)) };
}
