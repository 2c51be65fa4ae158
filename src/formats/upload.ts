// Opens the parts of an upload, whatever their format, as far as their headers.

import { invalidOption, quote, quoteAll } from "../errors.js";
import type { Format } from "../report.js";
import { decompressed } from "./compression/codings.js";
import { declaredFormat, detectFormat } from "./detect.js";
import type { Host } from "./host.js";
import type { PackedColumn } from "./packed/column.js";
import type { ValueType } from "./packed/value-types.js";
import { inPart } from "./parts.js";
import type { Opened, Part, ReadOptions, TableReader } from "./reader.js";
import { SPECS } from "./registry.js";
import { firstBytes } from "./text/head.js";

export interface UploadOptions extends ReadOptions {
  format?: Format;
  /** By the name of the part. */
  dtypes: Map<string, ValueType>;
}

/** `format` is the one that the result has, unless another is asked for. */
export type Upload = { format: Format } & ({ table: TableReader } | { columns: PackedColumn[] });

/** A part, with what is known of it before it is opened. */
interface File {
  part: Part;
  format: Format;
  options: ReadOptions;
}

const COMPRESSION_SIGNATURE_BYTES = 4;

async function identify(part: Part, all: UploadOptions, host: Host, alone: boolean): Promise<File> {
  const dtype = all.dtypes.get(part.name) ?? all.dtype;
  const options = alone && dtype === all.dtype ? all : { ...all, dtype, isColumn: !alone };
  const stated = all.format ?? declaredFormat(part.contentType);
  // A raw column may start with any bytes.
  if (stated ? stated !== "raw" : !dtype) {
    const head = await firstBytes(part, COMPRESSION_SIGNATURE_BYTES);
    const source = decompressed(head, part.source, host);
    // A decoder for each of several files would hold too much.
    const stored = source && !alone && (await host.stage(source));
    if (source) part = { ...part, source: stored ? stored.open(0, stored.size) : source };
  }
  return { part, format: await detectFormat(part, stated, options), options };
}

/** Refuses the options that are for other formats. */
function checkOptions({ format, options }: File, opened: Opened): void {
  const { dtype, text } = options;
  const { name } = SPECS[format];
  const [textOption] = Object.keys(text);
  if (textOption && !("table" in opened && opened.table.records)) {
    throw invalidOption(`${textOption} is for text, and this is ${name}. Drop ${textOption}.`);
  }
  if (dtype && "table" in opened) {
    throw invalidOption(`dtype is for raw columns, and ${name} states its own types. Drop dtype.`);
  }
  if (dtype && "column" in opened && dtype.name !== opened.column.type.name) {
    throw invalidOption(
      `dtype is ${dtype.name}, but the ${format} data is read as ${opened.column.type.name}. ` +
        "Drop dtype, which is for raw columns.",
    );
  }
}

async function openFile(file: File, host: Host): Promise<Opened> {
  const spec = SPECS[file.format];
  if (spec.holdsTable && file.options.isColumn) {
    const remedy = spec.isText
      ? "among files that are not. Send files of one format"
      : "which must be the only file. Send one table";
    throw invalidOption(`It is ${spec.name}, ${remedy}.`);
  }
  const opened = await spec.open(file.part, file.options, host);
  checkOptions(file, opened);
  return opened;
}

async function openColumns(files: File[], host: Host): Promise<PackedColumn[]> {
  const columns: PackedColumn[] = [];
  for (const file of files) {
    await inPart(file.part.name, async () => {
      const opened = await openFile(file, host);
      // Columns are read side by side, and a parser for each would hold too much.
      if ("column" in opened) columns.push(await opened.column.stored(host));
    });
  }
  return columns;
}

/** Each file of text is taken for what the first one is, since a short one may look like anything. */
async function identifyAll(parts: Part[], options: UploadOptions, host: Host): Promise<File[]> {
  const files = new Map<Part, File>();
  let lead: Format | undefined;
  const isEmpty = (part: Part): number => Number(part.source.length === 0);
  for (const part of parts.toSorted((a, b) => isEmpty(a) - isEmpty(b))) {
    const known = isEmpty(part) ? { ...options, format: options.format ?? lead } : options;
    const file = await inPart(part.name, () => identify(part, known, host, false));
    const { isText } = SPECS[file.format];
    if (isText) lead ??= file.format;
    // One line of JSON lines may be an array.
    const follows = lead && (isText || (file.format === "json" && lead === "ndjson"));
    files.set(part, follows && lead ? { ...file, format: lead } : file);
  }
  return parts.flatMap((part) => files.get(part) ?? []);
}

async function openSeveral(parts: Part[], options: UploadOptions, host: Host): Promise<Upload> {
  const files = await identifyAll(parts, options, host);
  const [{ format }] = files;
  const isOneFormat = files.every((file) => file.format === format);
  const table =
    isOneFormat &&
    (await SPECS[format].join?.(
      files.map(({ part }) => part),
      options,
      host,
    ));
  if (!table) return { format: "arrow", columns: await openColumns(files, host) };
  for (const file of files) checkOptions(file, { table });
  return { format, table };
}

export async function openUpload(
  parts: Part[],
  options: UploadOptions,
  host: Host,
): Promise<Upload> {
  for (const name of options.dtypes.keys()) {
    if (parts.some((part) => part.name === name)) continue;
    const names = quoteAll(parts.map((part) => part.name));
    throw invalidOption(`${quote(`dtype.${name}`)} names no part. The parts are ${names}.`);
  }
  if (parts.length > 1) return openSeveral(parts, options, host);
  const file = await identify(parts[0], options, host, true);
  const [{ format }, opened] = [file, await openFile(file, host)];
  return "table" in opened ? { format, table: opened.table } : { format, columns: [opened.column] };
}
