// Reads objects one after another, as ranges of which several are fetched ahead at once.

import type { IncomingMessage } from "node:http";
import { finished } from "node:stream/promises";
import { MiB } from "../../spec/limits.js";
import { OrderedTaskQueue } from "../../workers/ordered-task-queue.js";
import { type Range, cut } from "../../workers/scheduling.js";
import { type Entry, type Errand, type Reading, StorageFailure, sourceChanged } from "../store.js";
import type { TransferBudget } from "../transfer-budget.js";
import { type Connection, ShortBody, addressOf, statusOf } from "./connection.js";

/** Long enough that a request's wait for its first byte matters little. */
const RANGE_BYTES = 4 * MiB;
const MOST_RANGES = 32;
/** The object is gone, or is another, or has become shorter. */
const CHANGED = [404, 412, 416];

function* rangesOf(files: Entry[]): Generator<[Entry, Range], undefined> {
  for (const file of files) for (const range of cut(file.size, RANGE_BYTES)) yield [file, range];
}

/** A body that breaks off is taken up where it ended. */
function fetchRange(
  connection: Connection,
  errand: Errand,
  file: Entry,
  range: Range,
): Promise<Buffer[]> {
  const { location, version } = file;
  const chunks: Buffer[] = [];
  let at = range.from;
  return connection.call(
    { action: "read", location, errand },
    async ({ abortSignal, onProgress }) => {
      if (at === range.to) return chunks;
      const asked = {
        ...addressOf(location),
        Range: `bytes=${at}-${range.to - 1}`,
        IfMatch: version,
      };
      const answer = await connection.s3
        .getObject(asked, { abortSignal })
        .catch((error: unknown) => {
          throw CHANGED.includes(statusOf(error) ?? 0) ? sourceChanged(location) : error;
        });
      const body = answer.Body as IncomingMessage;
      body.setTimeout(connection.stallMs, () => body.destroy());
      try {
        // Not every store heeds a condition, nor every proxy a range.
        if ((answer.ETag ?? version).replaceAll('"', "") !== version.replaceAll('"', ""))
          throw sourceChanged(location);
        const stated = answer.ContentRange ?? `bytes 0-${file.size - 1}/${file.size}`;
        if (!stated.startsWith(`bytes ${at}-`))
          throw new StorageFailure("read", location, "the store ignores ranges");
        body.on("data", (chunk: Buffer) => {
          const wanted = chunk.subarray(0, range.to - at);
          if (wanted.length === 0) return;
          chunks.push(wanted);
          at += wanted.length;
          errand.meter.read += wanted.length;
          onProgress();
        });
        await finished(body, { signal: abortSignal });
      } finally {
        if (!body.readableEnded) body.destroy();
      }
      if (at < range.to) throw new ShortBody();
      return chunks;
    },
  );
}

/** Each source must be read to its end before the next is begun. */
export function readObjects(
  connection: Connection,
  files: Entry[],
  errand: Errand,
  budget: TransferBudget,
): Reading {
  budget.isNeeded = true;
  const ranges = rangesOf(files);
  const ahead = new OrderedTaskQueue<Buffer[]>();
  let [next, aheadBytes] = [ranges.next().value, 0];
  let chunks: Buffer[] = [];
  const nextChunk = async (): Promise<Buffer> => {
    for (; next && ahead.length < MOST_RANGES; next = ranges.next().value) {
      const [file, range] = next;
      if (aheadBytes + range.to - range.from > budget.bytes) break;
      aheadBytes += range.to - range.from;
      ahead.push(fetchRange(connection, errand, file, range));
    }
    if (chunks.length === 0) chunks = (await ahead.shift()).reverse();
    const chunk = chunks.pop() as Buffer;
    aheadBytes -= chunk.length;
    errand.meter.received += chunk.length;
    return chunk;
  };

  const sources = files.map(({ size }): Reading["sources"][0] => {
    let left = size;
    const read = async (): Promise<Buffer | undefined> => {
      errand.throwIfAborted();
      const chunk = left > 0 ? await nextChunk() : undefined;
      left -= chunk?.length ?? 0;
      return chunk;
    };
    return { size, read };
  });
  return { sources, end: () => ahead.settle() };
}
