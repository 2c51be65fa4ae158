// Rewrites the pages of a column chunk that the library has written: to change how the values are
// stored, or to give them a dictionary in a set order, which is all that keeps pandas' categories.

import { type Struct, child, childAt, i32, writeStruct } from "./thrift.js";
import { type Change, changed } from "./changes.js";
import { compress, decompress } from "./codec.js";
import { DATA, ENCODING, PAGE, PAGE_KIND } from "./fields.js";
import type { Read } from "./file.js";
import { type Page, type Sections, sectionsOf } from "./pages.js";
import { bitsFor, readRuns, writeRuns } from "./runs.js";
import type { Leaf } from "./tree.js";

const LENGTH_BYTES = 4;

export interface Rewriting {
  leaf: Leaf;
  codec: number;
  ceiling: number;
  change?: Change;
  /** The dictionary that the chunk is to have, as byte strings. */
  entries?: Set<string>;
}

export interface Written {
  parts: Uint8Array[];
  /** With its header, once it is decompressed. */
  bytes: number;
}

/** Gives the new dictionary's page, and for each old index its new one. */
function reordered(old: Buffer, entries: Set<string>): { values: Buffer; indices: number[] } {
  const places = new Map<string, number>();
  let bytes = 0;
  for (const entry of entries) {
    places.set(entry, places.size);
    bytes += LENGTH_BYTES + entry.length;
  }
  const values = Buffer.alloc(bytes);
  let end = 0;
  for (const entry of entries) {
    end = values.writeUInt32LE(entry.length, end);
    end += values.write(entry, end, "latin1");
  }
  const indices = [];
  for (let at = 0; at < old.length;) {
    const from = at + LENGTH_BYTES;
    at = from + old.readUInt32LE(at);
    const index = places.get(old.toString("latin1", from, at));
    if (index === undefined) throw new RangeError("A value is missing from its dictionary");
    indices.push(index);
  }
  return { values, indices };
}

function renumbered(
  page: Page,
  { definitions, values }: Sections,
  leaf: Leaf,
  indices: number[],
  bits: number,
): Buffer {
  let count = leaf.definitions === 0 ? page.values : 0;
  if (leaf.definitions > 0) {
    readRuns(definitions, bitsFor(leaf.definitions), page.values, (level, times) => {
      if (level === leaf.definitions) count += times;
    });
  }
  const numbers = new Uint32Array(count);
  let at = 0;
  readRuns(values.subarray(1), values[0], count, (index, times) => {
    while (times-- > 0) numbers[at++] = indices[index];
  });
  return Buffer.concat([Buffer.of(bits), writeRuns(numbers, bits)]);
}

export async function newPage(
  header: Struct,
  body: Buffer,
  { codec, ceiling }: Pick<Rewriting, "codec" | "ceiling">,
): Promise<Written> {
  const packed = await compress(body, codec, ceiling);
  const head = writeStruct({
    ...header,
    [PAGE.bytes]: i32(body.length),
    [PAGE.compressedBytes]: i32(packed.length),
  });
  return { parts: [head, packed], bytes: head.length + body.length };
}

/** An uncompressed data page of nulls, as one that needs no dictionary. */
export function asPlainNulls(read: Read, page: Page, job: Rewriting): Promise<Written> {
  const body = read(page.body);
  const levels = body.subarray(0, body.length - sectionsOf(page, job.leaf, body).values.length);
  const data = { ...childAt(page.header, PAGE.data), [DATA.encoding]: i32(ENCODING.plain) };
  return newPage({ ...page.header, [PAGE.data]: child(data) }, levels, job);
}

export async function rewritePages(read: Read, pages: Page[], job: Rewriting): Promise<Written[]> {
  const { leaf, codec, ceiling, change, entries } = job;
  const written: Written[] = [];
  let indices: number[] = [];
  for (const page of pages) {
    const isDictionary = page.kind === PAGE_KIND.dictionary;
    const isTouched = entries?.size
      ? isDictionary || page.isIndexed
      : change && !page.isIndexed && page.bytes > 0;
    if (!isTouched) {
      written.push({ parts: [read(page)], bytes: page.body.from - page.from + page.bytes });
      continue;
    }
    const old = decompress(read(page.body), page.bytes, codec, ceiling);
    const sections = sectionsOf(page, leaf, old);
    const { header } = page;
    let { values } = sections;
    if (change) values = changed(values, change, Buffer.from(leaf.path[0]).toString());
    else if (entries && isDictionary) {
      ({ values, indices } = reordered(values, entries));
      header[PAGE.dictionary] = child({
        ...childAt(header, PAGE.dictionary),
        [DATA.values]: i32(entries.size),
      });
    } else if (entries)
      values = renumbered(page, sections, leaf, indices, Math.max(1, bitsFor(entries.size - 1)));
    const body = Buffer.concat([old.subarray(0, old.length - sections.values.length), values]);
    written.push(await newPage(header, body, job));
  }
  return written;
}
