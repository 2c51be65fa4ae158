// `ogive sort`: a file is sorted, here or on a server, into another file.

import { parse, resolve } from "node:path";
import { Command } from "commander";
import { partNames } from "../client/files.js";
import { withFoldersListed } from "../client/folders.js";
import { Form, type NamedBytes, SizedBytes } from "../client/upload.js";
import { compressed } from "./compress.js";
import { connect } from "./connect.js";
import { EXIT, UsageError, exitAs } from "./exit.js";
import { type Input, openInput } from "./input.js";
import { openOutput } from "./output.js";
import { Progress, summaryOf } from "./progress.js";
import { type SortFlags, addSortFlags, optionsOf } from "./sort-flags.js";

const BINARY = ["arrow", "feather", "parquet", "npy", "raw"];
const EPILOGUE = `
Examples:
  ogive sort sales.csv --by city,price:desc -o sorted.csv.gz
  ogive sort events.jsonl.gz --by user.id,time -o sorted.jsonl
  ogive sort files.txt --by value:nocase:natural
  ogive sort visits.csv --per user --by time:desc --limit 1
  ogive sort -k 2,2nr counts.txt
  ogive sort trips/ --by city,time -o sorted.parquet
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

/** Files of one name could be no two columns. As text they are only two parts of a table. */
function checkTwins(paths: string[], flags: SortFlags): void {
  const names = paths.map((path) => parse(path).name);
  const twin = names.find((name, at) => names.indexOf(name) < at);
  const areColumns = flags.dtype ?? paths.some((path) => /\.(npy|bin|raw)$/i.test(path));
  if (twin === undefined || !areColumns) return;
  throw new UsageError(`Two files would both be the column ${JSON.stringify(twin)}.`);
}

async function sort(given: string[], flags: SortFlags): Promise<void> {
  const paths = given.length > 0 ? await withFoldersListed(given) : ["-"];
  const inputs = paths.map(openInput);
  checkTwins(paths, flags);
  const names = partNames(paths);
  const options = optionsOf(flags, paths, names);
  if (flags.report && resolve(flags.report) === resolve(flags.out)) {
    throw new UsageError("--report and --out name the same place.");
  }
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, exitAs);
  const protectedFiles = inputs.map(({ stats }) => stats);
  const output = openOutput(flags.out, protectedFiles);
  const reportOutput = flags.report ? openOutput(flags.report, protectedFiles) : undefined;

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
    const result = await channel.lend(source, options);
    if (output.isTerminal && BINARY.includes(result.format)) {
      throw new UsageError("The result is binary. Use -o, a pipe, or --to json for one column.");
    }
    await output.write(compressed(flags.out, progress.receiving(result.body)));
    const report = await result.report;
    await reportOutput?.write([Buffer.from(`${JSON.stringify(report)}\n`)]);
    progress.stop();
    if (output.isTerminal && result.format === "json") console.error();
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
    .addHelpText("after", EPILOGUE)
    .action(sort);
  return addSortFlags(command);
}
