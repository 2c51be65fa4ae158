// The seeded requests that the soak test sends, each with a check made by JavaScript's own sort.

import { gzipSync } from "node:zlib";
import {
  Dictionary,
  Int32,
  Table,
  Utf8,
  makeVector,
  tableFromIPC,
  tableToIPC,
  vectorFromArray,
} from "apache-arrow";
import { type Random, below, weighted } from "../data/random.js";
import { DATASETS } from "../datasets.js";
import { bytesOf, dtypeOf } from "../harness/column-check.js";

export interface Job {
  query: string;
  headers: Record<string, string>;
  body: Buffer;
  /** Whether the body is a complete result. */
  isRight: (result: Buffer) => boolean;
  /** The same upload, spoilt so that it must be refused. */
  damaged: () => Buffer;
}

const MODELS = ["auto", "auto", "auto", "rmi", "tree", "radix"];
const BOUNDARY = "ogive-soak-boundary-7d1f";
const BATCH_ROWS = 3000;

export function pick<Item>(next: Random, items: readonly Item[]): Item {
  return items[below(next, items.length)];
}

function sizeUpTo(next: Random, least: number, most: number): number {
  return Math.round(least * (most / least) ** next());
}

function limitOf(next: Random, rows: number): [limit: number, query: string] {
  const limit = 1 + below(next, Math.min(rows, 200));
  return next() < 0.15 ? [limit, `&limit=${limit}`] : [rows, ""];
}

function columnJob(next: Random, count: number, plain = false): Job {
  const wide = pick(next, Object.values(DATASETS)).generate(count, below(next, 2 ** 32));
  const Narrow =
    plain || next() < 0.7 ? undefined : pick(next, [Int32Array, Uint16Array, Int8Array]);
  const keys = Narrow ? new Narrow(wide.buffer as ArrayBuffer, 0, count) : wide;
  const dtype = Narrow ? Narrow.name.replace("Array", "").toLowerCase() : dtypeOf(wide);
  const descending = next() < 0.3;
  const indices = !plain && next() < 0.2;
  const [limit, limitQuery] = plain ? [count, ""] : limitOf(next, count);

  let result: ArrayBufferView;
  if (indices) {
    const rises = (a: number, b: number): number =>
      Number(keys[a] > keys[b]) - Number(keys[a] < keys[b]);
    const rows = [...keys.keys()].sort((a, b) => (descending ? rises(b, a) : rises(a, b)));
    result = BigUint64Array.from(rows.slice(0, limit), BigInt);
  } else {
    const sorted = keys.slice().sort();
    result = (descending ? sorted.reverse() : sorted).slice(0, limit);
  }
  const expected = bytesOf(result);
  const body = bytesOf(keys);
  return {
    query: `dtype=${dtype}&order=${descending ? "desc" : "asc"}&output=${indices ? "indices" : "rows"}&model=${pick(next, MODELS)}${limitQuery}`,
    headers: {},
    body,
    isRight: (found) => found.equals(expected),
    // Any length is right for one-byte keys, so those get the signature of another format.
    damaged: () =>
      keys.BYTES_PER_ELEMENT > 1
        ? body.subarray(1)
        : Buffer.concat([Buffer.from("ARROW1\0\0"), body]),
  };
}

function jsonJob(next: Random, count: number): Job {
  const numbers = Array.from({ length: count }, () => (below(next, 1e6) - 5e5) / 8);
  const expected = JSON.stringify(numbers.toSorted((a, b) => a - b));
  const body = Buffer.from(JSON.stringify(numbers));
  return {
    query: "",
    headers: { "content-type": "application/json" },
    body,
    isRight: (found) => JSON.stringify(JSON.parse(found.toString())) === expected,
    damaged: () => body.subarray(0, -1),
  };
}

