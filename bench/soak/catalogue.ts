// The seeded requests that the soak test sends, each with a check made by JavaScript's own sort.

import {
  Dictionary,
  Int32,
  Table,
  Utf8,
  makeTable,
  makeVector,
  tableFromIPC,
  tableToIPC,
  vectorFromArray,
} from "apache-arrow";
import { type Random, below, weighted } from "../data/random.js";
import { DATASETS } from "../datasets.js";
import { bytesOf, dtypeOf } from "../harness/column-check.js";
import { DICTIONARY_BATCH_BYTES, dictionariesJob } from "./dictionaries.js";
import { type Job, compressed, inForm, pick, remembering } from "./job.js";
import { RECORD_BYTES, RECORD_FORMATS, makeRows, recordsJob } from "./records.js";

/** In the first, most jobs are small. In the second, all are files that contend for the budget. */
export const MIXES = ["all", "files"] as const;
export type Mix = (typeof MIXES)[number];
type Kind = [share: number, variants: number, make: (variant: number) => Job];

/** The sizes of files, in budgets, and how often each is sent. */
const FILE_SIZES = [
  [1 / 64, 0.3],
  [1 / 12, 0.3],
  [1 / 5, 0.2],
  [1 / 2, 0.15],
  [1.1, 0.05],
];
/** The share of files among all jobs. */
const FILE_SHARE = 0.01;
/** The upload of a small job, whose wait is judged. */
const SMALL_BYTES = 1000;
const MODELS = ["auto", "auto", "auto", "rmi", "tree", "radix"];
const BATCH_ROWS = 3000;
const WIDE_BATCH_ROWS = 500;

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

/** Raw keys that come back as JSON, more than twice their size. */
function jsonResultJob(next: Random, count: number): Job {
  const keys = Float64Array.from({ length: count }, () => next() - 0.5);
  const expected = bytesOf(keys.slice().sort());
  const body = bytesOf(keys);
  return {
    query: "dtype=float64",
    headers: { accept: "application/json" },
    body,
    isRight: remembering((found) =>
      bytesOf(Float64Array.from(JSON.parse(found.toString()) as number[])).equals(expected),
    ),
    damaged: () => body.subarray(1),
  };
}

