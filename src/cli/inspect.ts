// `ogive inspect`: what is in a file, and how a sort would read it.

import { Command } from "commander";
import type { Inspection } from "../spec/report.js";
import { flagOfOption } from "../spec/options.js";
import { printable } from "../preview/excerpt.js";
import { type SortFlags, addInspectFlags } from "./sort-flags.js";
import { openAll, sourceOf } from "./sources.js";
import { connect } from "./connect.js";
import { warn } from "./progress.js";
import { openOutput } from "./output.js";

function flagsOf({ options }: Inspection): string[] {
  return Object.entries(options).map(([name, value]) => {
    const text = value === "\t" ? "tab" : String(value);
    return `${flagOfOption(name)} ${/^[\w.,-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`}`;
  });
}

async function tableOf(inspection: Inspection): Promise<string> {
  const { default: widthOf } = await import("string-width");
  const { format, rows, columns } = inspection;
  const named = columns.map(({ name, type }) => [printable(name), type]);
  const cells = [["Column", "Type"], ...named];
  const width = cells.reduce((most, [name]) => Math.max(most, widthOf(name)), 0);
  const flags = flagsOf(inspection);
  return [
    `Format: ${format}`,
    ...(rows === null ? [] : [`Rows: ${rows.toLocaleString("en")}`]),
    ...(flags.length > 0 ? [`Detected: ${printable(flags.join(" "))}`] : []),
    "",
    ...cells.map(([name, type]) => `${name}${" ".repeat(width - widthOf(name))}  ${type}`),
  ].join("\n");
}

async function inspect(given: string[], flags: SortFlags & { json?: true }): Promise<void> {
  const opened = await openAll(given, flags);
  const options = { ...opened.options, to: flags.to };
  const inspection = await (await connect(flags)).inspect(sourceOf(opened), options);
  const text = flags.json ? JSON.stringify(inspection) : await tableOf(inspection);
  await openOutput("-", [], opened.listed).write([Buffer.from(`${text}\n`)]);
  if (!flags.json) inspection.warnings.forEach(warn);
  // A pipe that was not read to its end would keep the process alive.
  process.exit(0);
}

export function inspectCommand(): Command {
  const command = new Command("inspect")
    .summary("show a file's format, columns and types")
    .description(
      "Show a file's format, its columns and their types, and the options for reading it. Text is judged by its first megabyte.",
    )
    .argument("[file...]", "what to look at (default: standard input)")
    .action(inspect);
  return addInspectFlags(command);
}
