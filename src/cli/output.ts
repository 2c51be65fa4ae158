// Where `ogive sort` writes. A file appears whole or not at all, and is never one of the inputs.

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { UsageError, exitAs, fileError } from "./exit.js";

export interface Output {
  isTerminal: boolean;
  /** Writes the whole result, and only then gives it its name. */
  write(chunks: AsyncIterable<Buffer>): Promise<void>;
}

const STDOUT = 1;
/** Bytes that may wait for the disk, which then takes them in one call. */
const WRITE_BYTES = 4 * 2 ** 20;

const sameFile = (a: fs.Stats, b: fs.Stats): boolean => a.dev === b.dev && a.ino === b.ino;

/** Follows links, also to a file that is not there yet, so that they stay links. */
function targetOf(path: string): string {
  const isLink = fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? targetOf(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path))) : path;
}

function outputTo(name: string, open: () => Writable, commit?: () => Promise<void>): Output {
  return {
    isTerminal: false,
    async write(chunks) {
      try {
        await pipeline(chunks, open());
        await commit?.();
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
  const target = targetOf(path);
  if (existing) fs.accessSync(target, fs.constants.W_OK);
  const draft = join(dirname(target), `.ogive-${randomBytes(6).toString("hex")}.tmp`);
  const fd = fs.openSync(draft, "wx", existing ? 0o600 : 0o666);
  process.once("exit", () => fs.rmSync(draft, { force: true }));
  const sink = fs.createWriteStream("", { fd, autoClose: false, highWaterMark: WRITE_BYTES });
  return outputTo(
    path,
    () => sink,
    async () => {
      if (existing) fs.fchmodSync(fd, existing.mode);
      // Otherwise a power cut could leave the new name on a file that lacks its end.
      await promisify(fs.fsync)(fd);
      fs.closeSync(fd);
      fs.renameSync(draft, target);
    },
  );
}

/** "-" is standard output. Fails before any sorting if `path` cannot be written. */
export function openOutput(path: string, inputs: fs.Stats[]): Output {
  try {
    const stdout = fs.fstatSync(STDOUT);
    const existing = path === "-" ? stdout : fs.statSync(path, { throwIfNoEntry: false });
    if (existing?.isFile() && inputs.some((input) => sameFile(input, existing))) {
      throw new UsageError("The output is the input file. Write to another file.");
    }
    if (existing && sameFile(existing, stdout)) {
      return {
        ...outputTo("standard output", () => process.stdout),
        isTerminal: process.stdout.isTTY,
      };
    }
    if (!existing || existing.isFile()) return replacementOf(path, existing);
    if (existing.isDirectory()) throw new Error("it is a folder");
    // A device or a named pipe must be written to, not replaced.
    fs.accessSync(path, fs.constants.W_OK);
    return outputTo(path, () => fs.createWriteStream(path));
  } catch (error) {
    throw error instanceof UsageError ? error : fileError("write", path, error);
  }
}
