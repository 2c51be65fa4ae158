// Parquet for tests that have no Python, made and read by arrow-rs with none of Ogive's code.
// Only a footer that no library would write is made with that.

import * as arrow from "apache-arrow";
import * as library from "parquet-wasm/node";
import { readStruct, writeStruct } from "#ogive/formats/parquet/metadata/thrift.js";
import { writeArrow } from "./arrow.js";
import { sorted } from "./http.js";
import { expectRows, referenceRows } from "./tables.js";

export const PARQUET = "application/vnd.apache.parquet";

/** `codec` and `encodings`, by column, are Parquet's own names. */
export function encode(stream, { groupRows = 2 ** 20, pageBytes, version = "V1", ...how }) {
  let builder = new library.WriterPropertiesBuilder()
    .setMaxRowGroupSize(groupRows)
    .setWriterVersion(library.WriterVersion[version])
    .setCompression(library.Compression[how.codec ?? "UNCOMPRESSED"])
    .setDictionaryEnabled(how.dictionary ?? true);
  if (pageBytes) builder = builder.setDataPageSizeLimit(pageBytes).setWriteBatchSize(37);
  if (how.dictionaryBytes) builder = builder.setDictionaryPageSizeLimit(how.dictionaryBytes);
  for (const [name, encoding] of Object.entries(how.encodings ?? {}))
    builder = builder.setColumnEncoding(name, library.Encoding[encoding]);
  return Buffer.from(library.writeParquet(library.Table.fromIPCStream(stream), builder.build()));
}

/** From an array of values for each name. */
export function toParquet(columns, groupRows = undefined) {
  return encode(arrow.tableToIPC(arrow.tableFromArrays(columns), "stream"), { groupRows });
}

/** From a table as arrow.ts has them. */
export function writeParquet(table, options = {}) {
  return encode(writeArrow(table, { metadata: options.metadata }), options);
}

export function footerStart(bytes) {
  return bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
}

/** Ends these pages with a footer. */
export function fileOf(pages, footer) {
  const encoded = writeStruct(footer);
  const length = Buffer.from(Uint32Array.of(encoded.length).buffer);
  return Buffer.concat([pages, encoded, length, Buffer.from("PAR1")]);
}

export function withFooter(bytes, change) {
  const footer = readStruct(bytes.subarray(footerStart(bytes)));
  change(footer);
  return fileOf(bytes.subarray(0, footerStart(bytes)), footer);
}

/** The file as an Arrow stream. */
export function decodeParquet(bytes) {
  return library.readParquet(bytes, { batchSize: 2 ** 16 }).intoIPCStream();
}

/** The values of each column, by its name. */
export function fromParquet(bytes) {
  const table = arrow.tableFromIPC(decodeParquet(bytes));
  return Object.fromEntries(
    table.schema.fields.map(({ name }) => [name, [...table.getChild(name)]]),
  );
}

async function rowGroupsOf(bytes) {
  return (await library.ParquetFile.fromFile(new Blob([bytes]))).metadata().rowGroups();
}

/** The rows of each row group, and the name of its first column's codec. */
export async function groupsOf(bytes) {
  const codecOf = (group) => library.Compression[group.column(0).compression()];
  return (await rowGroupsOf(bytes)).map((group) => [group.numRows(), codecOf(group)]);
}

/** The names of the encodings in the first row group's first column. */
export async function encodingsOf(bytes) {
  const [group] = await rowGroupsOf(bytes);
  return Array.from(group.column(0).encodings(), (code) => library.Encoding[code]);
}

/** Holds a Parquet result to the reference sort of `table`. */
export function expectParquetRows(response, table, options) {
  const rows = referenceRows(table, options);
  expectRows({ body: decodeParquet(response.body) }, table, rows, options);
}

export async function expectSortsParquet(server, table, options, body = writeParquet(table)) {
  const response = await sorted(server, options, body, { accept: PARQUET });
  expectParquetRows(response, table, options);
  return response;
}
