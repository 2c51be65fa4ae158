// A request of the soak test, and the ways to wrap its upload.

import { gzipSync } from "node:zlib";
import { type Random, below } from "../data/random.js";
import { zstdFrame } from "../data/zstd.js";

export interface Job {
  query: string;
  headers: Record<string, string>;
  body: Buffer;
  /** Whether the body is a complete result. */
  isRight: (result: Buffer) => boolean;
  /** The same upload, spoilt so that it must be refused. */
  damaged: () => Buffer;
}

const BOUNDARY = "ogive-soak-boundary-7d1f";
/** The windows of zstd's levels 1, 3 and 19. */
const ZSTD_WINDOW_LOGS = [19, 21, 21, 23];
/** The most that a block holds, and what a writer that flushes often sends. */
const ZSTD_BLOCK_BYTES = [2 ** 17, 2 ** 17, 2 ** 12];

export function pick<Item>(next: Random, items: readonly Item[]): Item {
  return items[below(next, items.length)];
}

/** Spares the client a costly check of a result that has passed it before. */
export function remembering(isRight: Job["isRight"]): Job["isRight"] {
  let accepted: Buffer | undefined;
  return (found) => {
    if (accepted?.equals(found)) return true;
    if (!isRight(found)) return false;
    accepted = found;
    return true;
  };
}

export function compressed(next: Random, job: Job, coding: "gzip" | "zstd"): Job {
  const body =
    coding === "gzip"
      ? gzipSync(job.body, { level: 1 })
      : zstdFrame(job.body, pick(next, ZSTD_WINDOW_LOGS), pick(next, ZSTD_BLOCK_BYTES));
  const headers = { ...job.headers, "content-encoding": coding };
  return { ...job, headers, body, damaged: () => body.subarray(0, body.length >> 1) };
}

export function inForm(job: Job): Job {
  const head = `--${BOUNDARY}\r\nContent-Disposition: form-data; name="data"; filename="data"\r\nContent-Type: ${job.headers["content-type"] ?? "application/octet-stream"}\r\n\r\n`;
  const tail = Buffer.from(`\r\n--${BOUNDARY}--\r\n`);
  const body = Buffer.concat([Buffer.from(head), job.body, tail]);
  const headers = { "content-type": `multipart/form-data; boundary=${BOUNDARY}` };
  return { ...job, headers, body, damaged: () => body.subarray(0, -tail.length) };
}
