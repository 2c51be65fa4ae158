// The options of POST /v1/sort, from query parameters and form fields.

import { type OgiveError, invalidOption, quote } from "../spec/errors.js";
import { KEY_TYPES } from "../formats/keys.js";
import { FORMATS } from "../formats/registry.js";
import { DTYPES, type ValueType } from "../formats/packed/value-types.js";
import { charsetNamed } from "../formats/text/charsets/charset.js";
import { ANY_DELIMITER, BLANKS, NO_QUOTE, type TextOptions } from "../formats/text/options.js";
import { COMPRESSIONS } from "../formats/writer.js";
import type { JobOptions } from "../engine/options.js";
import { MAX_FRAME_ROWS } from "../spec/limits.js";

export type Pair = [name: string, value: string];

const CHOICES = {
  format: FORMATS,
  dtype: [...DTYPES.keys()],
  endian: ["little", "big"],
  order: ["asc", "desc"],
  nulls: ["last", "first"],
  nans: ["largest", "with_nulls"],
  output: ["rows", "indices"],
  distinct: ["false", "true"],
  strict: ["false", "true"],
  model: ["auto", "rmi", "tree", "radix"],
  type: [...KEY_TYPES, "natural"],
  header: ["false", "true"],
  decimal: [".", ","],
  dayfirst: ["false", "true"],
  compression: COMPRESSIONS,
} as const;
type Choice = keyof typeof CHOICES;
type Chooser = <Name extends Choice>(name: Name) => (typeof CHOICES)[Name][number] | undefined;

/** Columns are often called so, and a form's part of such a name is an option only if it is text. */
export const COLUMN_LIKE_OPTIONS = [
  "per",
  "locale",
  "type",
  "header",
  "decimal",
  "dayfirst",
  "delimiter",
  "quote",
  "escape",
  "header_rows",
  "footer_rows",
  "century_start",
  "strict",
  "charset",
  "na",
  "compression",
  "row_group_rows",
];
const OPTION_NAMES = [
  ...new Set(["by", ...Object.keys(CHOICES), "limit", "threads", ...COLUMN_LIKE_OPTIONS]),
];
/** The values of these may be a space or a capital letter. */
const CHARACTERS = ["delimiter", "quote", "escape"];
export const PART_DTYPE = "dtype.";

export function isOption(name: string): boolean {
  return OPTION_NAMES.includes(name) || name.startsWith(PART_DTYPE);
}

export function unknownOption(name: string): OgiveError {
  const names = `${OPTION_NAMES.join(", ")} and ${PART_DTYPE}<name>`;
  return invalidOption(`${quote(name)} is not an option. The options are ${names}.`);
}

function oneOf<Value extends string>(name: string, text: string, values: readonly Value[]): Value {
  const value = values.find((known) => known === text);
  if (value !== undefined) return value;
  throw invalidOption(`${name} is ${quote(text)}, but must be one of ${values.join(", ")}.`);
}

function wholeNumber(name: string, text: string | undefined, least: number): number {
  if (text === undefined) return Infinity;
  if (/^\d+$/.test(text) && Number(text) >= least) return Math.min(Number(text), Number.MAX_VALUE);
  throw invalidOption(`${name} is ${quote(text)}, but must be a whole number, ${least} or more.`);
}

function character(name: string, text: string | undefined, words: string[]): string | undefined {
  if (text === undefined || /^[^\0\r\n]$/u.test(text)) return text;
  const word = text.trim().toLowerCase();
  if (words.includes(word)) return word;
  throw invalidOption(
    `${name} is ${quote(text)}, but must be one character, or ${words.join(" or ")}.`,
  );
}

function plainValue(name: string, text: string): string {
  if (CHARACTERS.includes(name)) return text;
  return name === "locale" ? text.trim() : text.trim().toLowerCase();
}

function localeOf(tag: string | undefined): string | undefined {
  if (tag === undefined) return tag;
  let problem = "which this server has no collation for";
  try {
    const [supported] = Intl.Collator.supportedLocalesOf(tag);
    if (supported) return supported;
  } catch {
    problem = "which is no BCP 47 tag";
  }
  throw invalidOption(
    `locale is ${quote(tag)}, ${problem}. Name a language, such as en, sv or de-AT.`,
  );
}

/** Call once all options are known, since a form's fields may add to the query. */
export function completeOptions(options: JobOptions): JobOptions {
  if (options.per.length === 0 || options.groupLimit < Infinity) return options;
  throw invalidOption(
    "per needs limit, the most rows to keep of each group. Add limit=1 for the first.",
  );
}

