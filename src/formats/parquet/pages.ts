// The pages of a column chunk, by their headers.

import { KiB, MAX_METADATA_BYTES } from "../../spec/limits.js";
import { BadThrift, type Struct, ThriftReader, childAt, countAt } from "./thrift.js";
import type { Range } from "../../workers/scheduling.js";
import { damaged, unsupported } from "./faults.js";
import { COLUMN, DATA, DATA_V2, ENCODING, PAGE, PAGE_KIND } from "./fields.js";
import type { Read } from "./file.js";
import type { Leaf } from "./tree.js";

/** Its range includes its header. */
export interface Page extends Range {
  header: Struct;
  kind: number;
  body: Range;
  /** Of its body, decompressed. */
  bytes: number;
  /** Nulls and empty lists included. */
  values: number;
  encoding: number;
  /** Its values are indices into the chunk's dictionary. */
  isIndexed: boolean;
}

/** Where a chunk lies. Some writers give 0 for the offset of a dictionary that is not there. */
export function rangeOf(column: Struct): Range {
  const [data, dictionary] = [
    countAt(column, COLUMN.dataOffset),
    countAt(column, COLUMN.dictionaryOffset, 0),
  ];
  const from = dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data;
  return { from, to: from + countAt(column, COLUMN.compressedBytes) };
}

function headerAt(read: Read, { from, to }: Range): [header: Struct, end: number] {
  for (let size = KiB; ; size *= 4) {
    const reader = new ThriftReader(read({ from, to: Math.min(to, from + size) }));
    try {
      return [reader.struct(), from + reader.at];
    } catch (error) {
      const mayGoOn = from + size < to && size < MAX_METADATA_BYTES;
      if (!(error instanceof BadThrift && error.isCutOff && mayGoOn)) throw error;
    }
  }
}

/** Index pages, which no reader uses, are left out. */
export function* pagesIn(read: Read, chunk: Range): Generator<Page> {
  for (let from = chunk.from, to; from < chunk.to; from = to) {
    const [header, start] = headerAt(read, { from, to: chunk.to });
    const kind = countAt(header, PAGE.kind);
    to = start + countAt(header, PAGE.compressedBytes);
    if (to > chunk.to) throw damaged("a page runs past the end of its column");
    if (kind === PAGE_KIND.index) continue;
    const own = childAt(header, [PAGE.data, -1, PAGE.dictionary, PAGE.dataV2][kind]);
    const encoding = countAt(own, kind === PAGE_KIND.dataV2 ? DATA_V2.encoding : DATA.encoding);
    yield {
      ...{ from, to, header, kind, encoding },
      body: { from: start, to },
      bytes: countAt(header, PAGE.bytes),
      values: countAt(own, DATA.values),
      isIndexed:
        kind !== PAGE_KIND.dictionary &&
        [ENCODING.plainDictionary, ENCODING.rleDictionary].includes(encoding),
    };
  }
}

export interface Sections {
  repetitions: Buffer;
  definitions: Buffer;
  values: Buffer;
}

/** Divides the decompressed body of a page of the first version, or of a dictionary. */
export function sectionsOf({ kind, header }: Page, leaf: Leaf, body: Buffer): Sections {
  let at = 0;
  const levels = (highest: number, field: number): Buffer => {
    if (highest === 0 || kind !== PAGE_KIND.data) return body.subarray(0, 0);
    if (countAt(childAt(header, PAGE.data), field) !== ENCODING.rle)
      throw unsupported("has bit-packed levels", "Write it again with a current library.");
    if (at + 4 > body.length) throw damaged("a page ends within its levels");
    const length = body.readUInt32LE(at);
    at += 4 + length;
    return body.subarray(at - length, at);
  };
  const repetitions = levels(leaf.repetitions, DATA.repetitions);
  const definitions = levels(leaf.definitions, DATA.definitions);
  return { repetitions, definitions, values: body.subarray(at) };
}
