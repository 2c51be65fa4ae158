// `ogive sort -c`: says whether the input is as a sort would leave it.

import { type Command, Option } from "commander";
import { absolute } from "../client/jobs.js";
import { printable } from "../preview/excerpt.js";
import { local } from "./connect.js";
import { EXIT } from "./exit.js";
import { warn } from "./progress.js";
import { type SortFlags, optionsOf } from "./sort-flags.js";
import { type Opened, sourceOf } from "./sources.js";

export interface CheckFlags {
  check?: true;
  checkQuiet?: true;
}

/** They choose or shape a result, and a check has none. */
const FOR_RESULTS = [
  "out",
  "report",
  "output",
  "to",
  "limit",
  "per",
  "cluster",
  "remote",
  "partitionBy",
  "fileSize",
];

export function addCheckFlags(command: Command): Command {
  const help = "write nothing, and name the first line or row that is out of order";
  return command
    .addOption(new Option("-c, --check", help).conflicts(FOR_RESULTS))
    .addOption(
      new Option("-C, --check-quiet", "as -c, with only the exit code").conflicts(FOR_RESULTS),
    );
}

/** Sets the exit code. `opened` is absent for a dataset. */
export async function check(
  given: string[],
  opened: Opened | undefined,
  flags: SortFlags & CheckFlags,
): Promise<void> {
  const channel = await local(flags);
  const options = opened?.options ?? optionsOf(flags, [], []);
  const input = opened ? { source: sourceOf(opened) } : { dataset: given.map(absolute) };
  const { disorder, warnings } = await channel.check(input, options);
  if (disorder) process.exitCode = EXIT.failed;
  if (flags.checkQuiet) return;
  if (!flags.quiet) warnings.forEach(warn);
  if (disorder) console.error(`ogive: ${printable(disorder)}`);
}
