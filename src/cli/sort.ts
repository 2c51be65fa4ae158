// `ogive sort`: a file goes to a server, and its answer to another file.

import { resolve } from "node:path";
import { Readable } from "node:stream";
import { Command } from "commander";
import { connect } from "./connect.js";
import { EXIT, UsageError, exitAs } from "./exit.js";
import { type Input, openInputs } from "./input.js";
import { openOutput } from "./output.js";
import { Progress, summaryOf } from "./progress.js";
import { type SortFlags, addSortFlags, optionsOf } from "./sort-flags.js";

const EPILOGUE = `
Examples:
  ogive sort trips.arrow --by city,price:desc -o sorted.arrow
  ogive sort keys.bin --dtype float64 --limit 10 --to json
  ogive sort price.npy id.npy --by price -o table.arrow
  echo '[3,1,2]' | ogive sort --url http://127.0.0.1:7420

Exit codes:
  0  sorted
  ${EXIT.failed}  the data was refused, or a file could not be read or written
  ${EXIT.usage}  a wrong flag, key or setting
  ${EXIT.unavailable}  the server is unreachable or busy: worth trying again`;

function sizeOf(inputs: Input[]): number | undefined {
  const known = inputs.every(({ stats }) => stats.isFile());
  return known ? inputs.reduce((sum, { stats }) => sum + stats.size, 0) : undefined;
}

async function sort(paths: string[], flags: SortFlags): Promise<void> {
  const inputs = openInputs(paths);
  const options = optionsOf(
    flags,
    paths,
    inputs.map(({ name }) => name),
  );
  if (flags.report && resolve(flags.report) === resolve(flags.out)) {
    throw new UsageError("--report and --out name the same place.");
  }
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, exitAs);
  const protectedFiles = inputs.map(({ stats }) => stats);
  const output = openOutput(flags.out, protectedFiles);
  const reportOutput = flags.report ? openOutput(flags.report, protectedFiles) : undefined;

  const progress = new Progress(sizeOf(inputs), !flags.quiet && !output.isTerminal);
  process.once("exit", () => progress.stop());
  try {
    const client = await connect(flags);
    const start = performance.now();
    const columns = inputs.map(({ name, chunks }) => [name, progress.sending(chunks)] as const);
    const source = columns.length === 1 ? columns[0][1] : Object.fromEntries(columns);
    const result = await client.sortStream(source, options);
    if (output.isTerminal && result.format !== "json") {
      throw new UsageError("The result is binary. Use -o, a pipe, or --to json for one column.");
    }
    await output.write(progress.receiving(result.body));
    const report = await result.report;
    await reportOutput?.write(Readable.from([`${JSON.stringify(report)}\n`]));
    progress.stop();
    if (output.isTerminal) console.error();
    if (!flags.quiet) console.error(summaryOf(report, performance.now() - start));
  } finally {
    progress.stop();
  }
  // Everything is written, and an embedded server has nothing to finish.
  process.exit(0);
}

export function sortCommand(): Command {
  const command = new Command("sort")
    .summary("sort a file")
    .description(
      "Sort an Arrow, Feather, .npy, JSON or raw file. " +
        "Several .npy or raw files are the columns of one table, named after the files.",
    )
    .argument("[file...]", "what to sort (default: standard input)")
    .addHelpText("after", EPILOGUE)
    .action(sort);
  return addSortFlags(command);
}
