// Opens the parts of an upload, whatever their format, as far as their headers.

import { OgiveError, invalidOption, quote, quoteAll } from "../errors.js";
import { openFile } from "./arrow/file-reader.js";
import { openStream } from "./arrow/stream-reader.js";
import { declaredFormat, detectFormat, missingDtype } from "./detect.js";
import { type Format, isArrow } from "./media-types.js";
import type { Meter } from "./meter.js";
import { PackedColumn } from "./packed/column.js";
import { openJson } from "./packed/json.js";
import { openNpy } from "./packed/npy.js";
import type { ValueType } from "./packed/value-types.js";
import type { Stage, TableReader } from "./sink.js";
import type { ByteSource } from "./source.js";

/** A request's body, or one file of a multipart body. */
export interface Part {
  name: string;
  contentType: string | undefined;
  source: ByteSource;
}

export interface ReadOptions {
  format?: Format;
  dtype?: ValueType;
  /** By the name of the part. */
  dtypes: Map<string, ValueType>;
  bigEndian: boolean;
}

/** `format` is the one that the result has, unless another is asked for. */
export type Upload = { format: Format } & ({ table: TableReader } | { columns: PackedColumn[] });

async function openColumn(part: Part, format: Format, options: ReadOptions): Promise<PackedColumn> {
  const { name, source } = part;
  const dtype = options.dtypes.get(name) ?? options.dtype;
  if (format === "raw") {
    if (!dtype) throw missingDtype("The upload");
    return new PackedColumn(name, dtype, options.bigEndian, source);
  }
  const column = format === "npy" ? await openNpy(name, source) : openJson(name, source);
  if (!dtype || dtype.name === column.type.name) return column;
  throw invalidOption(
    `dtype is ${dtype.name}, but the ${format} data is read as ${column.type.name}. ` +
      "Drop dtype, which is for raw columns.",
  );
}

function formatOfPart(part: Part, options: ReadOptions): Promise<Format> {
  const hasDtype = options.dtypes.has(part.name) || options.dtype !== undefined;
  return detectFormat(part.source, options.format ?? declaredFormat(part.contentType), hasDtype);
}

async function openColumns(parts: Part[], options: ReadOptions): Promise<PackedColumn[]> {
  const columns = [];
  for (const part of parts) {
    try {
      const format = await formatOfPart(part, options);
      if (isArrow(format)) throw invalidOption("Arrow data must be the only file. Send one table.");
      columns.push(await openColumn(part, format, options));
    } catch (error) {
      if (!(error instanceof OgiveError)) throw error;
      const field = error.message.includes("needs a dtype") ? ` Set dtype.${part.name}.` : "";
      throw new OgiveError(error.code, `Part ${quote(part.name)}: ${error.message}${field}`);
    }
  }
  return columns;
}

export async function openUpload(
  parts: Part[],
  options: ReadOptions,
  meter: Meter,
  stage: Stage,
): Promise<Upload> {
  for (const name of options.dtypes.keys()) {
    if (parts.some((part) => part.name === name)) continue;
    const names = quoteAll(parts.map((part) => part.name));
    throw invalidOption(`${quote(`dtype.${name}`)} names no part. The parts are ${names}.`);
  }
  if (parts.length > 1) return { format: "arrow", columns: await openColumns(parts, options) };

  const [part] = parts;
  const format = await formatOfPart(part, options);
  if (!isArrow(format)) return { format, columns: [await openColumn(part, format, options)] };
  if (options.dtype || options.dtypes.size > 0) {
    throw invalidOption(
      "dtype is for raw columns, and Arrow data states its own types. Drop dtype.",
    );
  }
  const { source } = part;
  const opening = format === "arrow" ? openStream(source, meter) : openFile(source, meter, stage);
  return { format, table: await opening };
}
