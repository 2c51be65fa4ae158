// Jobs from a folder to a folder on disk, and what they must leave there.

import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Report } from "#ogive/spec/report.js";
import { type Random, below } from "../data/random.js";
import { CLOSING } from "../servers/server-process.js";
import { DEADLINE_MS, type Ending } from "./exchange.js";
import { pick } from "./job.js";
import type { Sent } from "./ledger.js";
import {
  RECORD_BYTES,
  type Row,
  byScore,
  holds,
  makeRows,
  parquetOf,
  readParquet,
  textOf,
} from "./records.js";

const FORMATS = ["csv", "ndjson", "parquet", "parquet"] as const;
/** In budgets. The last spills. */
const SIZES = [1 / 256, 1 / 16, 0.8];
const SOURCE_FILES = 5;
/** So small that most results have several files. */
const LEAST_FILE_BYTES = 2 ** 20;
const [PARTITIONED_SHARE, CANCELLED_SHARE] = [0.6, 0.3];
/** A cancel comes after up to this long, and so in any phase, or too late. */
const LATEST_CANCEL_MS = 1500;
const WAIT_SECONDS = 30;
const [RESULT, SUCCESS] = ["sorted", "_SUCCESS"];

export interface Folders {
  read: string;
  write: string;
}

interface Dataset {
  source: string;
  format: (typeof FORMATS)[number];
  sorted: Row[];
}

export interface DatasetJob extends Sent {
  cancelMs: number | undefined;
}

function writeDataset(next: Random, source: string, format: Dataset["format"], rows: Row[]): void {
  mkdirSync(source, { recursive: true });
  const each = Math.ceil(rows.length / SOURCE_FILES);
  for (let file = 0; file * each < rows.length; file++) {
    const some = rows.slice(file * each, (file + 1) * each);
    const bytes = format === "parquet" ? parquetOf(next, some) : textOf(some, format);
    writeFileSync(join(source, `${file}.${format}`), bytes);
  }
}

/** Whether the files, in this order, are the rows. Each file of CSV has the header. */
function areRows(
  files: Buffer[],
  format: Dataset["format"],
  rows: Row[],
  names: string[],
): boolean {
  if (format === "parquet") {
    const [first, ...rest] = files.map(readParquet);
    return holds(first.concat(...rest), rows, names);
  }
  const header = textOf([], format);
  if (!files.every((file) => header.equals(file.subarray(0, header.length)))) return false;
  const records = files.map((file) => file.subarray(header.length));
  return Buffer.concat([header, ...records]).equals(textOf(rows, format));
}

function isResult(
  destination: string,
  { format, sorted }: Dataset,
  isPartitioned: boolean,
): boolean {
  const paths = readdirSync(destination, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => relative(destination, join(parentPath, name)))
    .sort();
  const read = (path: string): Buffer => readFileSync(join(destination, path));
  if (paths.shift() !== SUCCESS || read(SUCCESS).length > 0) return false;
  if (!paths.every((path) => /(^|\/)part-\d{5}-ogive\w{8}\.\w+$/.test(path))) return false;
  const names = Object.keys(sorted[0]).filter((name) => !isPartitioned || name !== "city");
  const folderOf = ({ city }: Row): string => (isPartitioned ? `city=${city}` : ".");
  const folders = [...new Set(sorted.map(folderOf))];
  const pathsIn = (folder: string): string[] =>
    paths.filter((path) => decodeURIComponent(dirname(path)) === folder);
  if (folders.flatMap(pathsIn).length !== paths.length) return false;
  return folders.every((folder) => {
    const rows = sorted.filter((row) => folderOf(row) === folder);
    return areRows(pathsIn(folder).map(read), format, rows, names);
  });
}

/** Writes sources into `read`, and returns what draws the next job, whose result goes into `write`. */
export function makeDatasets(
  next: Random,
  budget: number,
  { read, write }: Folders,
): () => DatasetJob {
  const datasets = SIZES.flatMap((size, at) => {
    const rows = makeRows(next, Math.ceil((size * budget) / RECORD_BYTES));
    const sorted = byScore(rows);
    return FORMATS.map((format, variant): Dataset => {
      const source = join(read, `${at}-${variant}/`);
      writeDataset(next, source, format, rows);
      return { source, format, sorted };
    });
  });
  let serial = 0;
  return () => {
    const dataset = pick(next, datasets);
    const folder = join(write, String(++serial));
    mkdirSync(folder);
    const isPartitioned = dataset.format === "parquet" && next() < PARTITIONED_SHARE;
    const request = {
      source: dataset.source,
      destination: join(folder, `${RESULT}/`),
      by: "score",
      file_size: String(LEAST_FILE_BYTES * (1 + below(next, 8))),
      partition_by: isPartitioned ? "city" : undefined,
    };
    const cancelMs = next() < CANCELLED_SHARE ? LATEST_CANCEL_MS * next() ** 3 : undefined;
    // A right result is taken away, so that all that stays in the folder was left behind.
    const isRight = (): boolean => {
      if (!isResult(request.destination, dataset, isPartitioned)) return false;
      rmSync(request.destination, { recursive: true });
      return true;
    };
    const body = Buffer.from(JSON.stringify(request));
    return { query: body.toString(), headers: {}, body, isRight, cancelMs };
  };
}

/** Follows a job to its end, which it gives as an upload's. */
export async function submit(url: string, { body, cancelMs }: DatasetJob): Promise<Ending> {
  const signal = AbortSignal.timeout(DEADLINE_MS);
  const answered = (status: number, report: Report): Ending => ({
    kind: "answered",
    status,
    body: Buffer.from(JSON.stringify(report)),
  });
  try {
    const response = await fetch(`${url}/v1/jobs`, {
      ...CLOSING,
      method: "POST",
      body: body.toString(),
      signal,
    });
    let report = (await response.json()) as Report;
    if (response.status !== 202) return answered(response.status, report);
    const ask = async (query: string, method = "GET"): Promise<Report> =>
      (await (
        await fetch(`${url}/v1/jobs/${report.id}${query}`, { ...CLOSING, method, signal })
      ).json()) as Report;
    if (cancelMs !== undefined) report = await sleep(cancelMs).then(() => ask("", "DELETE"));
    while (report.state !== "done" && !report.error) report = await ask(`?wait=${WAIT_SECONDS}`);
    if (report.state === "cancelled" && cancelMs !== undefined) return { kind: "hung up" };
    return answered(report.error?.status ?? 200, report);
  } catch (error) {
    return signal.aborted ? { kind: "timed out" } : { kind: "broken", reason: String(error) };
  }
}

/** What lies in the jobs' folders, by its path below `write`. */
export function leftBehind(write: string): string[] {
  return readdirSync(write).flatMap((folder) =>
    readdirSync(join(write, folder)).map((name) => join(folder, name)),
  );
}
