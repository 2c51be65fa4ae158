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

/** What a result's name promises. It keeps whichever of these the input has. */
export const FORMATS_BY_EXTENSION: Record<string, Format[] | undefined> = {
  ".arrow": ["feather", "arrow"],
  ".ipc": ["feather", "arrow"],
  ".arrows": ["arrow"],
  ".feather": ["feather"],
  ".parquet": ["parquet"],
  ".parq": ["parquet"],
  ".pq": ["parquet"],
  ".json": ["json", "ndjson"],
  ".jsonl": ["ndjson", "lines"],
  ".ndjson": ["ndjson", "lines"],
  ".npy": ["npy"],
  ".csv": ["csv", "lines"],
  ".tsv": ["tsv", "lines"],
};
/** The extensions of formats that Ogive does not write. */
export const OTHER_FORMATS = /^\.(npz|xlsx?|ods|orc|avro|h5|hdf5|pkl|pickle|sqlite)$/;
/** Archives and compressions. The command writes one .gz or .zst, as the last extension. */
export const WRAPPERS =
  /^\.(zip|7z|rar|tar|tgz|tbz2?|txz|bz2|xz|lzma|lz4|lzo?|br|z|sz|snappy|bgz|gzip|zstd|gz|zst)$/;

/** Those of the files in a folder. */
export const EXTENSIONS: Record<Format, string> = {
  arrow: "arrows",
  feather: "arrow",
  raw: "bin",
  npy: "npy",
  json: "json",
  parquet: "parquet",
  csv: "csv",
  tsv: "tsv",
  ndjson: "jsonl",
  lines: "txt",
};

export function encodingByName(name: string): "gzip" | "zstd" | undefined {
  if (/[^/]\.gz$/i.test(name)) return "gzip";
  return /[^/]\.zst$/i.test(name) ? "zstd" : undefined;
}
