// A Parquet file's columns, and then the fields of its structs, from its footer.

import type { Heading, Kind } from "../preview/excerpt.js";
import { type Struct, bytesAt, childAt, childrenAt, countAt, readStruct } from "../thrift.js";

/** Fields of FileMetaData and of SchemaElement, in parquet.thrift. */
const FIELD = {
  schema: 2,
  groups: 4,
  type: 1,
  repetition: 3,
  name: 4,
  children: 5,
  converted: 6,
  logical: 10,
};
const REPEATED = 2;
/** The footer's length and the closing signature. */
const TRAILER_BYTES = 8;

/** By their numbers in parquet.thrift: as a LogicalType, as a ConvertedType, and as a physical Type. */
const KINDS: [Kind, number[], number[], number[]][] = [
  ["text", [1, 4, 12], [0, 4, 19], []],
  ["time", [6, 7, 8], [6, 7, 8, 9, 10], [3]],
  ["empty", [11], [], []],
  ["duration", [], [21], []],
  ["number", [5, 15], [5], [1, 2, 4, 5]],
  ["boolean", [], [], [0]],
  ["bytes", [], [], [6, 7]],
];

function kindOf(element: Struct): Kind {
  const logical = Number(Object.keys(childAt(element, FIELD.logical, {}))[0]);
  const codes = [logical, element[FIELD.converted]?.value, element[FIELD.type]?.value];
  const fits = (known: number[], at: number): boolean => known.includes(codes[at] as number);
  return KINDS.find(([, ...known]) => known.some(fits))?.[0] ?? "nested";
}

export async function parquetColumns(file: Blob): Promise<Heading[]> {
  const length = new DataView(await file.slice(-TRAILER_BYTES).arrayBuffer()).getUint32(0, true);
  const footer = await file.slice(-TRAILER_BYTES - length, -TRAILER_BYTES).arrayBuffer();
  const [, ...elements] = childrenAt(
    readStruct(new Uint8Array(footer), FIELD.groups),
    FIELD.schema,
  );
  const columns: Heading[] = [];
  const fields: Heading[] = [];
  // For each element still to come, the next one last: its prefix, or null inside a list or a map.
  const prefixes: (string | null)[] = [];
  for (const element of elements) {
    const prefix = prefixes.pop();
    const own = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytesAt(element, FIELD.name));
    const name = (prefix ?? "") + own;
    if (prefix !== null) (prefix ? fields : columns).push({ name, kind: kindOf(element) });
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
