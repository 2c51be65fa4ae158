// A sort request, as the page sends it and as curl would.

import { EXTENSIONS, type Format, MEDIA_TYPES } from "../spec/formats.js";
import type { Inspection } from "../spec/report.js";
import { shellWord } from "../spec/wording.js";
import type { Key } from "./keys.js";

/** The detected options that say what a column's name means. A sort judges the others by all its keys. */
const NAMING_OPTIONS = ["delimiter", "header", "header_line"] as const;

export type Options = Record<string, string>;

export interface SortRequest {
  fileName: string;
  /** What the server has found in the file. */
  inspection?: Inspection;
  /** The format of the result, if it is to be another. */
  to?: Format;
  keys: Key[];
  /** Those that the user has set. */
  options: Options;
}

export const isTable = (format?: Format): boolean =>
  format === "parquet" || format === "feather" || format === "arrow";
export const hasRows = (format?: Format): boolean => format === "csv" || format === "tsv";
export const hasJson = (format?: Format): boolean => format === "json" || format === "ndjson";
export const isText = (format?: Format): boolean =>
  hasRows(format) || hasJson(format) || format === "lines";

export function optionsWithout({ options }: SortRequest, names: string[]): Options {
  return Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name)));
}

function optionOf({ column, descending, modifiers }: Key): string[][] {
  if (column === undefined && modifiers.length === Number(descending))
    return descending ? [["order", "desc"]] : [];
  return [["by", [column ?? "value", ...modifiers].join(":")]];
}

export function urlOf({ inspection, keys, options }: SortRequest): string {
  const { format, options: detected = {} } = inspection ?? {};
  const found: Options = isText(format) && format !== "json" ? { format: format! } : {};
  for (const name of NAMING_OPTIONS) if (name in detected) found[name] = String(detected[name]);
  const entries = [...keys.flatMap(optionOf), ...Object.entries({ ...found, ...options })];
  const query = new URLSearchParams(entries).toString().replaceAll("%3A", ":");
  return new URL(query ? `v1/sort?${query}` : "v1/sort", location.href).href;
}

export function resultNameOf({ fileName, to }: SortRequest): string {
  const name = fileName.replace(/\.(gz|zst)$/i, "");
  return `sorted-${to ? `${name.replace(/\.\w+$/, "")}.${EXTENSIONS[to]}` : name}`;
}

/** The token stays out of it, since commands get pasted into chats and tickets. */
export function curlOf(request: SortRequest, withToken: boolean): string {
  // To curl, "@-" is standard input.
  const file = request.fileName === "-" ? "./-" : request.fileName;
  return [
    `curl --fail-with-body --data-binary ${shellWord(`@${file}`)}`,
    ...(withToken ? ['-H "Authorization: Bearer $OGIVE_TOKEN"'] : []),
    ...(request.to ? [`-H "Accept: ${MEDIA_TYPES[request.to]}"`] : []),
    `'${urlOf(request).replaceAll("'", "%27")}'`,
    `-o ${shellWord(resultNameOf(request))}`,
  ].join(" \\\n  ");
}

/** A table's lists can be keys, but not JSON's. */
export function hasNoOrder(type: string, format?: Format): boolean {
  return isText(format) && (type === "list" || type === "object");
}
