// Counts a leaf's distinct strings, where its pages' headers leave open whether its index can name them.

import type { Place } from "../../../io/byte-source.js";
import { SortError } from "../../../spec/errors.js";
import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { numbered } from "../dictionary.js";
import { parsing } from "../metadata/faults.js";
import { COLUMN, PAGE_KIND } from "../metadata/fields.js";
import { readerOf } from "../metadata/file.js";
import { type Page, pagesOf } from "../metadata/pages.js";
import { type RowGroup, columnChunksOf } from "../metadata/row-groups.js";
import { countAt, readStruct } from "../metadata/thrift.js";
import { leavesOf, unpackTree } from "../metadata/tree.js";
import type { Sizes } from "../sizes.js";
import { SLICE_BYTES, type Workspace, withWorkspace } from "../../workspace.js";
import { PageReader, storedLeafOf } from "./page.js";
import { digestOf, valuesIn } from "./survey.js";

/** Strings that are looked up, in about a second, before a wider index is taken to be needed. */
const MOST_LOOKUPS = 2 ** 21;
/** A longer string is known by its digest. */
const MOST_KEY_BYTES = 31;

export interface Counting {
  files: { place: Place; tree: Uint8Array; groups: RowGroup[]; leaf: number }[];
  capacity: number;
  sizes: Sizes;
}

/** False unless they are certain to be no more than `capacity`. */
export function fitsIndex(wasm: WasmMemory, { files, capacity, sizes }: Counting): boolean {
  const [strings, dictionaries] = [new Set<string>(), new Set<string>()];
  let lookups = 0;
  const add = (space: Workspace, slices: Ptr, all: number): boolean => {
    const { entries, count } = numbered(space, slices, all, 0, Math.min(all, capacity));
    for (let at = 0; at < count; at++) {
      const bytes = space.slice(entries + SLICE_BYTES * at);
      strings.add(bytes.length > MOST_KEY_BYTES ? digestOf(bytes) : bytes.toString("latin1"));
    }
    lookups += count;
    return count >= 0 && strings.size <= capacity && lookups <= MOST_LOOKUPS;
  };
  const addFile = ({ place, tree, groups, leaf }: Counting["files"][0]): boolean => {
    const [read, own] = [readerOf(wasm, place), leavesOf(unpackTree(tree))[leaf]];
    const isFresh = (page: Page): boolean => {
      const { size } = dictionaries;
      return (
        page.kind !== PAGE_KIND.dictionary || dictionaries.add(digestOf(read(page))).size > size
      );
    };
    const addGroup = (space: Workspace, group: RowGroup): boolean => {
      const column = columnChunksOf(readStruct(read(group)))[leaf];
      const reader = new PageReader(space, read, storedLeafOf(own), countAt(column, COLUMN.codec));
      const fresh = [...pagesOf(read, column, own, sizes.page)].filter(isFresh);
      for (const [slices, all] of valuesIn(reader, fresh))
        if (!space.during(() => add(space, slices, all))) return false;
      return true;
    };
    return groups.every((group) =>
      withWorkspace(wasm, sizes.workspace, (space) => addGroup(space, group)),
    );
  };
  try {
    return parsing("a page's header", () => files.every(addFile));
  } catch (error) {
    // The reader will meet any damage again, and name its file.
    if (error instanceof SortError) return false;
    throw error;
  }
}
