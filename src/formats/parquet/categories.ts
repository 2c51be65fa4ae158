// A writer chooses a dictionary's index type by its own categories. Those of all row groups and files
// together may need a wider one.

import { crc32 } from "node:zlib";
import { MiB } from "../../spec/limits.js";
import type { Struct } from "./thrift.js";
import { type Field, capacityOf, leafFields } from "../arrow/schema.js";
import { PAGE_KIND } from "./fields.js";
import type { Read } from "./file.js";
import { pagesIn, rangeOf } from "./pages.js";

const NARROW = 2 ** 16;
const MAX_HASHED_BYTES = 4 * MiB;

/** Of a leaf whose index is narrow: the entries of each different page of a dictionary, by its checksum. */
export interface Categories {
  leaf: number;
  capacity: number;
  pages: Map<number, number>;
}

/** `groups` gives the chunks of each row group. */
export function categoriesIn(
  read: Read,
  fields: Field[],
  groups: Iterable<Struct[]>,
): Categories[] {
  const found = leafFields(fields).flatMap(({ dictionary }, leaf): Categories[] => {
    const capacity = dictionary ? capacityOf(dictionary.index) : Infinity;
    return capacity > NARROW ? [] : [{ leaf, capacity, pages: new Map() }];
  });
  for (const chunks of found.length > 0 ? groups : []) {
    for (const { leaf, pages } of found) {
      const [page] = pagesIn(read, rangeOf(chunks[leaf]));
      if (page?.kind !== PAGE_KIND.dictionary) continue;
      const isLarge = page.to - page.from > MAX_HASHED_BYTES;
      pages.set(isLarge ? -page.from : crc32(read(page.body)), page.values);
    }
  }
  return found;
}

/** The leaves whose index may be too narrow. The library cannot use the last number of one. */
export function crowdedLeaves(files: Categories[][]): number[] {
  return files[0].flatMap(({ leaf, capacity }, at) => {
    const pages = new Map(files.flatMap((own) => [...own[at].pages]));
    return [...pages.values()].reduce((sum, entries) => sum + entries, 0) < capacity ? [] : leaf;
  });
}
