// The flags of `ogive sort` and `ogive inspect`, and the client's options that they stand for.

import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Dtype, Format, StreamOptions } from "../client/options.js";
import type { JobOptions } from "../client/jobs.js";
import type { ServerFlags } from "./connect.js";
import { UsageError } from "./exit.js";
import { formatsNamedBy } from "./result-names.js";
import {
  ALL_OPTIONS,
  type AnyOptionName,
  JOB_OPTIONS,
  OPTIONS,
  OPTION_GROUPS,
  type OptionName,
  flagOfOption,
  propertyOfOption,
} from "../spec/options.js";
import { FORMATS, encodingByName, textFormatOf } from "../spec/formats.js";

export interface SortFlags
  extends
    ServerFlags,
    Omit<JobOptions, "dtype" | "accept" | "signal">,
    Pick<StreamOptions, "encoding"> {
  remote?: true;
  /** As -k has spelled those of `by` that came from it. */
  key?: string[];
  out?: string;
  dtype?: string[];
  report?: string;
  quiet?: boolean;
}

const TERMINAL_FORMATS: Format[] = ["arrow", "npy", "json", "csv", "tsv", "ndjson", "lines"];
const SWITCHES = Object.keys(OPTIONS)
  .filter((name) => OPTIONS[name as OptionName].kind === "boolean")
  .map(flagOfOption);
const DROP_B = "Drop -b: numbers, and the fields of -k, are read without their leading blanks.";
const TRUTH = /^(true|false)$/i;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

function format(text: string): string {
  if (FORMATS.includes(text.toLowerCase() as Format)) return text.toLowerCase();
  throw new InvalidArgumentError(`It must be one of ${FORMATS.join(", ")}.`);
}

