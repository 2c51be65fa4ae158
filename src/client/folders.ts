// Folders that are given in place of files, as Spark and its like write a table.

import { open, readdir, stat } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";

const PARTITION = /^[^=]+=/;
/** Their logs say which of the files count. */
const LOGS = ["_delta_log", ".hoodie"];

/** The files cannot be sent as one table without a loss. */
class FolderError extends TypeError {}

function partitioned(folder: string): FolderError {
  return new FolderError(
    `The folder ${JSON.stringify(folder)} holds a column's value in its name, as Hive's partitions do, ` +
      "and the result would lack that column. Sort each such folder by itself, or write the columns into the files.",
  );
}

/** By name, without what is hidden or empty, such as Spark's `_SUCCESS` and its checksums. */
async function filesIn(folder: string): Promise<string[]> {
  const names = (await readdir(folder)).sort();
  const log = names.find((name) => LOGS.includes(name));
  if (log) {
    throw new FolderError(
      `The folder ${JSON.stringify(folder)} has a ${log}, so some of its files may hold deleted rows. Export the table first.`,
    );
  }
  const files = [];
  for (const name of names.filter((name) => !/^[._]/.test(name))) {
    const path = join(folder, name);
    const stats = await stat(path);
    if (stats.isDirectory() && PARTITION.test(name)) throw partitioned(path);
    if (stats.isDirectory()) files.push(...(await filesIn(path)));
    else if (stats.size > 0) files.push(path);
  }
  return files;
}

function partitionsOf(path: string): string {
  return dirname(resolve(path))
    .split(sep)
    .filter((name) => PARTITION.test(name))
    .join(sep);
}

/** Hive gives its files no extension. */
async function isTable(path: string): Promise<boolean> {
  if (/\.arrows?$/i.test(path)) return true;
  if (path === "-" || !(await stat(path).catch(() => undefined))?.isFile()) return false;
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(6), 0, 6, 0);
    return /^(PAR1|ARROW1)/.test(buffer.toString("latin1"));
  } finally {
    await file.close();
  }
}

/** The paths, with each folder replaced by its files. What is missing is left for its reader to report. */
export async function withFoldersListed(paths: string[]): Promise<string[]> {
  const all: string[] = [];
  const tables: string[] = [];
  const mayDiffer = paths.length > 1 && paths.some((path) => partitionsOf(join(path, "file")));
  for (const path of paths) {
    const isFolder = path !== "-" && (await stat(path).catch(() => undefined))?.isDirectory();
    const files = isFolder ? await filesIn(path) : [path];
    if (files.length === 0)
      throw new FolderError(`The folder ${JSON.stringify(path)} has no files to sort.`);
    all.push(...files);
    if (isFolder || (mayDiffer && (await isTable(path)))) tables.push(...files);
  }
  // A pattern such as */*.parquet names the files of several partitions.
  const odd = tables.find((path) => partitionsOf(path) !== partitionsOf(tables[0]));
  if (odd) throw partitioned(dirname(partitionsOf(odd) ? odd : tables[0]));
  return all;
}
