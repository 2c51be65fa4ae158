// Where `ogive sort` writes. A file appears whole or not at all, so it may replace an input.

import * as fs from "node:fs";
import { basename, dirname } from "node:path";
import type { Writable } from "node:stream";
import { promisify } from "node:util";
import { identityOf } from "../client/folders.js";
import { isHidden } from "../spec/locations.js";
import { type Chunks, checkCompression } from "./result-names.js";
import { type Draft, draftFor, followed } from "./drafts.js";
import { UsageError, exitAs, fileError } from "./exit.js";

export interface Output {
  isTerminal: boolean;
  /** Where a file is written until it is published. A stream has none. */
  draft?: Draft;
  /** It is done with each chunk before it asks for the next. */
  write(chunks: Chunks): Promise<void>;
}

const STDOUT = 1;
/** The disk is set to work after so many bytes, and not only at the end. */
const FLUSH_BYTES = 16 * 2 ** 20;

const [write, flush, sync] = [promisify(fs.write), promisify(fs.fdatasync), promisify(fs.fsync)];

const sameFile = (a: fs.Stats, b: fs.Stats): boolean => a.dev === b.dev && a.ino === b.ino;

/**
 * The last byte is held back until the next is there. A result that breaks off thus ends inside a
 * value or an Arrow message, and cannot pass for a shorter one further down a pipe.
 */
async function writeToStream(stream: Writable, chunks: Chunks): Promise<void> {
  // Each write's callback hears of it too.
  stream.on("error", () => undefined);
  const put = promisify(stream.write.bind(stream)) as (bytes: Buffer) => Promise<void>;
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    await Promise.all([put(held), put(chunk.subarray(0, -1))]);
    held = Buffer.from(chunk.subarray(-1));
  }
  await put(held);
}

async function writeToFile(fd: number, chunks: Chunks): Promise<void> {
  let flushing: Promise<void> | undefined;
  let unflushed = 0;
  for await (const chunk of chunks) {
    for (let done = 0; done < chunk.length;) done += (await write(fd, chunk, done)).bytesWritten;
    unflushed += chunk.length;
    if (unflushed < FLUSH_BYTES || flushing) continue;
    unflushed = 0;
    // A failure stays, to be met below.
    flushing = flush(fd).then(() => (flushing = undefined));
    flushing.catch(() => undefined);
  }
  await flushing;
}

function outputTo(name: string, writeAll: (chunks: Chunks) => Promise<void>): Output {
  return {
    isTerminal: false,
    async write(chunks) {
      try {
        await writeAll(chunks);
      } catch (error) {
        const { code, syscall } = error as NodeJS.ErrnoException;
        // A reader such as `head` has seen enough.
        if (code === "EPIPE") exitAs("SIGPIPE");
        // The client's errors name no system call.
        throw syscall ? fileError("write", name, error) : error;
      }
    },
  };
}

function replacementOf(path: string, existing: fs.Stats | undefined): Output {
  const draft = draftFor(path);
  if (existing) fs.accessSync(draft.target, fs.constants.W_OK);
  const fd = fs.openSync(draft.path, "wx", existing ? 0o600 : 0o666);
  const output = outputTo(path, async (chunks) => {
    await writeToFile(fd, chunks);
    if (existing) fs.fchmodSync(fd, existing.mode);
    // Otherwise a power cut could leave the new name on a file that lacks its end.
    await sync(fd);
    fs.closeSync(fd);
  });
  return { ...output, draft };
}

/** Whether the input folders' listing would have this file, once it is written. */
function wouldBeListed(path: string, listed: Set<string>): boolean {
  const stats = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
  if (stats) return listed.has(identityOf(stats));
  const target = followed(path);
  const folder = dirname(target);
  return folder !== target && !isHidden(basename(target)) && wouldBeListed(folder, listed);
}

/**
 * "-" is standard output. Fails before any sorting if `path` cannot be written. `listed` is as in a
 * `Listing`. With `mayReplace`, the path may name one of the inputs.
 */
export function openOutput(
  path: string,
  inputs: fs.Stats[],
  listed: Set<string>,
  mayReplace = false,
): Output {
  checkCompression(path);
  try {
    const stdout = fs.fstatSync(STDOUT);
    const existing = path === "-" ? stdout : fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() && inputs.some((input) => sameFile(input, existing))) {
      if (!mayReplace) throw new UsageError("The output is the input file. Write to another file.");
      if (sameFile(existing, stdout))
        throw new UsageError("Standard output is the input file. To replace it, name it with -o.");
    }
    if (existing?.isDirectory()) throw new Error("it is a folder");
    // The shell has made the file of `> in/sorted.csv` by the time that the folder is listed.
    const isListed =
      path === "-"
        ? listed.has(identityOf(fs.fstatSync(STDOUT, { bigint: true })))
        : wouldBeListed(path, listed);
    if (isListed) {
      throw new UsageError(
        `${path === "-" ? "The output" : JSON.stringify(path)} lies in a folder that is being sorted, ` +
          "and would be read as input the next time. Write it elsewhere.",
      );
    }
    if (existing && sameFile(existing, stdout)) {
      const output = outputTo("standard output", (chunks) => writeToStream(process.stdout, chunks));
      return { ...output, isTerminal: process.stdout.isTTY };
    }
    if (!existing || existing.isFile()) return replacementOf(path, existing);
    // A device or a named pipe must be written to, not replaced.
    fs.accessSync(path, fs.constants.W_OK);
    return outputTo(path, (chunks) => writeToStream(fs.createWriteStream(path), chunks));
  } catch (error) {
    throw error instanceof UsageError ? error : fileError("write", path, error);
  }
}