function outputKind(text: string): string {
  if (/^(rows|indices)$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("It must be rows or indices. To name the file to write, use -o.");
}

function truth(text: string): boolean {
  if (TRUTH.test(text)) return text.toLowerCase() === "true";
  throw new InvalidArgumentError("It must be true or false.");
}

/** A switch that is given bare is on, and leaves the word after it alone. */
export function withSwitchValues(words: string[]): string[] {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const isBare = (at: number): boolean =>
    at < end && SWITCHES.includes(words[at]) && !TRUTH.test(words[at + 1] ?? "");
  return words.map((word, at) => (isBare(at) ? `${word}=true` : word));
}

/** What to say of a missing file that stands right after the keys, and so may be one of them. */
export function commaHint(words: string[], path: string): string {
  const at = words.lastIndexOf(path);
  const [, flag, joined] = /^(--by|--per)=(.*)/s.exec(words[at - 1] ?? "") ?? [];
  const [name, keys] = flag ? [flag, joined] : words.slice(at - 2, at);
  if (!["-b", "--by", "--per"].includes(name)) return "";
  return ` If it is a key, join the keys with commas: ${name} ${keys.replace(/,$/, "")},${path}`;
}

/** Undefined unless `-b` was given a file, as GNU sort's would be. */
export function fileAsKey(words: string[]): UsageError | undefined {
  const path = words.find((_, at) => /^-[a-z]*b$/i.test(words[at - 1] ?? ""));
  if (path === undefined || !existsSync(path)) return undefined;
  return new UsageError(
    `-b is short for --by, so the file ${JSON.stringify(path)} was taken for a key. ${DROP_B}`,
  );
}

/** Undefined unless `-b` stands before other flags, as GNU sort's would. `message` is the refusal. */
export function flagAsKey(words: string[], message: string): UsageError | undefined {
  const swallows = (word: string, at: number): boolean =>
    /^-[cCfghMmnrsuVz]*b(?:[cCfghMmnrsuVz]*(?:k\d.*)?)$/.test(word) &&
    (!word.endsWith("b") || words[at + 1]?.startsWith("-"));
  if (!words.some(swallows)) return undefined;
  return new UsageError(
    `-b is short for --by, so what follows it was taken for a key. ${DROP_B} If it is a key: ${message}`,
  );
}

/** Where a value needs more than its kind says. The engine checks all others, and names the valid ones. */
const PARSERS: Partial<Record<string, (text: string, earlier: never) => unknown>> = {
  format,
  to: format,
  output: outputKind,
  dtype: collect,
};

function flagOf(name: string): Option {
  const row = ALL_OPTIONS[name as AnyOptionName];
  const { kind, short, argument = kind === "character" ? kind : "value" } = row;
  const value = { switch: "", boolean: " <true|false>" }[kind as string] ?? ` <${argument}>`;
  const values = valuesOf(row);
  const names = `${short ? `-${short}, ` : ""}${flagOfOption(name)}`;
  const flag = new Option(names + value, row.help + (values && ` (${values})`));
  const parse =
    PARSERS[name] ?? { list: collect, boolean: truth, integer: wholeNumber }[kind as string];
  return parse ? flag.argParser<unknown>(parse as (text: string) => unknown) : flag;
}

function valuesOf({ kind, values = [], default: fallback }: (typeof OPTIONS)[OptionName]): string {
  const named = kind === "character" ? ["one character", ...values] : values;
  return [named.join(named.includes(",") ? " or " : ", "), fallback && `default: ${fallback}`]
    .filter(Boolean)
    .join("; ");
}

function addGroup(command: Command, heading: string, group: object, ...more: Option[]): void {
  command.optionsGroup(heading);
  for (const flag of [...Object.keys(group).map(flagOf), ...more]) command.addOption(flag);
}

function addServerFlags(command: Command): Command {
  const url = new Option("--url <url>", "a running server; without it, this process does the work");
  const token = new Option("--token-file <file>", "its token, unless that is in OGIVE_TOKEN");
  return command.addOption(url.env("OGIVE_URL")).addOption(token.env("OGIVE_TOKEN_FILE"));
}

function addReadingFlags(command: Command): void {
  const help = "gzip or zstd (default: by a .gz or .zst extension)";
  addGroup(command, "Input:", OPTION_GROUPS.input, new Option("--encoding <name>", help));
  addGroup(command, "Text (what is not said is detected):", OPTION_GROUPS.text);
}

export function addInspectFlags(command: Command): Command {
  addServerFlags(command.option("--json", "print JSON, and not a table").addOption(flagOf("by")));
  addReadingFlags(command);
  const { to, schema } = OPTIONS;
  addGroup(command, "To show the types that a conversion would give:", { to, schema });
  return command;
}

export function addSortFlags(command: Command): Command {
  const out = new Option(
    "-o, --out <file>",
    "where to write it, which may be an input; .gz and .zst compress, and a closing / makes a folder",
  );
  addGroup(command, "Order:", OPTION_GROUPS.order);
  addReadingFlags(command);
  addGroup(command, "Result:", OPTION_GROUPS.result);
  command
    .addOption(out.default("-", "standard output"))
    .option("--report <file>", "also write the job's report, as JSON")
    .option("-q, --quiet", "show no progress, summary or warnings");
  const remote = new Option("--remote", "have the server of --url read and write the paths itself");
  addGroup(command, "Folders and S3:", JOB_OPTIONS, remote);
  addGroup(command, "Where and how it is sorted:", OPTION_GROUPS.work);
  return addServerFlags(command)
    .option("--request-id <id>", "marks the job in the server's log")
    .option("--memory <size>", "the budget with no server, such as 2GiB")
    .option("--spill-dir <folder>", "where to spill beyond that");
}

/** A bare type stands for every column that has none of its own. */
function dtypeOf(texts: string[], columns: string[]): StreamOptions["dtype"] {
  const bare = texts.findLast((text) => !text.includes("=")) as Dtype | undefined;
  const named = texts.flatMap((text) => {
    const at = text.lastIndexOf("=");
    return at < 0 ? [] : [[text.slice(0, at), text.slice(at + 1)]];
  });
  if (named.length === 0) return bare;
  if (columns.length === 1) throw new UsageError("With one file, --dtype takes only a type.");
  const defaults = bare ? columns.map((name) => [name, bare]) : [];
  return Object.fromEntries([...defaults, ...named]) as Record<string, Dtype>;
}

/** A terminal gets text as it is, and anything else in a format that can be shown as a table. */
export function forTerminal(options: StreamOptions): StreamOptions {
  const wanted = [options.accept ?? TERMINAL_FORMATS].flat();
  const accept = wanted.map((format) => (TERMINAL_FORMATS.includes(format) ? format : "arrow"));
  return {
    ...options,
    accept,
    compression: undefined,
    rowGroupRows: undefined,
    bloomFilter: undefined,
  };
}

/** `paths` are the input files, and `columns` their names as columns. */
export function optionsOf(flags: SortFlags, paths: string[], columns: string[]): StreamOptions {
  const given = Object.keys(OPTIONS)
    .map(propertyOfOption)
    .map((name) => [name, flags[name as keyof SortFlags]]);
  const format = flags.format ?? (flags.dtype ? undefined : textFormatOf(paths));
  return {
    ...(Object.fromEntries(given) as StreamOptions),
    format,
    delimiter: flags.delimiter ?? (flags.key && format !== "tsv" ? "any" : undefined),
    // As `accept`, it is known to every server.
    to: undefined,
    requestId: flags.requestId,
    dtype: dtypeOf(flags.dtype ?? [], columns),
    encoding: flags.encoding ?? (paths.length === 1 ? encodingByName(paths[0]) : undefined),
    accept: flags.to ?? formatsNamedBy(flags.out ?? "-"),
  };
}