/** Sorted by a key with many ties. No two other cells are equal, so a misplaced one shows. */
function wideTableJob(next: Random, columns: number, count: number): Job {
  const keys = Int32Array.from({ length: count }, () => below(next, 8));
  const names = Array.from({ length: columns }, (_, column) => (column ? `c${column}` : "key"));
  const cellsOf = (rows: Int32Array, column: number): Int32Array =>
    rows.map((row) => (column ? column * count + row : keys[row]));
  const rows = Int32Array.from(keys.keys());
  const batches = Array.from({ length: Math.ceil(count / WIDE_BATCH_ROWS) }, (_, batch) => {
    const some = rows.subarray(batch * WIDE_BATCH_ROWS, (batch + 1) * WIDE_BATCH_ROWS);
    const entries = names.map((name, column) => [name, cellsOf(some, column)] as const);
    return makeTable(Object.fromEntries(entries)).batches[0];
  });
  const body = bytesOf(tableToIPC(new Table(batches)));

  rows.sort((a, b) => keys[a] - keys[b] || a - b);
  return {
    query: "by=key",
    headers: { "content-type": "application/vnd.apache.arrow.stream" },
    body,
    isRight: remembering((found) => {
      const table = tableFromIPC(found);
      if (table.schema.names.join() !== names.join()) return false;
      return names.every((_, column) => {
        const cells = table.getChildAt(column)?.toArray() as Int32Array;
        return bytesOf(cells).equals(bytesOf(cellsOf(rows, column)));
      });
    }),
    damaged: () => body.subarray(0, -13),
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
  return {
    query: `by=name,score:desc&model=${pick(next, MODELS)}${limitQuery}`,
    headers: { "content-type": "application/vnd.apache.arrow.stream" },
    body,
    isRight: remembering((found) => JSON.stringify(tableFromIPC(found).toArray()) === expected),
    // Messages end on multiples of eight, so this cut is inside the last batch.
    damaged: () => body.subarray(0, -13),
  };
}

/** Records in each format, and a raw column, of about so many bytes. */
function filesOf(next: Random, bytes: number): Job[] {
  const rows = makeRows(next, Math.ceil(bytes / RECORD_BYTES));
  const tables = RECORD_FORMATS.map((format) => recordsJob(next, rows, format));
  return [...tables, columnJob(next, Math.ceil(bytes / 8), true)];
}

/** Each format, in each wrapping. */
export function smallJobs(next: Random): Job[] {
  return filesOf(next, SMALL_BYTES).flatMap((job) => {
    const gzipped = compressed(next, job, "gzip");
    // Only a raw column is never taken for a compressed file.
    const asFile = job.headers["content-type"] ? [{ ...gzipped, headers: job.headers }] : [];
    return [job, gzipped, compressed(next, job, "zstd"), inForm(job), ...asFile];
  });
}

/** Returns what draws the next job. A few are too large for `budget` bytes. */
export function makeCatalogue(next: Random, budget: number, mix: Mix = "all"): () => Job {
  const wrap = (job: Job): Job => {
    const draw = next();
    if (draw < 0.24) return compressed(next, job, draw < 0.12 ? "gzip" : "zstd");
    return draw < 0.36 ? inForm(job) : job;
  };
  const spilling = (): Job => columnJob(next, Math.round((1.1 * budget) / 8), true);
  const dictionaries = (batches: number): Job => {
    const job = dictionariesJob(next, batches);
    return { ...job, isRight: remembering(job.isRight) };
  };
  const records = (variant: number): Job => {
    const format = RECORD_FORMATS[variant % RECORD_FORMATS.length];
    return wrap(recordsJob(next, makeRows(next, sizeUpTo(next, 4, 1e4)), format));
  };
  const files = FILE_SIZES.map(([size, share]): Kind => {
    const plain = filesOf(next, size * budget);
    const all = [
      ...plain,
      ...plain.map((job) => (next() < 0.5 ? job : compressed(next, job, "gzip"))),
    ];
    return [FILE_SHARE * share, all.length, (variant) => all[variant]];
  });
  const others: Kind[] = [
    [0.15, 40, records],
    [0.42, 120, () => wrap(columnJob(next, sizeUpTo(next, 2, 2e4)))],
    [0.08, 24, () => wrap(columnJob(next, sizeUpTo(next, 2e4, 3e5)))],
    [0.1, 20, () => wrap(jsonJob(next, sizeUpTo(next, 1, 3000)))],
    [0.215, 40, () => wrap(tableJob(next, sizeUpTo(next, 4, 2e4)))],
    [0.004, 3, () => columnJob(next, Math.round(budget / 8 / sizeUpTo(next, 3, 8)), true)],
    [0.002, 2, () => jsonResultJob(next, sizeUpTo(next, 5e5, 2e6))],
    [0.0055, 6, () => wrap(wideTableJob(next, sizeUpTo(next, 200, 4000), sizeUpTo(next, 2, 600)))],
    [0.0005, 1, () => wideTableJob(next, 2000, Math.round((1.1 * budget) / 4 / 2000))],
    [0.01, 4, () => wrap(dictionaries(sizeUpTo(next, 2, 30)))],
    // Its dictionaries together are larger than the budget, and their distinct values are not.
    [0.0005, 1, () => dictionaries(Math.ceil((1.2 * budget) / DICTIONARY_BATCH_BYTES))],
    [0.0005, 1, () => compressed(next, dictionaries(100), "zstd")],
    [0.001, 1, spilling],
    [0.001, 1, () => compressed(next, spilling(), "zstd")],
  ];
  const kinds = mix === "files" ? files : [...files, ...others];
  const jobs = kinds.map(([, length, make]) => Array.from({ length }, (_, at) => make(at)));
  const kind = weighted(
    next,
    kinds.map(([share]) => share),
  );
  return () => pick(next, jobs[Math.floor(kind() * kinds.length)]);
}
