// The files that `ogive sort` reads.

import { type Stats, createReadStream, fstatSync, openSync } from "node:fs";
import { READ_BYTES } from "../client/files.js";
import { UsageError, fileError } from "./exit.js";

export interface Input {
  /** Standard input may have been read in part, so that its size says nothing. */
  isStandard: boolean;
  fd: number;
  stats: Stats;
  chunks: AsyncIterable<Buffer>;
}

async function* read(path: string, fd: number): AsyncGenerator<Buffer> {
  try {
    const stream =
      fd === 0 ? process.stdin : createReadStream("", { fd, highWaterMark: READ_BYTES });
    yield* stream as AsyncIterable<Buffer>;
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** "-" is standard input. */
export function openInput(path: string): Input {
  if (path === "-" && process.stdin.isTTY) {
    throw new UsageError("Name a file to sort, or pipe one in. See ogive sort --help.");
  }
  try {
    const fd = path === "-" ? 0 : openSync(path, "r");
    const stats = fstatSync(fd);
    if (stats.isDirectory()) throw new Error("it is a folder");
    return { isStandard: fd === 0, fd, stats, chunks: read(path, fd) };
  } catch (error) {
    throw fileError("read", path, error);
  }
}
