// The flags of `ogive sort`, and the client's options that they stand for.

import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { textFormatOf } from "../client/files.js";
import { CONTENT_TYPES, type Dtype, type Format, type StreamOptions } from "../client/options.js";
import { CODINGS } from "./compress.js";
import type { ServerFlags } from "./connect.js";
import { UsageError } from "./exit.js";
import { keysOfGnu } from "./gnu-keys.js";
import { formatsNamedBy } from "./result-names.js";

/** The server checks the values of its own options, and names the valid ones. */
export interface SortFlags extends ServerFlags, Omit<StreamOptions, "dtype" | "accept" | "signal"> {
  /** Some of `by` came from -k. */
  key?: true;
  out: string;
  dtype?: string[];
  to?: Format;
  report?: string;
  quiet?: boolean;
}

const FORMATS = Object.keys(CONTENT_TYPES);
const TERMINAL_FORMATS: Format[] = ["arrow", "npy", "json", "csv", "tsv", "ndjson", "lines"];
const SWITCHES = ["--header", "--dayfirst"];
const TRUTH = /^(true|false)$/i;

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

function format(text: string): string {
  if (FORMATS.includes(text.toLowerCase())) return text.toLowerCase();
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

export function addSortFlags(command: Command): Command {
  // The keys of -k and of --by count in the order in which they are given.
  const addKey = (text: string): true => {
    command.setOptionValue("by", [
      ...((command.getOptionValue("by") ?? []) as string[]),
      ...keysOfGnu(text),
    ]);
    return true;
  };
  return command
    .optionsGroup("Order:")
    .option(
      "-b, --by <keys>",
      "name[:desc][:nulls_first][:nocase][:natural][:number]; repeat it or use commas",
      collect,
    )
    .option("-k, --key <columns>", "a key as GNU sort spells it, such as 2,2n or 3,5fr", addKey)
    .option("--locale <tag>", "compare strings as a language does, such as sv or de-AT")
    .option("--order <order>", "asc (default) or desc, for keys that do not say")
    .addOption(new Option("-r, --reverse", "the same as --order desc").implies({ order: "desc" }))
    .addOption(
      new Option("-V, --version-sort", "the same as --type natural").implies({ type: "natural" }),
    )
    .option("--nulls <place>", "last (default) or first, for keys that do not say")
    .option("--nans <place>", "largest (default) or with_nulls")
    .optionsGroup("Input:")
    .option("--format <format>", `${FORMATS.join(", ")} (default: detected)`, format)
    .option("--dtype <type>", "of a raw file, such as int64; name=type for one of several", collect)
    .option("--endian <order>", "little (default) or big, for raw files in and out")
    .option("--encoding <name>", "gzip or zstd (default: by a .gz or .zst extension)")
    .optionsGroup("Text (what is not said is detected):")
    .option("-t, --delimiter <character>", "or tab, or blanks for runs of spaces and tabs")
    .option("--quote <character>", 'or none (default: ")')
    .option("--escape <character>", "makes the next character ordinary, or none")
    .option("--header <true|false>", "whether the first record names the columns", truth)
    .option("--header-rows <rows>", "records that stay on top, from the header on", wholeNumber)
    .option("--footer-rows <rows>", "records that stay at the bottom", wholeNumber)
    .option("--charset <label>", "such as utf-8 or windows-1252")
    .option("--decimal <mark>", ". or ,")
    .option("--dayfirst <true|false>", "whether 3/5/2024 is in May", truth)
    .option("--century-start <year>", "two-digit years lie in the hundred from it", wholeNumber)
    .option("--na <text>", "a further spelling of null; may be repeated", collect)
    .option("--type <type>", "number, time, text, size or natural, for keys that do not say")
    .addOption(new Option("-n, --numeric", "the same as --type number").implies({ type: "number" }))
    .addOption(
      new Option("-h, --human-numeric", "the same as --type size").implies({ type: "size" }),
    )
    .option("--strict", "fail where a guess would give a warning")
    .optionsGroup("Result:")
    .addOption(
      new Option("-o, --out <file>", "where to write it; .gz and .zst compress").default(
        "-",
        "standard output",
      ),
    )
    .option("--to <format>", "its format (default: by --out's extension, or the input's)", format)
    .option("--output <kind>", "rows (default), or indices for the permutation", outputKind)
    .option("--distinct", "keep the first row of each key")
    .addOption(new Option("-u, --unique", "the same as --distinct").implies({ distinct: true }))
    .option("--limit <rows>", "keep the first rows", wholeNumber)
    .option(
      "--per <keys>",
      "count --limit in each group of these; repeat it or use commas",
      collect,
    )
    .option(
      "--compression <codec>",
      "of Parquet: none, snappy, zstd, gzip or lz4 (default: the input's)",
    )
    .option("--row-group-rows <rows>", "the most in one of its row groups", wholeNumber)
    .option("--report <file>", "also write the job's report, as JSON")
    .option("-q, --quiet", "show no progress, summary or warnings")
    .optionsGroup("Where and how it is sorted:")
    .addOption(
      new Option("--url <url>", "a running server; without it, this process sorts").env(
        "OGIVE_URL",
      ),
    )
    .addOption(
      new Option("--token-file <file>", "its token, unless that is in OGIVE_TOKEN").env(
        "OGIVE_TOKEN_FILE",
      ),
    )
    .option("--request-id <id>", "marks the job in the server's log")
    .option("--model <model>", "auto (default), rmi, tree or radix; changes only the speed")
    .option("--threads <count>", "workers for this job (default: all)", wholeNumber)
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
  return { ...options, accept, compression: undefined, rowGroupRows: undefined };
}

/** `paths` are the input files, and `columns` their names as columns. */
export function optionsOf(flags: SortFlags, paths: string[], columns: string[]): StreamOptions {
  const { by, order, nulls, nans, endian, output, distinct, limit, model, threads } = flags;
  const { per, locale, escape, headerRows, footerRows, centuryStart, strict } = flags;
  const { quote, header, charset, decimal, dayfirst, na, type, compression, rowGroupRows } = flags;
  const extension = paths.length === 1 ? extname(paths[0]).toLowerCase() : "";
  const format = flags.format ?? (flags.dtype ? undefined : textFormatOf(paths));
  return {
    ...{ by, order, nulls, nans, format, endian, output, distinct, limit, model, threads },
    ...{ per, locale, escape, headerRows, footerRows, centuryStart, strict },
    ...{ quote, header, charset, decimal, dayfirst, na, type, compression, rowGroupRows },
    delimiter: flags.delimiter ?? (flags.key && format !== "tsv" ? "any" : undefined),
    requestId: flags.requestId,
    dtype: dtypeOf(flags.dtype ?? [], columns),
    encoding: flags.encoding ?? CODINGS.get(extension)?.name,
    accept: flags.to ?? formatsNamedBy(flags.out),
  };
}
