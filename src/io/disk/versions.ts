// A dataset may have more files than a process may hold open. Each thread therefore opens one when it
// needs it, and sees that it is still the file that was listed and allowed.

import { type BigIntStats, closeSync, constants, fstatSync, openSync } from "node:fs";
import { SortError } from "../../spec/errors.js";
import { StorageFailure, sourceChanged } from "../store.js";

/** A pipe that has taken a file's place must not keep its reader waiting. */
export const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;

export function versionOf({ dev, ino, size, mtimeNs }: BigIntStats): string {
  return [dev, ino, size, mtimeNs].join(":");
}

export function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? "";
}

export function isAbsence(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ENAMETOOLONG"].includes(codeOf(error));
}

/** What is no failure of the system passes as it is. */
export function diskFailure(action: "read" | "write", path: string, error: unknown): unknown {
  const isSystem = !(error instanceof SortError) && (error as NodeJS.ErrnoException).syscall;
  return isSystem ? new StorageFailure(action, path, codeOf(error)) : error;
}

export function readFailure(path: string, error: unknown): unknown {
  return isAbsence(error) ? sourceChanged(path) : diskFailure("read", path, error);
}

let borrowed: { version: string; path: string; fd: number } | undefined;

function giveBack(): void {
  if (borrowed) closeSync(borrowed.fd);
  borrowed = undefined;
}

/** For a worker. The descriptor lasts until another is borrowed, or the caller awaits anything. */
export function borrowFile({ path, version }: { path: string; version: string }): number {
  if (borrowed?.path === path && borrowed.version === version) return borrowed.fd;
  giveBack();
  queueMicrotask(giveBack);
  try {
    borrowed = { path, version: "", fd: openSync(path, READ_FLAGS) };
    borrowed.version = versionOf(fstatSync(borrowed.fd, { bigint: true }));
  } catch (error) {
    throw readFailure(path, error);
  }
  if (borrowed.version !== version) throw sourceChanged(path);
  return borrowed.fd;
}
