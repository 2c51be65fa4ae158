// The flags of `ogive sort`, and the client's options that they stand for.

import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Dtype, Format, StreamOptions } from "../client/index.js";
import { CONTENT_TYPES } from "../client/options.js";
import type { ServerFlags } from "./connect.js";
import { UsageError } from "./exit.js";

/** The server checks the values of its own options, and names the valid ones. */
export interface SortFlags extends ServerFlags, Omit<StreamOptions, "dtype" | "accept" | "signal"> {
  out: string;
  dtype?: string[];
  to?: Format;
  report?: string;
  quiet?: boolean;
}

const FORMATS = Object.keys(CONTENT_TYPES);
/** Both Arrow formats go by .arrow, so a result keeps whichever the input has. */
const FORMATS_BY_EXTENSION: Record<string, Format[] | undefined> = {
  ".arrow": ["feather", "arrow"],
  ".arrows": ["arrow"],
  ".feather": ["feather"],
  ".json": ["json"],
  ".npy": ["npy"],
};
const UNWRITTEN_EXTENSIONS = [".csv", ".tsv", ".parquet", ".npz", ".gz", ".zst"];
const ENCODINGS_BY_EXTENSION: Record<string, StreamOptions["encoding"]> = {
  ".gz": "gzip",
  ".zst": "zstd",
};

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

function format(text: string): string {
  if (FORMATS.includes(text.toLowerCase())) return text.toLowerCase();
  throw new InvalidArgumentError(`It must be one of ${FORMATS.join(", ")}.`);
}

export function addSortFlags(command: Command): Command {
  return command
    .optionsGroup("Order:")
    .option("-b, --by <keys>", "name[:desc][:nulls_first]; repeat it or use commas", collect)
    .option("--order <order>", "asc (default) or desc, for keys that do not say")
    .option("--nulls <place>", "last (default) or first, for keys that do not say")
    .option("--nans <place>", "largest (default) or with_nulls")
    .optionsGroup("Input:")
    .option("--format <format>", `${FORMATS.join(", ")} (default: detected)`, format)
    .option("--dtype <type>", "of a raw file, such as int64; name=type for one of several", collect)
    .option("--endian <order>", "little (default) or big, for raw files in and out")
    .option("--encoding <name>", "gzip or zstd (default: by a .gz or .zst extension)")
    .optionsGroup("Result:")
    .addOption(new Option("-o, --out <file>", "where to write it").default("-", "standard output"))
    .option("--to <format>", "its format (default: by --out's extension, or the input's)", format)
    .option("--output <kind>", "rows (default), or indices for the permutation")
    .option("--distinct", "keep the first row of each key")
    .option("--limit <rows>", "keep the first rows", wholeNumber)
    .option("--report <file>", "also write the job's report, as JSON")
    .option("-q, --quiet", "show no progress and no summary")
    .optionsGroup("Server:")
    .addOption(
      new Option("--url <url>", "a running server; without it, one is embedded").env("OGIVE_URL"),
    )
    .addOption(
      new Option("--token-file <file>", "its token, unless that is in OGIVE_TOKEN").env(
        "OGIVE_TOKEN_FILE",
      ),
    )
    .option("--request-id <id>", "marks the job in the server's log")
    .option("--model <model>", "auto (default), rmi, tree or radix; changes only the speed")
    .option("--threads <count>", "workers for this job (default: all)", wholeNumber)
    .option("--memory <size>", "the embedded server's budget, such as 2GiB")
    .option("--spill-dir <folder>", "where the embedded server spills beyond that");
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

function acceptOf({ to, out }: SortFlags): StreamOptions["accept"] {
  const extension = extname(out).toLowerCase();
  if (to || !UNWRITTEN_EXTENSIONS.includes(extension)) return to ?? FORMATS_BY_EXTENSION[extension];
  throw new UsageError(
    `Ogive does not write ${extension} files. Name a .arrow, .feather, .npy or .json file, ` +
      "or choose the format with --to.",
  );
}

/** `paths` are the input files, and `columns` their names as columns. */
export function optionsOf(flags: SortFlags, paths: string[], columns: string[]): StreamOptions {
  const { by, order, nulls, nans, format, endian, output, distinct, limit, model, threads } = flags;
  const extension = paths.length === 1 ? extname(paths[0]).toLowerCase() : "";
  return {
    ...{ by, order, nulls, nans, format, endian, output, distinct, limit, model, threads },
    requestId: flags.requestId,
    dtype: dtypeOf(flags.dtype ?? [], columns),
    encoding: flags.encoding ?? ENCODINGS_BY_EXTENSION[extension],
    accept: acceptOf(flags),
  };
}
