// The files that `ogive sort` reads.

import { type Stats, createReadStream, fstatSync, openSync } from "node:fs";
import { parse } from "node:path";
import { UsageError, fileError } from "./exit.js";

/** Larger reads than the default 64 KiB cost fewer trips through the thread pool. */
const READ_BYTES = 2 ** 20;

export interface Input {
  /** The name of its column, if there are several files. */
  name: string;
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

function openInput(path: string): Input {
  if (path === "-" && process.stdin.isTTY) {
    throw new UsageError("Name a file to sort, or pipe one in. See ogive sort --help.");
  }
  try {
    const fd = path === "-" ? 0 : openSync(path, "r");
    const stats = fstatSync(fd);
    if (stats.isDirectory()) throw new Error("it is a folder");
    return { name: parse(path).name, stats, chunks: read(path, fd) };
  } catch (error) {
    throw fileError("read", path, error);
  }
}

/** No path, or "-", is standard input. */
export function openInputs(paths: string[]): Input[] {
  const inputs = (paths.length > 0 ? paths : ["-"]).map(openInput);
  const twin = inputs.find(({ name }, at) => inputs.findIndex((other) => other.name === name) < at);
  if (!twin) return inputs;
  throw new UsageError(`Two files would both be the column ${JSON.stringify(twin.name)}.`);
}
