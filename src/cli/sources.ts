// The files that a command is given, as a call's source and options.

import { parse } from "node:path";
import { type Input, openInput, watchedForText } from "./input.js";
import { Form, type NamedBytes, SizedBytes, type Source } from "../client/upload.js";
import type { StreamOptions } from "../client/options.js";
import { type Listing, listFiles } from "../client/folders.js";
import { PartitionsError } from "../client/layouts.js";
import { MAX_PARTS } from "../spec/limits.js";
import { type SortFlags, commaHint, optionsOf } from "./sort-flags.js";
import { UsageError } from "./exit.js";
import { partNames } from "../client/files.js";
import { type Progress, warn } from "./progress.js";

export interface Opened {
  inputs: Input[];
  paths: string[];
  names: string[];
  options: StreamOptions;
  listed: Set<string>;
}

/** Files of one name could be no two columns. As text they are only two parts of a table. */
function checkTwins(paths: string[], flags: SortFlags): void {
  const names = paths.map((path) => parse(path).name);
  const twin = names.find((name, at) => names.indexOf(name) < at);
  const areColumns = flags.dtype ?? paths.some((path) => /\.(npy|bin|raw)$/i.test(path));
  if (twin === undefined || !areColumns) return;
  throw new UsageError(`Two files would both be the column ${JSON.stringify(twin)}.`);
}

/** --dtype would make numbers of any bytes. */
function openChecked(path: string, name: string, { dtype, format }: StreamOptions): Input {
  const input = openInput(path, () => commaHint(process.argv, path));
  if (format || !(typeof dtype === "object" ? Object.hasOwn(dtype, name) : dtype)) return input;
  const what = path === "-" ? "The input" : JSON.stringify(path);
  const message =
    `${what} looks like text, but --dtype reads its bytes as packed numbers. ` +
    "Drop --dtype to sort text, or add --format raw if the bytes are meant.";
  return watchedForText(input, () => warn({ message }));
}

function list(given: string[], flags: SortFlags): Promise<Listing> {
  return listFiles(given.length > 0 ? given : ["-"], Boolean(flags.dtype));
}

/** Undefined if only a job's listing can make a table of the files: Hive's folders, or very many. */
export async function listPlain(given: string[], flags: SortFlags): Promise<Listing | undefined> {
  if (flags.url) return list(given, flags);
  const listing = await list(given, flags).catch((error: unknown) => {
    if (!(error instanceof PartitionsError)) throw error;
  });
  return listing && listing.paths.length <= MAX_PARTS ? listing : undefined;
}

export async function openAll(
  given: string[],
  flags: SortFlags,
  listing?: Listing,
): Promise<Opened> {
  const { paths, listed } = listing ?? (await list(given, flags));
  const names = partNames(paths);
  const options = optionsOf(flags, paths, names);
  const inputs = paths.map((path, at) => openChecked(path, names[at], options));
  checkTwins(paths, flags);
  return { inputs, paths, names, options, listed };
}

export function sourceOf({ inputs, names, paths }: Opened, progress?: Progress): Source {
  const files = inputs.map(({ chunks, fd, stats, isStandard }, at): NamedBytes[number] => {
    const sent = progress?.sending(chunks) ?? chunks;
    const file = { at: fd, onRead: (bytes: number) => progress?.noteRead(bytes) };
    return [names[at], isStandard ? sent : SizedBytes.of(sent, stats, file), paths[at]];
  });
  return Form.unlessLone(files);
}
