// `ogive sort`: a file is sorted, here or on a server, into another file.

import { resolve } from "node:path";
import { Command } from "commander";
import { compressed, heldToName } from "./result-names.js";
import { type CheckFlags, addCheckFlags, check } from "./check.js";
import { connect, local } from "./connect.js";
import { checkNamed, namesDataset, needsJob, sortAsJob } from "./job.js";
import type { LentStream } from "../client/channel.js";
import { absolute } from "../client/jobs.js";
import type { StreamOptions } from "../client/options.js";
import { publish } from "./drafts.js";
import { EXIT, STOPPING_SIGNALS, UsageError, exitAs, exitCodeOf, messageOf } from "./exit.js";
import { type GnuFlags, addGnuFlags, optionsOfGnu } from "./gnu-flags.js";
import { type Input, hasStandardInput } from "./input.js";
import { type Output, openOutput } from "./output.js";
import { Progress, summaryOf, warn } from "./progress.js";
import {
  type SortFlags,
  addSortFlags,
  fileAsKey,
  flagAsKey,
  forTerminal,
  optionsOf,
} from "./sort-flags.js";
import { type Opened, listPlain, openAll, sourceOf } from "./sources.js";

export const COMMON_USES = `Common uses:
  ogive sort sales.csv --by city,price:desc -o sorted.csv     sort by two columns
  ogive sort trips.parquet --by fare:desc --limit 10          see the top ten
  ogive sort log.jsonl --per user --by time:desc --limit 1    each user's latest
  ogive sort names.txt -u                                     sort lines, once each
  ogive sort trips/ --by city,time -o sorted.parquet          many files into one
  ogive sort trips/ --by time --partition-by city -o sorted/  a folder, here or in S3
`;
const EPILOGUE = `
Exit codes:
  0  sorted
  ${EXIT.failed}  the data was refused, or a file could not be read or written; with -c, out of order
  ${EXIT.usage}  a wrong flag, key or setting; with -c, any other failure
  ${EXIT.unavailable}  the server is unreachable or busy: worth trying again`;

function sizeOf(inputs: Input[]): number | undefined {
  const known = inputs.every(({ stats }) => stats.isFile());
  return known ? inputs.reduce((sum, { stats }) => sum + stats.size, 0) : undefined;
}

function placeOf(path: string, output: Output | undefined): string {
  return output?.draft?.place ?? resolve(path);
}

type Flags = SortFlags & { out: string };

/** Undefined for a dataset, whose files only a job can list. */
async function openPlain(given: string[], flags: Flags): Promise<Opened | undefined> {
  const listing = namesDataset(given) ? undefined : await listPlain(given, flags);
  if (!listing) checkNamed(given, flags);
  return listing && openAll(given, flags, listing);
}

async function lenderOf(
  given: string[],
  opened: Opened | undefined,
  flags: Flags,
  progress: Progress,
): Promise<(options: StreamOptions) => Promise<LentStream>> {
  if (opened) {
    const channel = await connect(flags);
    return (options) => channel.lend(sourceOf(opened, progress), options);
  }
  const [channel, output] = [
    await local(flags),
    flags.out === "-" ? undefined : absolute(flags.out),
  ];
  return (options) =>
    channel.lendDataset(given.map(absolute), output, options, (report) => progress.follow(report));
}

/** The result passes through the command, which may show it, compress it or pipe it on. */
async function sortThrough(given: string[], flags: Flags): Promise<void> {
  const opened = await openPlain(given, flags);
  const { inputs = [], listed = new Set<string>() } = opened ?? {};
  for (const signal of STOPPING_SIGNALS) process.on(signal, exitAs);
  const protectedFiles = inputs.map(({ stats }) => stats);
  const output = openOutput(flags.out, protectedFiles, listed, true);
  const reportOutput = flags.report ? openOutput(flags.report, protectedFiles, listed) : undefined;
  if (flags.report && placeOf(flags.report, reportOutput) === placeOf(flags.out, output)) {
    throw new UsageError("--report and --out name the same place.");
  }

  const progress = new Progress(opened && sizeOf(inputs));
  if (!flags.quiet && !output.isTerminal && process.stderr.isTTY) await progress.show();
  process.once("exit", () => progress.stop());
  try {
    const lend = await lenderOf(given, opened, flags, progress);
    const start = performance.now();
    const options = opened?.options ?? optionsOf(flags, [], []);
    const result = await lend(output.isTerminal ? forTerminal(options) : options);
    if (output.isTerminal && ["arrow", "npy"].includes(result.format)) {
      const { tableOfResult } = await import("./table.js");
      const table = await tableOfResult(result, options);
      await output.write([Buffer.from(table)]);
    } else {
      const chunks = opened ? progress.receiving(result.body) : result.body;
      await output.write(compressed(flags.out, heldToName(flags, result.format, chunks)));
    }
    const report = await result.report;
    const reportLine = Buffer.from(`${JSON.stringify(report)}\n`);
    await reportOutput?.write(compressed(flags.report ?? "-", [reportLine]));
    publish(output.draft, reportOutput?.draft);
    progress.stop();
    if (output.isTerminal && result.format === "json") console.error();
    if (!flags.quiet) report.warnings?.forEach(warn);
    if (!flags.quiet) console.error(summaryOf(report, performance.now() - start));
  } finally {
    progress.stop();
  }
}

async function sort(given: string[], flags: Flags, command: Command): Promise<void> {
  if (!flags.remote && (needsJob(flags) || namesDataset(given))) {
    if (command.getOptionValueSource("url") === "cli") {
      throw new UsageError(
        "Folders, patterns and S3 are not uploaded. Add --remote to have the server read and write them, or drop --url.",
      );
    }
    flags.url = undefined;
  }
  await (needsJob(flags) ? sortAsJob(given, flags) : sortThrough(given, flags));
}

async function run(
  given: string[],
  parsed: Flags & GnuFlags & CheckFlags,
  command: Command,
): Promise<void> {
  const flags = { ...parsed, ...optionsOfGnu(parsed) };
  const mistake = fileAsKey(process.argv);
  if (mistake && given.length === 0 && !(await hasStandardInput())) throw mistake;
  const isCheck = flags.check ?? flags.checkQuiet;
  try {
    if (isCheck) {
      // A check holds next to nothing, so an upload could only slow it.
      flags.url = undefined;
      await check(given, await openPlain(given, flags), flags);
    } else await sort(given, flags, command);
  } catch (error) {
    const message = messageOf(error as Error);
    if (exitCodeOf(error) === EXIT.usage)
      throw mistake ?? flagAsKey(process.argv, message) ?? error;
    // As with GNU sort, a check's code 1 means only that the input is out of order.
    throw isCheck ? new UsageError(message) : error;
  }
  // Everything is written, and the workers have nothing to finish.
  process.exit();
}

export function sortCommand(): Command {
  const command = new Command("sort")
    .summary("sort a file")
    .description(
      "Sort a CSV, TSV, JSON lines, JSON, text, Parquet, Arrow, Feather, .npy or raw file. Several files " +
        "of text, Parquet or Arrow, or a folder of them, are one table. Several .npy or raw files are " +
        "its columns, named after the files.",
    )
    .argument("[file...]", "files, folders, patterns or s3:// URLs (default: standard input)")
    .helpOption("--help")
    .addHelpText("before", COMMON_USES)
    .addHelpText("after", EPILOGUE)
    .action(run);
  return addCheckFlags(addGnuFlags(addSortFlags(command)));
}
