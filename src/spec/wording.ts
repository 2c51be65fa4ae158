// Messages keep what they mention apart from their text, so that each way in can spell it.

import { type Format, MEDIA_TYPES } from "./formats.js";
import { ALL_OPTIONS, type AnyOptionName, flagOfOption } from "./options.js";

/** For HTTP and its clients, the command with a server, the command with none, and the playground. */
export type Wording = "request" | "command" | "local" | "page";

export interface Fields {
  /** The option that is at fault or settles the matter. `to` is the result's format. */
  option?: string;
  column?: string;
  line?: number;
}

/** A change of options that a message advises. */
export interface Remedy {
  label: string;
  /** Null drops an option, and "" asks for a value. `type` is for the key that the message names. */
  options: Record<string, string | null>;
}

/** `local` is as `command` unless it says otherwise, and the others are as `request`. */
type Mention = Partial<Record<Wording, string>> &
  Fields & { request: string; opensHint?: true; remedy?: Remedy };

/** Plain data, so that it can cross from a worker. */
export type Text = string | (string | Mention)[];

const TERMS: Record<string, Mention> = {
  /** What follows says what to do. */
  hint: { request: "", opensHint: true },
  Send: { request: "Send", command: "Sort" },
  send: { request: "send", command: "sort" },
  Add: { request: "Add", page: "Choose" },
  add: { request: "add", page: "choose" },
  upload: { request: "upload", command: "input" },
  body: { request: "body", command: "input" },
  Part: { request: "Part", command: "File" },
  part: { request: "part", command: "file" },
  server: { request: "server", local: "Node" },
  "Accept Arrow": { request: "Accept Arrow", command: "Use --to arrow", option: "to" },
  "a dtype": { ...optionNamed("dtype")[0], request: "a dtype" },
  "the dtype": { ...optionNamed("dtype")[0], request: "the dtype" },
  OGIVE_MEMORY: { request: "OGIVE_MEMORY", local: "--memory" },
  OGIVE_SPILL_DIR: { request: "OGIVE_SPILL_DIR", local: "--spill-dir" },
};

/** Where the playground offers other words than an option's own values. */
export const VALUE_LABELS: Partial<Record<AnyOptionName, Record<string, string>>> = {
  output: { indices: "Indices" },
  format: {
    csv: "CSV",
    tsv: "TSV",
    ndjson: "JSON lines",
    json: "JSON array",
    lines: "Whole lines",
  },
  delimiter: { ",": "Comma", ";": "Semicolon", tab: "Tab", "|": "Bar", blanks: "Blanks" },
  quote: { '"': "Double", "'": "Single", none: "None" },
  header: { true: "Yes", false: "No" },
  decimal: { ".": "Point", ",": "Comma" },
  terminator: { newline: "Line end", nul: "NUL" },
  misfits: { error: "Refuse", null: "Sort as nulls" },
  dayfirst: { true: "Yes", false: "No, month first" },
};

const QUOTED_CHARACTERS = 200;
const LISTED_NAMES = 50;

/** A user's text, made fit for a message. */
export function quote(text: string): string {
  const long = text.length > QUOTED_CHARACTERS;
  return JSON.stringify(long ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text);
}

export function quoteAll(names: string[]): string {
  const more = names.length > LISTED_NAMES ? ` and ${names.length - LISTED_NAMES} more` : "";
  return names.slice(0, LISTED_NAMES).map(quote).join(", ") + more;
}