/** Sorted by a string with nulls and then by a number, descending. Many rows tie. */
function tableJob(next: Random, count: number): Job {
  const names = Array.from(
    { length: sizeUpTo(next, 2, count) },
    () => `https://soak.example/${below(next, 1e9)}`,
  );
  const rows = Array.from({ length: count }, (_, id) => ({
    name: next() < 0.05 ? null : pick(next, names),
    score: below(next, 50) / 4,
    id,
  }));
  const type = next() < 0.3 ? new Dictionary(new Utf8(), new Int32()) : new Utf8();
  const table = new Table({
    name: vectorFromArray(
      rows.map(({ name }) => name),
      type,
    ),
    score: makeVector(Float64Array.from(rows, ({ score }) => score)),
    id: makeVector(Int32Array.from(rows, ({ id }) => id)),
  });
  const batches = Array.from({ length: Math.ceil(count / BATCH_ROWS) }, (_, batch) =>
    table.batches[0].slice(batch * BATCH_ROWS, Math.min(count, (batch + 1) * BATCH_ROWS)),
  );
  const body = bytesOf(tableToIPC(new Table(batches)));

  // "~" follows every name, as nulls do.
  const rank = ({ name }: (typeof rows)[0]): string => name ?? "~";
  rows.sort((a, b) => Number(rank(a) > rank(b)) - Number(rank(a) < rank(b)) || b.score - a.score);
  const [limit, limitQuery] = limitOf(next, count);
  const expected = JSON.stringify(rows.slice(0, limit));
  let accepted: Buffer | undefined;
  return {
    query: `by=name,score:desc&model=${pick(next, MODELS)}${limitQuery}`,
    headers: { "content-type": "application/vnd.apache.arrow.stream" },
    body,
    isRight: (found) => {
      if (accepted?.equals(found)) return true;
      if (JSON.stringify(tableFromIPC(found).toArray()) !== expected) return false;
      accepted = found;
      return true;
    },
    // Messages end on multiples of eight, so this cut is inside the last batch.
    damaged: () => body.subarray(0, -13),
  };
}

function compressed(job: Job): Job {
  const body = gzipSync(job.body, { level: 1 });
  const headers = { ...job.headers, "content-encoding": "gzip" };
  return { ...job, headers, body, damaged: () => body.subarray(0, body.length >> 1) };
}

function inForm(job: Job): Job {
  const head = `--${BOUNDARY}\r\nContent-Disposition: form-data; name="data"; filename="data"\r\nContent-Type: ${job.headers["content-type"] ?? "application/octet-stream"}\r\n\r\n`;
  const tail = Buffer.from(`\r\n--${BOUNDARY}--\r\n`);
  const body = Buffer.concat([Buffer.from(head), job.body, tail]);
  const headers = { "content-type": `multipart/form-data; boundary=${BOUNDARY}` };
  return { ...job, headers, body, damaged: () => body.subarray(0, -tail.length) };
}

/** Returns what draws the next job. Most are small, and a few are too large for `budget` bytes. */
export function makeCatalogue(next: Random, budget: number): () => Job {
  const wrap = (job: Job): Job => {
    const draw = next();
    if (draw < 0.12) return compressed(job);
    return draw < 0.24 ? inForm(job) : job;
  };
  const kinds: [share: number, variants: number, make: () => Job][] = [
    [0.6, 120, () => wrap(columnJob(next, sizeUpTo(next, 2, 2e4)))],
    [0.08, 24, () => wrap(columnJob(next, sizeUpTo(next, 2e4, 3e5)))],
    [0.1, 20, () => wrap(jsonJob(next, sizeUpTo(next, 1, 3000)))],
    [0.215, 40, () => wrap(tableJob(next, sizeUpTo(next, 4, 2e4)))],
    [0.004, 3, () => columnJob(next, Math.round(budget / 8 / sizeUpTo(next, 3, 8)), true)],
    [0.001, 1, () => columnJob(next, Math.round((1.1 * budget) / 8), true)],
  ];
  const jobs = kinds.map(([, variants, make]) => Array.from({ length: variants }, make));
  const kind = weighted(
    next,
    kinds.map(([share]) => share),
  );
  return () => pick(next, jobs[Math.floor(kind() * kinds.length)]);
}
