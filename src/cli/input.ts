// The files that `ogive sort` reads.

import { once } from "node:events";
import { type Stats, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import { READ_BYTES } from "../client/files.js";
import { UsageError, fileError } from "./exit.js";

const TEXT_SAMPLE_BYTES = 256;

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

/** Waits for a pipe's first byte, and leaves it there. */
export async function hasStandardInput(): Promise<boolean> {
  const { stdin } = process;
  if (stdin.isTTY) return false;
  await Promise.race([once(stdin, "readable"), once(stdin, "end")]).catch(() => undefined);
  return stdin.readableLength > 0;
}

/** Numbers seldom are, for as many bytes as this. */
function looksLikeText(bytes: Buffer): boolean {
  const text = new TextDecoder().decode(bytes.subarray(0, TEXT_SAMPLE_BYTES), { stream: true });
  return text.length > 1 && !/[^\P{Cc}\t\r\n]|\ufffd/u.test(text);
}

/** Calls `warn` if the input starts as text does. Use the input that is returned. */
export function watchedForText(input: Input, warn: () => void): Input {
  const { fd, stats, isStandard, chunks } = input;
  if (stats.isFile() && !isStandard) {
    const head = Buffer.alloc(TEXT_SAMPLE_BYTES);
    if (looksLikeText(head.subarray(0, readSync(fd, head, 0, head.length, 0)))) warn();
    return input;
  }
  async function* watched(): AsyncGenerator<Buffer> {
    let head = Buffer.alloc(0);
    for await (const chunk of chunks) {
      if (head.length < TEXT_SAMPLE_BYTES) {
        head = Buffer.concat([head, chunk.subarray(0, TEXT_SAMPLE_BYTES)]);
        if (head.length >= TEXT_SAMPLE_BYTES && looksLikeText(head)) warn();
      }
      yield chunk;
    }
    if (head.length < TEXT_SAMPLE_BYTES && looksLikeText(head)) warn();
  }
  return { ...input, chunks: watched() };
}

/** "-" is standard input. `hint` is added to the error for a file that does not exist. */
export function openInput(path: string, hint: () => string): Input {
  if (path === "-" && process.stdin.isTTY) {
    throw new UsageError("Name a file to sort, or pipe one in. See ogive sort --help.");
  }
  try {
    const fd = path === "-" ? 0 : openSync(path, "r");
    const stats = fstatSync(fd);
    if (stats.isDirectory()) throw new Error("it is a folder");
    return { isStandard: fd === 0, fd, stats, chunks: read(path, fd) };
  } catch (error) {
    const failure = fileError("read", path, error);
    if ((error as NodeJS.ErrnoException).code === "ENOENT") failure.message += hint();
    throw failure;
  }
}
