// The files that some paths stand for. A folder stands for those in it, as Spark and its like write a table.

import type { BigIntStats } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { resolve } from "node:path";
import { isHidden } from "../spec/locations.js";
import { inFolder } from "./files.js";
import {
  FolderError,
  checkFolder,
  checkLogs,
  checkPartitions,
  checkSubfolder,
  checkWhole,
} from "./layouts.js";
import { isColumn } from "./peek.js";

export interface Listing {
  /** Each path once, at its first place. */
  paths: string[];
  /** The identities of the folders that were listed, and of their files, even the empty ones. */
  listed: Set<string>;
}

interface Entry {
  path: string;
  stats?: BigIntStats;
}

/** The same under any name or link. */
export function identityOf({ dev, ino }: BigIntStats): string {
  return `${dev}:${ino}`;
}

/** By name, without what is hidden or empty. Adds all that it meets to `listed`. */
async function filesIn(folder: string, listed: Set<string>): Promise<Entry[]> {
  const names = (await readdir(folder)).sort();
  await checkFolder(folder, names);
  const files = [];
  for (const name of names.filter((name) => !isHidden(name))) {
    const path = inFolder(folder, name);
    const stats = await stat(path, { bigint: true });
    if (stats.isDirectory() || stats.isFile()) listed.add(identityOf(stats));
    if (stats.isDirectory()) {
      checkSubfolder(path);
      files.push(...(await filesIn(path, listed)));
    } else if (stats.size > 0) files.push({ path, stats });
  }
  return files;
}

/** A file counts once for each path to it. After a link, ".." can give two files one resolved path. */
function onceEach(entries: Entry[]): string[] {
  const firsts = new Map<string | number, string>();
  for (const [at, { path, stats }] of entries.entries()) {
    const key = stats ? `${identityOf(stats)}:${resolve(path)}` : at;
    if (!firsts.has(key)) firsts.set(key, path);
  }
  return [...firsts.values()];
}

/** Throws if the files are no table as they stand. What is missing is left for its reader to report. */
export async function listFiles(paths: string[], areRaw: boolean): Promise<Listing> {
  const entries: Entry[] = [];
  const listed = new Set<string>();
  for (const path of paths) {
    const stats =
      path === "-" ? undefined : await stat(path, { bigint: true }).catch(() => undefined);
    if (stats?.isDirectory()) listed.add(identityOf(stats));
    const found = stats?.isDirectory() ? await filesIn(path, listed) : [{ path, stats }];
    if (found.length === 0)
      throw new FolderError(`The folder ${JSON.stringify(path)} has no files to sort.`);
    entries.push(...found);
  }
  const files = entries.filter(({ stats }) => stats?.isFile()).map(({ path }) => path);
  await checkLogs(files);
  await checkWhole(files);
  // The server refuses a mix of columns and tables, so the first file speaks for all.
  const areColumns = areRaw || (files.length > 1 && (await isColumn(files[0])));
  if (!areColumns) await checkPartitions(files);
  return { paths: onceEach(entries), listed };
}
