// The formats. Detection tries them, and a result falls back on them, in this order.

import type { Format } from "../spec/report.js";
import { arrowFile, arrowStream } from "./arrow/format.js";
import type { FormatSpec } from "./format.js";
import { json } from "./json/format.js";
import { npy } from "./npy/format.js";
import { parquet } from "./parquet/format.js";
import { raw } from "./raw/format.js";
import { csv, lines, ndjson, tsv } from "./text/format.js";

export const SPECS: Record<Format, FormatSpec> = {
  arrow: arrowStream,
  feather: arrowFile,
  raw,
  npy,
  json,
  parquet,
  csv,
  tsv,
  ndjson,
  lines,
};

export const FORMATS = Object.keys(SPECS) as Format[];

export const MEDIA_TYPES = Object.fromEntries(
  FORMATS.map((format) => [format, SPECS[format].mediaType]),
) as Record<Format, string>;

export function formatOf(mediaType: string): Format | undefined {
  return FORMATS.find(
    (format) => SPECS[format].mediaType === mediaType || SPECS[format].aliases?.includes(mediaType),
  );
}
