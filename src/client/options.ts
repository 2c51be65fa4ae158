// The options of a sort, and the query and headers that carry them.

export const CONTENT_TYPES = {
  arrow: "application/vnd.apache.arrow.stream",
  feather: "application/vnd.apache.arrow.file",
  parquet: "application/vnd.apache.parquet",
  npy: "application/x-npy",
  json: "application/json",
  raw: "application/octet-stream",
  csv: "text/csv",
  tsv: "text/tab-separated-values",
  ndjson: "application/x-ndjson",
  lines: "text/plain",
};

export type Format = keyof typeof CONTENT_TYPES;
export type Dtype = `${"int" | "uint"}${8 | 16 | 32 | 64}` | `float${32 | 64}`;

export interface CallOptions {
  /** Aborting hangs up, which ends the job. The call rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Sent as X-Request-Id, and found again in the report and the server's log. */
  requestId?: string;
}

export interface SortOptions extends CallOptions {
  /**
   * Keys, each `name[:asc|:desc][:nulls_first|:nulls_last][:nocase][:natural]`, and for text
   * `[:number|:time|:text|:size]`. `a.b` names a field of a struct.
   */
  by?: string | readonly string[];
  /** A BCP 47 tag, such as `sv`. Strings then compare as in that language. */
  locale?: string;
  /** For keys that do not say. */
  order?: "asc" | "desc";
  /** For keys that do not say. */
  nulls?: "last" | "first";
  nans?: "largest" | "with_nulls";
  /** `indices` gives the permutation in place of the rows. */
  output?: "rows" | "indices";
  /** Keeps the first row of each key. */
  distinct?: boolean;
  /** Keeps the first rows of the result, after `distinct`. For a few, only keys are sent. */
  limit?: number;
  /** Keys that make groups, in each of which `limit` counts. The result is ordered by them first. */
  per?: string | readonly string[];
  /** Changes the speed, never the result. */
  model?: "auto" | "rmi" | "tree" | "radix";
  threads?: number;
  /** Fails where the report would have a warning. */
  strict?: boolean;
}

/** How a text is spelt. What is not said is detected. */
export interface TextOptions {
  /** One character, `tab`, `blanks`, or `any` for one that is detected or else blanks. */
  delimiter?: string;
  /** One character, or `none`. */
  quote?: string;
  /** One character that makes the next ordinary, or `none`. */
  escape?: string;
  header?: boolean;
  /** The records that stay on top, counted from the header. */
  headerRows?: number;
  /** The records that stay at the bottom. */
  footerRows?: number;
  /** A WHATWG label, such as `windows-1252`. */
  charset?: string;
  decimal?: "." | ",";
  dayfirst?: boolean;
  /** Years of two digits fall in the hundred from this one. */
  centuryStart?: number;
  /** Further spellings of null. */
  na?: string | readonly string[];
  /** For keys that do not say. */
  type?: "number" | "time" | "text" | "size" | "natural";
}

export interface StreamOptions extends SortOptions, TextOptions {
  /** The upload's format, which is otherwise detected. */
  format?: Format;
  /** The type of a raw column; for several columns, by name. */
  dtype?: Dtype | Readonly<Record<string, Dtype>>;
  /** The byte order of raw columns, in and out. */
  endian?: "little" | "big";
  /** How the upload is compressed, which is otherwise detected for all but raw columns. */
  encoding?: "gzip" | "zstd";
  /** The result's format, or several that will do. The upload's by default. */
  accept?: Format | readonly Format[];
  /** The codec of a result in Parquet. The upload's by default, or else snappy. */
  compression?: "none" | "snappy" | "zstd" | "gzip" | "lz4";
  /** The most rows in one of its row groups. */
  rowGroupRows?: number;
}

/** With groups, `limit` does not bound the result. */
export function hasGroups({ per = [] }: SortOptions): boolean {
  return [per].flat().length > 0;
}

function contentTypeOf(format: Format): string {
  if (Object.hasOwn(CONTENT_TYPES, format)) return CONTENT_TYPES[format];
  const formats = Object.keys(CONTENT_TYPES).join(", ");
  throw new TypeError(`accept is ${JSON.stringify(format)}, but must be one of ${formats}.`);
}

/** Unknown options go into the query too, so that the server names a misspelt one. */
export function describeSort(options: StreamOptions): CallOptions & {
  query: URLSearchParams;
  headers: Record<string, string>;
} {
  const { signal, requestId, encoding, accept = [], by, per, na, dtype, ...plain } = options;
  const query = new URLSearchParams();
  for (const [name, values = []] of Object.entries({ by, per, na })) {
    for (const value of [values].flat()) query.append(name, value);
  }
  if (typeof dtype === "string") query.set("dtype", dtype);
  else for (const [name, type] of Object.entries(dtype ?? {})) query.set(`dtype.${name}`, type);
  for (const [name, value] of Object.entries(plain)) {
    const spelt = name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
    if (value !== undefined) query.set(spelt, String(value));
  }
  // With the report in the same answer, no second request has to find the same server again.
  const types = ["multipart/mixed", ...[accept].flat().map(contentTypeOf)];
  if (types.length > 1) types.push("*/*;q=0");
  const headers = { accept: types.join(", "), ...(encoding && { "content-encoding": encoding }) };
  return { query, headers, signal, requestId };
}
