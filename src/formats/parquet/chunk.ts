// Checks the pages of one column chunk, and learns which rows each has, and about how large they are.

import { crc32 } from "node:zlib";
import { overLimit } from "../../spec/errors.js";
import { MAX_PARQUET_PAGES, formatSize } from "../../spec/limits.js";
import { columnNamed, quote, say } from "../../spec/wording.js";
import { type Struct, childAt, countAt } from "./thrift.js";
import type { Range } from "../../workers/scheduling.js";
import { dispose } from "../../io/dispose.js";
import { decompress } from "./codec.js";
import { damaged } from "./faults.js";
import { CODEC, COLUMN, DATA_V2, PAGE, PAGE_KIND, TYPE } from "./fields.js";
import type { Read } from "./file.js";
import { checkInt96 } from "./int96.js";
import { LibraryFailure } from "./library.js";
import { type Page, type Sections, pagesIn, rangeOf, sectionsOf } from "./pages.js";
import { bitsFor, readRuns } from "./runs.js";
import type { Sizes } from "./sizes.js";
import { type Leaf, isDecimal, plainWidthOf } from "./tree.js";

/** What an offset takes, and what the levels of a list's item do while it is decoded. */
const OFFSET_BYTES = 8;
const DECIMAL_BYTES = 16;

/** A page of data. Its range is that of its bytes. */
export interface DataPage extends Range {
  /** The rows of which it has values. A row may run on from one page into the next. */
  rows: Range;
  /** About what they take once they are decoded. */
  weight: number;
}

/** What is kept of each page. */
type Noted = Omit<Page, "header" | "body" | "encoding">;

export class ColumnChunk {
  readonly codec: number;
  readonly dictionary: Noted | undefined;
  readonly weight: number;
  /** What the library holds while it reads the chunk: the dictionary, and the largest page. */
  readonly heldBytes: number;
  readonly name: string;
  private readonly pages: Noted[];

  /** `counting` is shared by the chunks of a row group. */
  constructor(
    private readonly read: Read,
    described: Struct,
    private readonly leaf: Leaf,
    private readonly sizes: Sizes,
    counting: { pages: number },
  ) {
    this.name = Buffer.from(leaf.path[0]).toString();
    this.codec = countAt(described, COLUMN.codec);
    const pages = [];
    for (const page of pagesIn(read, rangeOf(described))) {
      this.check(page);
      const { from, to, kind, bytes, values, isIndexed } = page;
      if (values > 0 || kind === PAGE_KIND.dictionary)
        pages.push({ from, to, kind, bytes, values, isIndexed });
      if (++counting.pages <= MAX_PARQUET_PAGES) continue;
      const detail = say`A row group has more pages than the limit of ${MAX_PARQUET_PAGES}.
        {hint}Write larger pages.`;
      throw overLimit(detail);
    }
    if (pages[0]?.kind === PAGE_KIND.dictionary) this.dictionary = pages.shift();
    this.pages = pages;
    if (
      pages.some(
        ({ kind, isIndexed }) => kind === PAGE_KIND.dictionary || (isIndexed && !this.dictionary),
      )
    )
      throw damaged(`column ${quote(this.name)} does not start with its one dictionary`);
    if (pages.reduce((sum, { values }) => sum + values, 0) !== countAt(described, COLUMN.values))
      throw damaged(`the pages of column ${quote(this.name)} do not add up to its values`);
    this.weight = pages.reduce((sum, page) => sum + this.weightOf(page), 0);
    this.heldBytes =
      pages.reduce((most, { bytes }) => Math.max(most, bytes), 0) + (this.dictionary?.bytes ?? 0);
  }

  /** All of its data as one. */
  whole(rows: number): DataPage[] {
    const { pages, weight } = this;
    return [
      { from: pages[0].from, to: pages[pages.length - 1].to, rows: { from: 0, to: rows }, weight },
    ];
  }

  dataPages(rows: number): DataPage[] {
    let begun = 0;
    const found = this.pages.map((page) => {
      const { starts, runsOn } = this.rowsIn(page);
      const own = { from: begun - Number(runsOn), to: begun + starts };
      begun = own.to;
      return { from: page.from, to: page.to, rows: own, weight: this.weightOf(page) };
    });
    if (begun === rows && found.every(({ rows: { from, to } }) => from >= 0 && from < to))
      return found;
    throw damaged(`the pages of column ${quote(this.name)} do not add up to its rows`);
  }

  private check(page: Page): void {
    const { read, leaf, sizes } = this;
    const bytes = Math.max(page.bytes, page.to - page.from);
    if (bytes > sizes.page) {
      throw overLimit(say`Column ${columnNamed(this.name)} has a page of ${formatSize(bytes)}, over
        the limit of ${formatSize(sizes.page)}.
        {hint}Write smaller pages or row groups, or raise {OGIVE_MEMORY}.`);
    }
    const crc = page.header[PAGE.crc]?.value;
    if (crc !== undefined) {
      const body = read(page.body);
      if ((crc32(body) | 0) !== crc)
        throw damaged(`a page of column ${quote(this.name)} fails its checksum`);
      dispose(body);
    }
    if (leaf.type === TYPE.int96 && !page.isIndexed) checkInt96(this.open(page).values, this.name);
  }

  private weightOf({ values, bytes, isIndexed }: Noted): number {
    const { leaf, dictionary } = this;
    const levels = leaf.repetitions * OFFSET_BYTES;
    const width = Math.max(1, plainWidthOf(leaf), isDecimal(leaf) ? DECIMAL_BYTES : 0);
    if (leaf.type !== TYPE.bytes) return values * (levels + width);
    const entry = dictionary ? dictionary.bytes / Math.max(1, dictionary.values) : 0;
    return (
      values * (levels + Math.max(width, OFFSET_BYTES) - 4) + (isIndexed ? values * entry : bytes)
    );
  }

  /** How many rows start in a page, and whether it starts within an earlier one. */
  private rowsIn(noted: Noted): { starts: number; runsOn: boolean } {
    const { repetitions } = this.leaf;
    if (repetitions === 0) return { starts: noted.values, runsOn: false };
    const [page] = pagesIn(this.read, noted);
    let [starts, runsOn]: [number, boolean?] = [0];
    readRuns(this.open(page).repetitions, bitsFor(repetitions), page.values, (level, times) => {
      runsOn ??= level > 0;
      if (level === 0) starts += times;
    });
    return { starts, runsOn: runsOn === true };
  }

  private open(page: Page): Pick<Sections, "repetitions" | "values"> {
    const body = this.read(page.body);
    const expand = (packed: Buffer, codec: number): Buffer => {
      try {
        const bytes = page.bytes - (body.length - packed.length);
        return decompress(packed, bytes, codec, this.sizes.library);
      } catch (error) {
        throw error instanceof LibraryFailure
          ? damaged(`a page of column ${quote(this.name)} cannot be decompressed`)
          : error;
      }
    };
    if (page.kind !== PAGE_KIND.dataV2)
      return sectionsOf(page, this.leaf, expand(body, this.codec));
    // The second version leaves the levels uncompressed.
    const own = childAt(page.header, PAGE.dataV2);
    const [first, second] = [
      countAt(own, DATA_V2.repetitionBytes),
      countAt(own, DATA_V2.definitionBytes),
    ];
    const codec = countAt(own, DATA_V2.isCompressed, 1) ? this.codec : CODEC.none;
    const values = body.subarray(first + second);
    return {
      repetitions: body.subarray(0, first),
      values: this.leaf.type === TYPE.int96 ? expand(values, codec) : values,
    };
  }
}
