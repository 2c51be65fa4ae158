// The flags of GNU sort that `ogive sort` takes, and its own that they stand for.

import { type Command, InvalidArgumentError, Option } from "commander";
import { usableMemory } from "../spec/container.js";
import { KiB, parseSize } from "../spec/limits.js";
import { MIN_MEMORY } from "../spec/settings.js";
import { UsageError } from "./exit.js";
import { keysOfGnu } from "./gnu-keys.js";
import type { SortFlags } from "./sort-flags.js";

/** Each with its name in commander's values. Two may be given together only if they mean the same. */
const TYPE_FLAGS = [
  ["-n, --numeric", "numeric", "number"],
  ["-g, --general-numeric", "generalNumeric", "number"],
  ["-h, --human-numeric", "humanNumeric", "size"],
  ["-M, --month-sort", "monthSort", "month"],
  ["-V, --version-sort", "versionSort", "natural"],
] as const;

export type GnuFlags = Partial<Record<(typeof TYPE_FLAGS)[number][1] | "ignoreCase", true>>;

const STATES_CASE = /:(?:nocase|number|time|text|size|month)(?::|$)/i;

/** GNU's long names that the help leaves out. */
const OWN_NAMES = new Map([
  ["--numeric-sort", "--numeric"],
  ["--general-numeric-sort", "--general-numeric"],
  ["--human-numeric-sort", "--human-numeric"],
  ["--field-separator", "--delimiter"],
  ["--check=diagnose-first", "--check"],
  ["--check=quiet", "--check-quiet"],
  ["--check=silent", "--check-quiet"],
]);

export function withOwnNames(words: string[]): string[] {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const renamed = (word: string): string =>
    OWN_NAMES.get(word) ?? word.replace(/^[^=]+/, (name) => OWN_NAMES.get(name) ?? name);
  return words.map((word, at) => (at < end ? renamed(word) : word));
}

/** As for GNU sort, a letter is a power of 1,024, no letter is K, and too little is raised to the least. */
function bufferSize(text: string): string {
  const [, amount, unit] = /^(\d*\.?\d+)([%bkmgtp]?)$/i.exec(text) ?? [];
  const power = "bkmgtp".indexOf(unit?.toLowerCase() || "k");
  const each = unit === "%" ? usableMemory() / 100 : KiB ** power;
  const bytes = amount ? Math.floor(Number(amount) * each) : parseSize(text);
  if (Number.isSafeInteger(bytes)) return String(Math.max(MIN_MEMORY, bytes));
  throw new InvalidArgumentError("It must be like 1G, 50% or a number of KiB.");
}

function threadCount(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number, 1 or more.");
}

export function addGnuFlags(command: Command): Command {
  const setting =
    (name: keyof SortFlags, parse: (text: string) => unknown = String) =>
    (text: string): string => {
      command.setOptionValue(name, parse(text));
      return text;
    };
  // The keys of -k and of --by count in the order in which they are given.
  const addKey = (text: string, others: string[] = []): string[] => {
    const earlier = (command.getOptionValue("by") ?? []) as string[];
    command.setOptionValue("by", [...earlier, ...keysOfGnu(text)]);
    return [...others, text];
  };
  const alias = (flags: string, meaning: string, implied: Partial<SortFlags>): Option =>
    new Option(flags, `the same as ${meaning}`).implies(implied);

  command
    .optionsGroup("As in GNU sort:")
    .option("-k, --key <columns>", "a key such as 2,2n or 3,5fr", addKey);
  for (const [flags, , type] of TYPE_FLAGS) command.option(flags, `the same as --type ${type}`);
  return command
    .option("-f, --ignore-case", "the same as --type nocase")
    .addOption(alias("-r, --reverse", "--order desc", { order: "desc" }))
    .addOption(alias("-u, --unique", "--distinct", { distinct: true }))
    .addOption(alias("-z, --zero-terminated", "--terminator nul", { terminator: "nul" }))
    .option(
      "-S, --buffer-size <size>",
      "--memory, spelled as 1G, 50% or a number of KiB",
      setting("memory", bufferSize),
    )
    .option("-T, --temporary-directory <folder>", "the same as --spill-dir", setting("spillDir"))
    .option("--parallel <count>", "the same as --threads", setting("threads", threadCount))
    .option("-s, --stable", "changes nothing, since every sort is stable")
    .option("-m, --merge", "changes nothing, since a sort has the same result");
}

/** The keys, of which those that state no type ignore letter case. */
function withoutCase({ by, per, cluster, partitionBy }: SortFlags): SortFlags["by"] {
  const keys = [by ?? ((per ?? cluster ?? partitionBy) ? [] : "value")].flat();
  return keys
    .flatMap((text) => (typeof text === "string" ? text.split(",") : []))
    .map((key) => (STATES_CASE.test(key) ? key : `${key}:nocase`));
}

/** What follows from several of the flags together. */
export function optionsOfGnu(flags: SortFlags & GnuFlags): Pick<SortFlags, "type" | "by"> {
  const given = TYPE_FLAGS.filter(([, name]) => flags[name]);
  const rival = given.find(([, , type]) => type !== given[0][2]);
  if (rival) {
    const [one, other] = [given[0], rival].map(([names]) => names.slice(0, 2));
    throw new UsageError(`${one} and ${other} are different orders. Drop one of them.`);
  }
  const type = flags.type ?? given.at(0)?.[2];
  const isDivided = ![undefined, "any", "blanks"].includes(flags.delimiter);
  const trimmed = flags.key?.find((key) => key.includes("b") && !/[nghM]/.test(key));
  if (trimmed && isDivided)
    throw new UsageError(
      `-k ${trimmed}: with -t, the blanks of a text are part of it. Drop the b.`,
    );
  // Numbers and months have no case.
  if (!flags.ignoreCase) return { type };
  if (type === "natural") return { type, by: withoutCase(flags) };
  return { type: (type ?? "text") === "text" ? "nocase" : type };
}
