// The code of each format.

import type { Format } from "../spec/formats.js";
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
