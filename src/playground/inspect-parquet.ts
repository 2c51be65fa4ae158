// The names of a Parquet file's columns, from its footer.

import type * as Thrift from "../thrift.js";

/** Fields of FileMetaData and of SchemaElement, in parquet.thrift. */
const FIELD = { schema: 2, groups: 4, name: 4, children: 5 };
/** The footer's length and the closing signature. */
const TRAILER_BYTES = 8;

export async function parquetColumns(file: Blob): Promise<string[]> {
  // The build puts a copy beside the pages.
  const thrift = (await import(import.meta.resolve("./thrift.js"))) as typeof Thrift;
  const { bytesAt, childrenAt, countAt, readStruct } = thrift;
  const length = new DataView(await file.slice(-TRAILER_BYTES).arrayBuffer()).getUint32(0, true);
  const footer = await file.slice(-TRAILER_BYTES - length, -TRAILER_BYTES).arrayBuffer();
  const [, ...elements] = childrenAt(
    readStruct(new Uint8Array(footer), FIELD.groups),
    FIELD.schema,
  );
  const names = [];
  let nested = 0;
  for (const element of elements) {
    if (nested > 0) nested--;
    else
      names.push(
        new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesAt(element, FIELD.name)),
      );
    nested += countAt(element, FIELD.children, 0);
  }
  return names;
}