function textOptions(given: Map<string, string>, na: string[], choice: Chooser): TextOptions {
  const flag = (name: "header" | "dayfirst"): boolean | undefined =>
    choice(name) && choice(name) === "true";
  const spelt = given.get("delimiter");
  // Shells pass \t on as two characters.
  const delimiter = character("delimiter", spelt === "\\t" ? "tab" : spelt, [
    "tab",
    BLANKS,
    ANY_DELIMITER,
  ]);
  const label = given.get("charset");
  const bounded = (name: string, least: number, most: number): number | undefined => {
    const number = given.has(name) ? wholeNumber(name, given.get(name), least) : undefined;
    if (number === undefined || number <= most) return number;
    throw invalidOption(`${name} is ${number}, but may be at most ${most}.`);
  };
  const options: TextOptions = {
    delimiter: delimiter === "tab" ? "\t" : delimiter,
    quote: character("quote", given.get("quote"), [NO_QUOTE]),
    escape: character("escape", given.get("escape"), [NO_QUOTE]),
    header_rows: bounded("header_rows", 1, MAX_FRAME_ROWS),
    footer_rows: bounded("footer_rows", 0, MAX_FRAME_ROWS),
    century_start: bounded("century_start", 0, 9900),
    header: flag("header") ?? (given.has("header_rows") || undefined),
    charset: label === undefined ? label : charsetNamed(label),
    decimal: choice("decimal"),
    dayfirst: flag("dayfirst"),
    na: na.length > 0 ? na : undefined,
  };
  if (options.quote !== undefined && options.quote === options.delimiter) {
    throw invalidOption(
      "delimiter and quote are the same character. Change one, or use quote=none.",
    );
  }
  if (options.escape !== undefined && options.escape === options.delimiter)
    throw invalidOption("escape is the delimiter's character. Change one, or use escape=none.");
  if (options.header_rows && !options.header)
    throw invalidOption("header_rows needs a header. Drop it, or drop header=false.");
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

export function parseOptions(pairs: Iterable<Pair>): JobOptions {
  const lists = { by: [] as string[], per: [] as string[], na: [] as string[] };
  const given = new Map<string, string>();
  const dtypes = new Map<string, ValueType>();
  for (const [name, text] of pairs) {
    if (!isOption(name)) throw unknownOption(name);
    if (name === "by" || name === "per" || name === "na") {
      lists[name].push(text);
      continue;
    }
    const value = plainValue(name, text);
    const before = given.get(name) ?? value;
    if (before !== value) {
      throw invalidOption(`${quote(name)} is given as both ${quote(before)} and ${quote(value)}.`);
    }
    given.set(name, value);
    const dtype =
      name.startsWith(PART_DTYPE) && DTYPES.get(oneOf(quote(name), value, CHOICES.dtype));
    if (dtype) dtypes.set(name.slice(PART_DTYPE.length), dtype);
  }

  const choice = <Name extends Choice>(name: Name): (typeof CHOICES)[Name][number] | undefined => {
    const text = given.get(name);
    return text === undefined
      ? text
      : oneOf<(typeof CHOICES)[Name][number]>(name, text, CHOICES[name]);
  };
  const type = choice("type");
  const groupRows = given.get("row_group_rows");
  const limit = wholeNumber("limit", given.get("limit"), 0);
  const hasGroups = lists.per.length > 0;
  return {
    by: lists.by,
    per: lists.per,
    locale: localeOf(given.get("locale")),
    type: type === "natural" ? undefined : type,
    natural: type === "natural",
    text: textOptions(given, lists.na, choice),
    parquet: {
      compression: choice("compression"),
      rowGroupRows:
        groupRows === undefined ? undefined : wholeNumber("row_group_rows", groupRows, 1),
    },
    dtypes,
    format: choice("format"),
    dtype: DTYPES.get(choice("dtype") ?? ""),
    bigEndian: choice("endian") === "big",
    descending: choice("order") === "desc",
    nullsFirst: choice("nulls") === "first",
    nansWithNulls: choice("nans") === "with_nulls",
    indices: choice("output") === "indices",
    distinct: choice("distinct") === "true",
    strict: choice("strict") === "true",
    model: choice("model") ?? "auto",
    limit: hasGroups && limit > 0 ? Infinity : limit,
    groupLimit: hasGroups ? limit : Infinity,
    threads: wholeNumber("threads", given.get("threads"), 1),
  };
}
