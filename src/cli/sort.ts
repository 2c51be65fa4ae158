// `ogive sort`: a file is sorted, here or on a server, into another file.

import { parse, resolve } from "node:path";
import { Command } from "commander";
import { partNames } from "../client/files.js";
import { listFiles } from "../client/folders.js";
import type { StreamOptions } from "../client/options.js";
import { Form, type NamedBytes, SizedBytes } from "../client/upload.js";
import { printable } from "../preview/excerpt.js";
import { compressed } from "./compress.js";
import { connect } from "./connect.js";
import { publish } from "./drafts.js";
import { EXIT, UsageError, exitAs } from "./exit.js";
import { type Input, openInput, watchedForText } from "./input.js";
import { inCommandTerms, reworded } from "./messages.js";
import { type Output, openOutput } from "./output.js";
import { Progress, summaryOf } from "./progress.js";
import { heldToName } from "./result-names.js";
import { type SortFlags, addSortFlags, commaHint, forTerminal, optionsOf } from "./sort-flags.js";

export const COMMON_USES = `Common uses:
  ogive sort sales.csv --by city,price:desc -o sorted.csv     sort by two columns
  ogive sort trips.parquet --by fare:desc --limit 10          see the top ten
  ogive sort log.jsonl --per user --by time:desc --limit 1    each user's latest
  ogive sort names.txt -u                                     sort lines, once each
  ogive sort trips/ --by city,time -o sorted.parquet          many files into one
`;
const EPILOGUE = `
Exit codes:
  0  sorted
  ${EXIT.failed}  the data was refused, or a file could not be read or written
  ${EXIT.usage}  a wrong flag, key or setting
  ${EXIT.unavailable}  the server is unreachable or busy: worth trying again`;

function sizeOf(inputs: Input[]): number | undefined {
  const known = inputs.every(({ stats }) => stats.isFile());
  return known ? inputs.reduce((sum, { stats }) => sum + stats.size, 0) : undefined;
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
  const warning =
    `ogive: warning: ${what} looks like text, but --dtype reads its bytes as packed numbers. ` +
    "Drop --dtype to sort text, or add --format raw if the bytes are meant.";
  return watchedForText(input, () => console.error(printable(warning)));
}

function placeOf(path: string, output: Output | undefined): string {
  return output?.draft?.place ?? resolve(path);
}

async function sort(given: string[], flags: SortFlags): Promise<void> {
  const { paths, listed } = await listFiles(given.length > 0 ? given : ["-"], Boolean(flags.dtype));
  const names = partNames(paths);
  const options = optionsOf(flags, paths, names);
  const inputs = paths.map((path, at) => openChecked(path, names[at], options));
  checkTwins(paths, flags);
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, exitAs);
  const protectedFiles = inputs.map(({ stats }) => stats);
  const output = openOutput(flags.out, protectedFiles, listed);
  const reportOutput = flags.report ? openOutput(flags.report, protectedFiles, listed) : undefined;
  if (flags.report && placeOf(flags.report, reportOutput) === placeOf(flags.out, output)) {
    throw new UsageError("--report and --out name the same place.");
  }

  const progress = new Progress(sizeOf(inputs));
  if (!flags.quiet && !output.isTerminal && process.stderr.isTTY) await progress.show();
  process.once("exit", () => progress.stop());
  try {
    const channel = await connect(flags);
    const start = performance.now();
    const files = inputs.map(({ chunks, fd, stats, isStandard }, at): NamedBytes[number] => {
      const sent = progress.sending(chunks);
      const file = { at: fd, onRead: (bytes: number) => progress.noteRead(bytes) };
      return [names[at], isStandard ? sent : SizedBytes.of(sent, stats, file)];
    });
    const source = files.length === 1 ? files[0][1] : new Form(files);
    const result = await channel.lend(source, output.isTerminal ? forTerminal(options) : options);
    if (output.isTerminal && ["arrow", "npy"].includes(result.format)) {
      const { tableOfResult } = await import("./table.js");
      const table = await tableOfResult(result, options);
      await output.write([Buffer.from(table)]);
    } else {
      const chunks = progress.receiving(result.body);
      await output.write(compressed(flags.out, heldToName(flags, result.format, chunks)));
    }
    const report = await result.report;
    const reportLine = Buffer.from(`${JSON.stringify(report)}\n`);
    await reportOutput?.write(compressed(flags.report ?? "-", [reportLine]));
    publish(output.draft, reportOutput?.draft);
    progress.stop();
    if (output.isTerminal && result.format === "json") console.error();
    for (const { message } of flags.quiet ? [] : (report.warnings ?? []))
      console.error(`ogive: warning: ${printable(inCommandTerms(message, !flags.url))}`);
    if (!flags.quiet) console.error(summaryOf(report, performance.now() - start));
  } catch (error) {
    throw reworded(error, !flags.url);
  } finally {
    progress.stop();
  }
  // Everything is written, and the workers have nothing to finish.
  process.exit(0);
}

export function sortCommand(): Command {
  const command = new Command("sort")
    .summary("sort a file")
    .description(
      "Sort a CSV, TSV, JSON lines, JSON, text, Parquet, Arrow, Feather, .npy or raw file. Several files " +
        "of text, Parquet or Arrow, or a folder of them, are one table. Several .npy or raw files are " +
        "its columns, named after the files.",
    )
    .argument("[file...]", "what to sort (default: standard input)")
    .helpOption("--help")
    .addHelpText("before", COMMON_USES)
    .addHelpText("after", EPILOGUE)
    .action(sort);
  return addSortFlags(command);
}
