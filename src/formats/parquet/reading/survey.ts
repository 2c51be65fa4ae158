// Looks through a file for what its footer does not say and the table's types depend on: how large its
// dictionaries are, how wide its integers, and which timestamps can hold its INT96.

import { createHash } from "node:crypto";
import type { Place } from "../../../io/byte-source.js";
import { dispose } from "../../../io/dispose.js";
import { sum } from "../../../workers/numbers.js";
import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { type Conversion, convert, counting, resizing, storedWidthOf } from "../conversion.js";
import { parsing } from "../metadata/faults.js";
import { COLUMN, ENCODING, PAGE_KIND, TYPE } from "../metadata/fields.js";
import { type Read, readerOf } from "../metadata/file.js";
import { type Page, pagesOf } from "../metadata/pages.js";
import { type RowGroup, columnChunksOf } from "../metadata/row-groups.js";
import { type Struct, countAt, readStruct } from "../metadata/thrift.js";
import { leavesOf, unpackTree } from "../metadata/tree.js";
import type { Sizes } from "../sizes.js";
import { type Workspace, withWorkspace } from "../../workspace.js";
import { ValueDecoder } from "./encodings.js";
import { PageReader, storedLeafOf } from "./page.js";

/** The most entries and bytes that a page can add to a dictionary. */
export type Entries = [count: number, bytes: number];

export interface Finding {
  /** For each different page that is not indexed. Dictionaries are told apart by their digests. */
  pages: Map<string, Entries>;
  /** About the bytes that the indexed values would take as strings. */
  expanded: number;
  /** The faults of counting INT96 in each unit of time, by its number. */
  unitFaults: number[];
  /** Those of holding integers in each of NARROW_WIDTHS. */
  widthFaults: number[];
}

export interface Survey {
  place: Place;
  tree: Uint8Array;
  groups: RowGroup[];
  sizes: Sizes;
  /** The leaves to look at, with the bytes of entries beyond which each is given up. */
  leaves: Map<number, number>;
}

export const NARROW_WIDTHS = [1, 2, 4];
const MAX_JUDGED_ENTRIES = 2 ** 16;

export function digestOf(bytes: Buffer): string {
  return createHash("sha256").update(bytes).digest("binary");
}

export function noFinding(): Finding {
  return { pages: new Map(), expanded: 0, unitFaults: [], widthFaults: [] };
}

/** Returns the bytes of entries that are new. */
export function addFinding(
  all: Finding,
  { pages, expanded, unitFaults, widthFaults }: Finding,
): number {
  const fresh = [...pages].filter(([name]) => !all.pages.has(name));
  for (const [name, entries] of fresh) all.pages.set(name, entries);
  all.expanded += expanded;
  unitFaults.forEach((faults, at) => (all.unitFaults[at] |= faults));
  widthFaults.forEach((faults, at) => (all.widthFaults[at] |= faults));
  return sum(fresh.map(([, [, bytes]]) => bytes));
}

function entriesOf({ kind, encoding, values, bytes }: Page): Entries {
  if (kind === PAGE_KIND.dictionary) return [values, bytes];
  if (encoding === ENCODING.plain) return [Math.min(values, Math.floor(bytes / 4)), bytes];
  return [values, encoding === ENCODING.deltaBytes ? Infinity : bytes];
}

/** Returns the bytes of entries that the pages have added. */
function countEntries(read: Read, pages: Iterable<Page>, finding: Finding, file: string): number {
  let [added, entryBytes] = [0, 0];
  for (const page of pages) {
    if (page.isIndexed) {
      finding.expanded += page.values * entryBytes;
      continue;
    }
    let name = `${file} ${page.from}`;
    if (page.kind === PAGE_KIND.dictionary) {
      const body = read(page.body);
      [name, entryBytes] = [
        `${digestOf(body)}/${page.values}`,
        page.bytes / Math.max(1, page.values),
      ];
      dispose(body);
    }
    if (!finding.pages.has(name)) added += entriesOf(page)[1];
    finding.pages.set(name, entriesOf(page));
  }
  return added;
}

/** All values but the indexed ones, page by page, as the decoder gives them. */
export function* valuesIn(
  reader: PageReader,
  pages: Iterable<Page>,
): Generator<[plain: Ptr, count: number]> {
  const decoder = new ValueDecoder(reader, () => undefined);
  for (const page of pages) {
    if (page.isIndexed) continue;
    const { definitions, values } = reader.open(page);
    const isDictionary = page.kind === PAGE_KIND.dictionary;
    const count = isDictionary
      ? page.values
      : reader.countLevel(definitions, page.values, reader.leaf.definitions);
    if (count > 0) yield [decoder.decode(page.encoding, values, 0, count), count];
  }
}

/** Notes the faults of converting them in these ways. */
function judge(
  reader: PageReader,
  pages: Iterable<Page>,
  ways: (Conversion | undefined)[],
  faults: number[],
): void {
  const { space } = reader;
  for (const [plain, count] of valuesIn(reader, pages)) {
    space.during(() => {
      const out = space.take(8 * count);
      ways.forEach((way, at) => {
        if (way) faults[at] |= convert(space, way, plain, count, out);
      });
    });
  }
}

/** The chunk's dictionary, if that is short and has all of its values. */
function loneDictionary(pages: Iterable<Page>): Page[] | undefined {
  const found = [];
  for (const page of pages) {
    if (page.isIndexed) continue;
    if (page.kind !== PAGE_KIND.dictionary || page.values > MAX_JUDGED_ENTRIES) return undefined;
    found.push(page);
  }
  return found;
}

/** A leaf that was given up has no finding. */
export function surveyFile(wasm: WasmMemory, job: Survey & { file: string }): Map<number, Finding> {
  const read = readerOf(wasm, job.place);
  const leaves = leavesOf(unpackTree(job.tree));
  const findings = new Map<number, Finding>();
  for (const at of job.leaves.keys()) findings.set(at, noFinding());
  /** False if the leaf is to be given up. */
  const look = (space: Workspace, at: number, column: Struct, finding: Finding): boolean => {
    const [leaf, left] = [leaves[at], job.leaves.get(at) ?? 0];
    const pages = pagesOf(read, column, leaf, job.sizes.page);
    if (leaf.type === TYPE.bytes) {
      job.leaves.set(at, left - countEntries(read, pages, finding, job.file));
      return (job.leaves.get(at) ?? 0) >= 0;
    }
    const reader = new PageReader(space, read, storedLeafOf(leaf), countAt(column, COLUMN.codec));
    if (leaf.type === TYPE.int96) {
      judge(reader, pages, [undefined, ...[1, 2, 3].map(counting)], finding.unitFaults);
      return true;
    }
    const dictionary = loneDictionary(pages);
    const ways = NARROW_WIDTHS.map((width) => resizing(storedWidthOf(leaf), width, true));
    if (dictionary) judge(reader, dictionary, ways, finding.widthFaults);
    return dictionary !== undefined;
  };
  const lookAll = (space: Workspace, group: RowGroup): void => {
    const columns = columnChunksOf(readStruct(read(group)));
    for (const [at, finding] of findings)
      if (!space.during(() => look(space, at, columns[at], finding))) findings.delete(at);
  };
  for (const group of job.groups) {
    if (findings.size === 0) break;
    parsing("a page's header", () =>
      withWorkspace(wasm, job.sizes.workspace, (space) => lookAll(space, group)),
    );
  }
  return findings;
}
