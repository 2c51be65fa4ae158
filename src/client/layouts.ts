// Tables whose files alone do not give their rows: those with a log, those in Hive's partitions, and
// results that are half replaced.

import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, resolve, sep } from "node:path";
import { isPartitionName } from "../spec/hive.js";
import { ICEBERG, LOGS } from "../spec/locations.js";
import { halfReplaced, mixedResults } from "../spec/result-files.js";
import { spell } from "../spec/wording.js";
import { inFolder } from "./files.js";
import { firstFields, isParquet } from "./peek.js";

const LOG_FILE = /\.log(\.\d+)?(\.gz|\.zst)?$/i;

/** The files cannot be sent as one table without a loss. */
export class FolderError extends TypeError {}

/** A job would make columns of the folders' names. */
export class PartitionsError extends FolderError {}

function partitioned(folder: string): FolderError {
  return new PartitionsError(
    `The folder ${JSON.stringify(folder)} holds a column's value in its name, as Hive's partitions do, ` +
      "and the result would lack that column. Sort it as a job on a dataset, sort each such folder by itself, or write the columns into the files. " +
      "Plain lines can be joined into one stream.",
  );
}

function logged(folder: string, log: string): FolderError {
  return new FolderError(
    `The folder ${JSON.stringify(folder)} has the log of a table (${log}), so some of its files may hold deleted rows. ` +
      "Export the table first.",
  );
}

/** The log in `folder` that covers its entry `name`. It is asked for by name, since a folder may forbid listing. */
async function logOver(folder: string, name: string): Promise<string | undefined> {
  for (const log of LOGS) {
    if (await stat(inFolder(folder, log)).catch(() => undefined)) return log;
  }
  if (name !== ICEBERG.data) return undefined;
  const names = await readdir(inFolder(folder, ICEBERG.metadata)).catch(() => []);
  return names.some((name) => ICEBERG.log.test(name)) ? "Iceberg's metadata" : undefined;
}

/** For a folder that is sorted whole. `names` are its entries. */
export async function checkFolder(folder: string, names: string[]): Promise<void> {
  const log = await logOver(folder, names.includes(ICEBERG.data) ? ICEBERG.data : "");
  if (log) throw logged(folder, log);
}

export function checkSubfolder(path: string): void {
  if (isPartitionName(basename(path))) throw partitioned(path);
}

/** Where a file lies. A link may lead into a table, but a table's own folders and files may be links too. */
async function foldersOf(file: string): Promise<string[]> {
  // A folder above the working one may be closed to this user.
  const orAsGiven = (path: string): Promise<string> => realpath(path).catch(() => resolve(path));
  const real = [await orAsGiven(dirname(file)), dirname(await orAsGiven(file))];
  // After a link, ".." does not undo the name before it.
  const named = file.split(sep).includes("..") ? [] : [resolve(dirname(file))];
  return [...new Set([...named, ...real])];
}

/** The refusal for data in `folder`, if it or a folder above it is a table with a log. */
async function loggedAbove(folder: string, name = ""): Promise<FolderError | undefined> {
  // A log's own checkpoints are none of the table's rows.
  if (LOGS.includes(name)) return undefined;
  const log = await logOver(folder, name);
  if (log) return logged(folder, log);
  return dirname(folder) === folder ? undefined : loggedAbove(dirname(folder), basename(folder));
}

/** Such tables keep their rows in Parquet, so any other file only happens to lie there. */
export async function checkLogs(files: string[]): Promise<void> {
  const refusals = new Map<string, FolderError | undefined>();
  for (const file of files) {
    for (const folder of await foldersOf(file)) {
      if (!refusals.has(folder)) refusals.set(folder, await loggedAbove(folder));
      const refusal = refusals.get(folder);
      if (refusal && (await isParquet(file))) throw refusal;
    }
  }
}

export async function checkWhole(files: string[]): Promise<void> {
  const folder = await halfReplaced(
    files.map((file) => resolve(file).replaceAll(sep, "/")),
    (path) => stat(path).then(Boolean, () => false),
  );
  if (folder) throw new FolderError(spell(mixedResults(folder), "request").message);
}

/** A pattern such as `day=*` names the files of several partitions. */
export async function checkPartitions(files: string[]): Promise<void> {
  const partitions = await Promise.all(
    files.map(async (file) => {
      const names = (await foldersOf(file)).flatMap((folder) => folder.split(sep));
      return names.filter(isPartitionName);
    }),
  );
  const shared = partitions[0]?.filter((name) => partitions.every((own) => own.includes(name)));
  for (const [at, file] of files.entries()) {
    const own = partitions[at].filter((name) => !shared.includes(name));
    // A log is no table, and so loses no column. Nor does a text that has it.
    if (own.length === 0 || LOG_FILE.test(file)) continue;
    const fields = await firstFields(file);
    const lost = own.find((name) => !fields.includes(name.split("=", 1)[0]));
    if (lost) throw partitioned(lost);
  }
}