export function labelOf(name: AnyOptionName): string {
  return ALL_OPTIONS[name].label ?? name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export function shellWord(text: string): string {
  return /^[\w@%:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** An empty `value` asks the reader to give one. */
export function optionNamed(option: AnyOptionName, value?: string | number): [Mention] {
  const hasValue = value !== undefined && value !== "";
  const request = value === undefined ? option : `${option}=${value}`;
  const command = flagOfOption(option) + (hasValue ? ` ${shellWord(String(value))}` : "");
  const choice = hasValue ? `: ${VALUE_LABELS[option]?.[value] ?? value}` : "";
  const label = labelOf(option) + choice;
  const remedy = value === undefined ? value : { label, options: { [option]: String(value) } };
  return [{ option, request, command, page: `“${label}”`, remedy }];
}

/** Two options that settle a matter only together. */
export function bothNamed([first]: [Mention], [second]: [Mention]): Text {
  const label = `${first.remedy?.label}, ${second.remedy?.label}`;
  const remedy = { label, options: { ...first.remedy?.options, ...second.remedy?.options } };
  return [{ ...first, remedy }, " and ", { ...second, remedy }];
}

function keyTypeNamed(type: string): Mention {
  return { ...optionNamed("type", type)[0], request: `:${type}`, command: undefined };
}

export function formatNamed(format: Format, command: string = format): Text {
  return [{ request: MEDIA_TYPES[format], command, option: "to" }];
}

export function columnNamed(column: string): Text {
  return [{ request: quote(column), column }];
}

export function lineNumber(line: number): Text {
  return [{ request: String(line), line }];
}

/** For words that differ as a whole from one way in to another. */
export function worded(mention: Mention): Text {
  return [mention];
}

function mentionOf(placeholder: string): Mention {
  if (placeholder.startsWith(":")) return keyTypeNamed(placeholder.slice(1));
  if (placeholder.startsWith("-")) {
    const mention = mentionOf(placeholder.slice(1));
    const option = mention.option as AnyOptionName;
    return {
      ...mention,
      remedy: { label: `Clear ${labelOf(option)}`, options: { [option]: null } },
    };
  }
  const [name, value] = placeholder.split("=");
  if (Object.hasOwn(TERMS, name)) return TERMS[name];
  if (Object.hasOwn(ALL_OPTIONS, name)) return optionNamed(name as AnyOptionName, value)[0];
  throw new Error(`{${placeholder}} is neither a term nor an option`);
}

/**
 * The tag of a message, in which a line break counts as a space. Its own text may have `{option}`,
 * `{option=value}`, `{-option}` for one to be dropped, a key's `{:type}`, and any of TERMS in braces.
 * What is filled in with `${}` is never looked into.
 */
export function say(literals: TemplateStringsArray, ...values: (Text | number)[]): Text {
  return literals.flatMap((literal, at) => {
    const pieces = literal.replace(/\n */g, " ").split(/\{(.+?)\}/);
    const value = values[at] ?? "";
    return pieces
      .map((piece, index) => (index % 2 === 1 ? mentionOf(piece) : piece))
      .concat(typeof value === "number" ? String(value) : value);
  });
}

interface Spelled extends Fields {
  message: string;
  hint?: string;
  remedies?: Remedy[];
}

function remediesIn(parts: Mention[]): Remedy[] {
  const all = parts.flatMap(({ remedy }) => remedy ?? []);
  return [...new Map(all.map((remedy) => [remedy.label, remedy])).values()];
}

/** The message in full, with its hint also by itself, and the first of each thing that it mentions. */
export function spell(text: Text, wording: Wording): Spelled {
  if (typeof text === "string") return { message: text };
  const parts = text.map((part): Mention => (typeof part === "string" ? { request: part } : part));
  const words = parts.map(
    (part) => part[wording] ?? (wording === "local" ? part.command : undefined) ?? part.request,
  );
  const hintAt = parts.findIndex((part) => part.opensHint);
  const first = <Name extends keyof Fields>(name: Name, from = 0): Fields[Name] =>
    parts.slice(from).find((part) => part[name] !== undefined)?.[name];
  return {
    message: words.join("").trim(),
    option: first("option", Math.max(0, hintAt)) ?? first("option"),
    column: first("column"),
    line: first("line"),
    hint: (hintAt >= 0 && words.slice(hintAt).join("").trim()) || undefined,
    ...(wording === "page" && { remedies: remediesIn(parts.slice(Math.max(0, hintAt))) }),
  };
}
