// The names of a Parquet file's columns, and then of the fields of its structs, from its footer.

import type * as Thrift from "../thrift.js";

/** Fields of FileMetaData and of SchemaElement, in parquet.thrift. */
const FIELD = {
  schema: 2,
  groups: 4,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  logical: 10,
};
const REPEATED = 2;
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
  const columns: string[] = [];
  const fields: string[] = [];
  // For each element still to come, the next one last: its prefix, or null inside a list or a map.
  const prefixes: (string | null)[] = [];
  for (const element of elements) {
    const prefix = prefixes.pop();
    const own = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesAt(element, FIELD.name));
    const name = (prefix ?? "") + own;
    if (prefix !== null) (prefix ? fields : columns).push(name);
    const isStruct =
      prefix !== null &&
      countAt(element, FIELD.repetition, 0) !== REPEATED &&
      !element[FIELD.converted] &&
      !element[FIELD.logical];
    const children = Math.min(
      countAt(element, FIELD.children, 0),
      elements.length - prefixes.length,
    );
    for (let child = 0; child < children; child++) prefixes.push(isStruct ? `${name}.` : null);
  }
  return [...columns, ...fields];
}
