#!/usr/bin/env node
// The `ogive` command.

import { createRequire } from "node:module";
import { Command, type CommanderError } from "commander";
import { printable } from "../preview/excerpt.js";
import { EXIT, exitCodeOf } from "./exit.js";
import { serveCommand } from "./serve.js";
import { withSwitchValues } from "./sort-flags.js";
import { COMMON_USES, sortCommand } from "./sort.js";

const manifest = createRequire(import.meta.url)("../../package.json") as Record<string, string>;

function exit({ exitCode }: CommanderError): never {
  process.exit(exitCode === 0 ? 0 : EXIT.usage);
}

const program = new Command("ogive")
  .description(manifest.description)
  .addHelpText("before", COMMON_USES)
  .version(manifest.version)
  .exitOverride(exit);
for (const command of [serveCommand(), sortCommand()]) {
  program.addCommand(command.exitOverride(exit));
}

try {
  await program.parseAsync(withSwitchValues(process.argv));
} catch (error) {
  console.error(`ogive: ${printable((error as Error).message)}`);
  process.exit(exitCodeOf(error));
}
