// What the command's failures mean to a script.

import { constants } from "node:os";
import { ConnectionError, GATEWAY_STATUSES, ResponseError } from "../client/errors.js";
import { ERRORS } from "../spec/errors.js";
import { SettingError } from "../spec/settings.js";

export const EXIT = { failed: 1, usage: 2, unavailable: 3 };

export const STOPPING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The command line asks for something that cannot be done. */
export class UsageError extends Error {}

export function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError || error instanceof SettingError) return EXIT.usage;
  if (error instanceof ConnectionError) return EXIT.unavailable;
  if (!(error instanceof ResponseError)) return EXIT.failed;
  if (error.code === "invalid_option") return EXIT.usage;
  const isProxy =
    GATEWAY_STATUSES.includes(error.status) && !Object.hasOwn(ERRORS, error.code ?? "");
  return isProxy || error.status === 503 ? EXIT.unavailable : EXIT.failed;
}

/** With no server, there is no log that would have the cause of an internal error. */
export function messageOf(error: Error): string {
  const isInternal = error instanceof ResponseError && error.code === "internal_error";
  return isInternal && error.cause
    ? `The sort failed: ${(error.cause as Error).message}`
    : error.message;
}

/** Exiting, unlike dying, removes unfinished files. The code is the one a shell would report. */
export function exitAs(signal: NodeJS.Signals): never {
  process.exit(128 + constants.signals[signal]);
}

/** Says which file failed and why, without Node's codes and system calls. */
export function fileError(action: "read" | "write", name: string, cause: unknown): Error {
  const why = (cause as Error).message.replace(/^E[A-Z]+: ([^,]+),.*/s, "$1");
  return new Error(`Cannot ${action} ${JSON.stringify(name)}: ${why}.`, { cause });
}

export function onFile<Result>(action: "read" | "write", name: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw fileError(action, name, error);
  }
}
