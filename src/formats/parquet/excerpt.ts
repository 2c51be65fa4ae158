// Makes the small files that the library is given: one column, and of that only some pages.

import {
  type Struct,
  binary,
  binaryList,
  child,
  childList,
  i32,
  i32List,
  i64,
  writeStruct,
} from "./thrift.js";
import type { Range } from "../../workers/scheduling.js";
import { CHUNK, COLUMN, DATA_V2, ELEMENT, ENTRY, FILE, GROUP, PAGE, PAGE_KIND } from "./fields.js";
import { MAGIC, type Read, endingOf } from "./file.js";
import { type Node, leavesOf, schemaFieldOf } from "./tree.js";

/** The key under which Arrow's writers keep their schema, in base 64. */
export const HINT = "ARROW:schema";

/** The pages of one leaf. Those that are bytes already were made here. */
export interface Pages {
  codec: number;
  parts: (Range | Uint8Array)[];
}

/** A page that only takes up rows. It must lie among those that are skipped, and is then not read. */
export function fillerPage(rows: number): Uint8Array {
  const own: Struct = Object.fromEntries(Object.values(DATA_V2).map((id) => [id, i32(0)]));
  for (const id of [DATA_V2.values, DATA_V2.nulls, DATA_V2.rows]) own[id] = i32(rows);
  return writeStruct({
    [PAGE.kind]: i32(PAGE_KIND.dataV2),
    [PAGE.bytes]: i32(0),
    [PAGE.compressedBytes]: i32(0),
    [PAGE.dataV2]: child({ ...own, [DATA_V2.isCompressed]: undefined }),
  });
}

function footerOf(columns: Node[], rows: number, groups: Struct[], hint?: string): Struct {
  const entry = {
    [ENTRY.key]: binary(Buffer.from(HINT)),
    [ENTRY.value]: binary(Buffer.from(hint ?? "")),
  };
  return {
    [FILE.version]: i32(1),
    ...schemaFieldOf({
      element: { [ELEMENT.name]: binary(Buffer.from("schema")) },
      children: columns,
    }),
    [FILE.rows]: i64(rows),
    [FILE.groups]: childList(groups),
    [FILE.metadata]: hint === undefined ? undefined : childList([entry]),
  };
}

export function emptyFile(columns: Node[], hint?: string): Buffer {
  return Buffer.concat([MAGIC, endingOf(footerOf(columns, 0, [], hint))]);
}

function sizeOf(part: Range | Uint8Array): number {
  return part instanceof Uint8Array ? part.length : part.to - part.from;
}

/** `pages` has an item for each of the column's leaves. The library stops at `rows`. */
export function excerptOf(
  read: Read,
  column: Node,
  pages: Pages[],
  rows: number,
  hint?: string,
): Buffer {
  let end = MAGIC.length;
  const chunks = leavesOf(column).map(({ type, path }, leaf) => {
    const bytes = pages[leaf].parts.reduce((sum, part) => sum + sizeOf(part), 0);
    const described = {
      [COLUMN.type]: i32(type),
      [COLUMN.encodings]: i32List([]),
      [COLUMN.path]: binaryList(path),
      [COLUMN.codec]: i32(pages[leaf].codec),
      [COLUMN.values]: i64(rows),
      [COLUMN.bytes]: i64(bytes),
      [COLUMN.compressedBytes]: i64(bytes),
      [COLUMN.dataOffset]: i64(end),
    };
    end += bytes;
    return { [CHUNK.offset]: i64(0), [CHUNK.column]: child(described) };
  });
  const group = {
    [GROUP.chunks]: childList(chunks),
    [GROUP.bytes]: i64(end),
    [GROUP.rows]: i64(rows),
  };
  const ending = endingOf(footerOf([column], rows, [group], hint));
  const file = Buffer.allocUnsafeSlow(end + ending.length);
  let at = 0;
  for (const part of [MAGIC, ...pages.flatMap(({ parts }) => parts), ending]) {
    if (part instanceof Uint8Array) file.set(part, at);
    else read(part, file.subarray(at));
    at += sizeOf(part);
  }
  return file;
}
