// The pages of a column chunk, by their headers.

import { overLimit } from "../../../spec/errors.js";
import { KiB, MAX_METADATA_BYTES, formatSize } from "../../../spec/limits.js";
import { columnNamed, quote, say } from "../../../spec/wording.js";
import { BadThrift, type Struct, ThriftReader, childAt, countAt, i32 } from "./thrift.js";
import type { Range } from "../../../workers/scheduling.js";
import { damaged } from "./faults.js";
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

/** Of levels or codes up to this one. */
export function bitsFor(highest: number): number {
  return 32 - Math.clz32(highest);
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

export function pageAt(read: Read, range: Range): Page {
  const [header, start] = headerAt(read, range);
  const kind = countAt(header, PAGE.kind);
  const to = start + countAt(header, PAGE.compressedBytes);
  if (to > range.to) throw damaged("a page runs past the end of its column");
  // No reader uses an index page, which here has no values.
  const own =
    kind === PAGE_KIND.index
      ? { [DATA.values]: i32(0), [DATA.encoding]: i32(0) }
      : childAt(header, [PAGE.data, -1, PAGE.dictionary, PAGE.dataV2][kind]);
  const encoding = countAt(own, kind === PAGE_KIND.dataV2 ? DATA_V2.encoding : DATA.encoding);
  if (countAt(own, DATA.values) >= 2 ** 31) throw damaged("a page has too many values");
  const isCoded = encoding === ENCODING.plainDictionary || encoding === ENCODING.rleDictionary;
  return {
    from: range.from,
    to,
    header,
    kind,
    encoding,
    body: { from: start, to },
    bytes: countAt(header, PAGE.bytes),
    values: countAt(own, DATA.values),
    isIndexed: isCoded && kind !== PAGE_KIND.dictionary,
  };
}

/** A chunk's dictionary, and those of its pages that have values. None is over `most` bytes. */
export function* pagesOf(read: Read, column: Struct, leaf: Leaf, most: number): Generator<Page> {
  const name = Buffer.from(leaf.path[0]).toString();
  const chunk = rangeOf(column);
  let left = countAt(column, COLUMN.values);
  let [end, hasDictionary] = [chunk.to, false];
  for (let from = chunk.from; from < chunk.to || (left > 0 && from < end);) {
    const page = pageAt(read, { from, to: end });
    const bytes = Math.max(page.bytes, page.to - from);
    if (bytes > most) {
      throw overLimit(say`Column ${columnNamed(name)} has a page of ${formatSize(bytes)}, over the
        limit of ${formatSize(most)}. {hint}Write smaller pages or row groups, or raise {OGIVE_MEMORY}.`);
    }
    const isDictionary = page.kind === PAGE_KIND.dictionary;
    if (isDictionary ? from > chunk.from : page.isIndexed && !hasDictionary && page.values > 0)
      throw damaged(`column ${quote(name)} does not start with its one dictionary`);
    // parquet-mr before 1.2.9 left the dictionary's header out of the chunk's size.
    if (isDictionary) [end, hasDictionary] = [end + page.body.from - from, true];
    else left -= page.values;
    if (left < 0) break;
    if (isDictionary || page.values > 0) yield page;
    from = page.to;
  }
  if (left !== 0) throw damaged(`the pages of column ${quote(name)} do not add up to its values`);
}
