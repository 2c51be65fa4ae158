// A sort request, as the page sends it and as curl would.

import type { Format } from "../spec/report.js";
import type { Key } from "./keys.js";
import type { Dialect } from "./records.js";

export const MEDIA_TYPES: Record<Format, string> = {
  parquet: "application/vnd.apache.parquet",
  feather: "application/vnd.apache.arrow.file",
  arrow: "application/vnd.apache.arrow.stream",
  raw: "application/octet-stream",
  npy: "application/x-npy",
  json: "application/json",
  csv: "text/csv",
  tsv: "text/tab-separated-values",
  ndjson: "application/x-ndjson",
  lines: "text/plain",
};
const EXTENSIONS = { parquet: ".parquet", feather: ".arrow", arrow: ".arrows" };

export interface SortRequest {
  fileName: string;
  format: Format | undefined;
  /** The format of the result, if it is to be another. */
  to?: keyof typeof EXTENSIONS;
  /** How the page has read a text. */
  dialect?: Dialect;
  /** For a raw file. */
  dtype: string;
  keys: Key[];
  /** Further options that differ from their defaults. */
  options: Record<string, string>;
}

export function optionsWithout({ options }: SortRequest, names: string[]): SortRequest["options"] {
  return Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name)));
}

export function isText(format: Format | undefined): boolean {
  return ["csv", "tsv", "ndjson", "json", "lines"].includes(format ?? "");
}

function optionOf({ column, descending, modifiers }: Key): [string, string][] {
  if (column === undefined && modifiers.length === 0) return descending ? [["order", "desc"]] : [];
  return [["by", [column ?? "value", ...(descending ? ["desc"] : []), ...modifiers].join(":")]];
}

export function urlOf({ format, dtype, keys, options }: SortRequest): string {
  const entries = [...keys.flatMap(optionOf), ...Object.entries(options)];
  if (format === "raw") entries.unshift(["dtype", dtype]);
  // With no key named, the server could take lines for a table.
  if ((format === "lines" || format === "tsv") && !options.format)
    entries.unshift(["format", format]);
  const query = new URLSearchParams(entries).toString().replaceAll("%3A", ":");
  return new URL(query ? `v1/sort?${query}` : "v1/sort", location.href).href;
}

export function resultNameOf({ fileName, to }: SortRequest): string {
  const name = fileName.replace(/\.(gz|zst)$/i, "");
  return `sorted-${to ? name.replace(/\.\w+$/, "") + EXTENSIONS[to] : name}`;
}

function shellWord(text: string): string {
  return /^[\w@./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** The token stays out of it, since commands get pasted into chats and tickets. */
export function curlOf(request: SortRequest, withToken: boolean): string {
  // To curl, "@-" is standard input.
  const file = request.fileName === "-" ? "./-" : request.fileName;
  return [
    `curl --fail-with-body --data-binary ${shellWord(`@${file}`)}`,
    ...(withToken ? ['-H "Authorization: Bearer $OGIVE_TOKEN"'] : []),
    ...(request.to ? [`-H "Accept: ${MEDIA_TYPES[request.to]}"`] : []),
    shellWord(urlOf(request)),
    `-o ${shellWord(resultNameOf(request))}`,
  ].join(" \\\n  ");
}
