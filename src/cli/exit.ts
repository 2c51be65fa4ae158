// What the command's failures mean to a script.

import { constants } from "node:os";
import { ConnectionError, ResponseError } from "../client/errors.js";
import { SettingError } from "../server/settings.js";

export const EXIT = { failed: 1, usage: 2, unavailable: 3 };

/** The command line asks for something that cannot be done. */
export class UsageError extends Error {}

export function exitCodeOf(error: unknown): number {
  if (error instanceof UsageError || error instanceof SettingError) return EXIT.usage;
  if (error instanceof ConnectionError) return EXIT.unavailable;
  if (!(error instanceof ResponseError)) return EXIT.failed;
  if (error.code === "invalid_option") return EXIT.usage;
  return error.status === 503 ? EXIT.unavailable : EXIT.failed;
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

/** A quoted name, or else one of the server's options in a remedy. */
const REMEDY =
  /"(?:[^"\\]|\\.)*"|\b(format|delimiter|quote|header|charset|decimal|dayfirst|na|limit)=/g;

/** The server's remedies name its options, which here are flags. */
export function messageOf(error: Error): string {
  if (!(error instanceof ResponseError)) return error.message;
  return error.message.replace(REMEDY, (text, option?: string) => (option ? `--${text}` : text));
}

/** One line for a terminal. Names from a file or a server may hold control characters. */
export function printable(text: string): string {
  const escape = (control: string): string =>
    `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(/\p{Cc}/gu, escape);
}
