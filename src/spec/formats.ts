// The formats' names, and what else they are known by.

/** Detection tries the formats, and a result falls back on them, in this order. */
export const MEDIA_TYPES = {
  arrow: "application/vnd.apache.arrow.stream",
  feather: "application/vnd.apache.arrow.file",
  raw: "application/octet-stream",
  npy: "application/x-npy",
  json: "application/json",
  parquet: "application/vnd.apache.parquet",
  csv: "text/csv",
  tsv: "text/tab-separated-values",
  ndjson: "application/x-ndjson",
  lines: "text/plain",
};

export type Format = keyof typeof MEDIA_TYPES;
export const FORMATS = Object.keys(MEDIA_TYPES) as Format[];

export const MEDIA_TYPE_ALIASES: Partial<Record<Format, string[]>> = {
  parquet: ["application/x-parquet", "application/parquet"],
  csv: ["application/csv"],
  ndjson: ["jsonl", "ndjson", "jsonlines", "x-jsonlines"].map((name) => `application/${name}`),
};

/** Only the name tells a table of one column from lines, or says that tabs divide it. */
const TEXT_EXTENSIONS = new Map<string | undefined, Format>([
  ["csv", "csv"],
  ["tsv", "tsv"],
  ["jsonl", "ndjson"],
  ["ndjson", "ndjson"],
]);

export function formatOf(mediaType: string): Format | undefined {
  const isNamed = (format: Format): boolean | undefined =>
    MEDIA_TYPES[format] === mediaType || MEDIA_TYPE_ALIASES[format]?.includes(mediaType);
  return FORMATS.find(isNamed);
}

/** The text format that all the files' names tell, if there is one. */
export function textFormatOf(names: string[]): Format | undefined {
  const formats = names.map((name) =>
    TEXT_EXTENSIONS.get(/\.(\w+?)(?:\.gz|\.zst)?$/.exec(name.toLowerCase())?.[1]),
  );
  return new Set(formats).size === 1 ? formats[0] : undefined;
}
