// A file is written under a hidden name, and gets its own only once the result and the report are both whole.

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import { inFolder } from "../client/files.js";
import { identityOf } from "../client/folders.js";
import { onFile } from "./exit.js";

export interface Draft {
  /** As it was given. */
  name: string;
  /** The hidden file, which is removed at exit. */
  path: string;
  /** The file that it is to replace. */
  target: string;
  /** The same for all drafts that would replace one file. */
  place: string;
}

/** Follows links, also to a file that is not there yet, so that they stay links. */
export function followed(path: string): string {
  if (!fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink()) return path;
  const next = fs.readlinkSync(path);
  return followed(isAbsolute(next) ? next : inFolder(dirname(path), next));
}

/** The folders that it makes are removed at exit if they are still empty. */
function makeFolder(folder: string): void {
  if (fs.existsSync(folder) || dirname(folder) === folder) return;
  makeFolder(dirname(folder));
  if (fs.mkdirSync(folder, { recursive: true }) === undefined) return;
  process.prependOnceListener("exit", () => {
    if (fs.existsSync(folder) && fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
  });
}

export function draftFor(name: string): Draft {
  const file = followed(name);
  if (file.endsWith(sep)) throw new Error("it names a folder");
  const folder = dirname(file);
  makeFolder(folder);
  const place = `${identityOf(fs.statSync(folder, { bigint: true }))}:${basename(file)}`;
  const path = inFolder(folder, `.ogive-${randomBytes(6).toString("hex")}.tmp`);
  process.prependOnceListener("exit", () => fs.rmSync(path, { force: true }));
  return { name, path, target: file, place };
}

function rename(draft: Draft | undefined): void {
  if (draft) onFile("write", draft.name, () => fs.renameSync(draft.path, draft.target));
}

/** A draft that would put back what the target holds now, if it exists. */
function copyOfEarlier({ name, target }: Draft): Draft | undefined {
  if (!fs.existsSync(target)) return undefined;
  const copy = draftFor(name);
  fs.copyFileSync(target, copy.path);
  return copy;
}

/** Names both or neither. The report goes first, since it is small enough to be put back from a copy. */
export function publish(result: Draft | undefined, report: Draft | undefined): void {
  if (!result || !report) return rename(result ?? report);
  const earlier = onFile("write", report.name, () => copyOfEarlier(report));
  rename(report);
  try {
    rename(result);
  } catch (error) {
    if (earlier) rename(earlier);
    else fs.rmSync(report.target);
    throw error;
  }
}
