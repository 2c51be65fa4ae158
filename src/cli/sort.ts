// `ogive sort`: a file is sorted, here or on a server, into another file.

import { resolve } from "node:path";
import { Command } from "commander";
import { compressed, heldToName } from "./result-names.js";
import { connect } from "./connect.js";
import { publish } from "./drafts.js";
import { EXIT, UsageError, exitAs } from "./exit.js";
import type { Input } from "./input.js";
import { type Output, openOutput } from "./output.js";
import { Progress, summaryOf, warn } from "./progress.js";
import { type SortFlags, addSortFlags, forTerminal } from "./sort-flags.js";
import { openAll, sourceOf } from "./sources.js";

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

function placeOf(path: string, output: Output | undefined): string {
  return output?.draft?.place ?? resolve(path);
}

async function sort(given: string[], flags: SortFlags & { out: string }): Promise<void> {
  const opened = await openAll(given, flags);
  const { inputs, options, listed } = opened;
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
    const source = sourceOf(opened, progress);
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
    if (!flags.quiet) report.warnings?.forEach(warn);
    if (!flags.quiet) console.error(summaryOf(report, performance.now() - start));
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
