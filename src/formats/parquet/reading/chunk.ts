// Learns which rows each page of a column chunk has, and about how large they are.

import { sum } from "../../../workers/numbers.js";
import type { Range } from "../../../workers/scheduling.js";
import { COLUMN, PAGE_KIND, TYPE } from "../metadata/fields.js";
import type { Read } from "../metadata/file.js";
import { pageAt, pagesOf } from "../metadata/pages.js";
import { type Struct, countAt } from "../metadata/thrift.js";
import type { Leaf } from "../metadata/tree.js";
import type { Sizes } from "../sizes.js";
import type { Workspace } from "../../workspace.js";
import type { Route, Share } from "./leaf.js";
import { PageReader } from "./page.js";

/** What the levels of a list's item take while it is decoded. */
const LEVEL_BYTES = 8;

/** A page of data. Its range is that of its bytes. */
export interface DataPage extends Range {
  /** The rows of which it has values. A row may run on from one page into the next. */
  rows: Range;
  /** The rows that begin before it. */
  begun: number;
  /** About what they take once they are decoded. */
  weight: number;
}

export class ColumnChunk {
  readonly weight: number;
  /** The dictionary and the largest page, decompressed. */
  readonly heldBytes: number;
  /** Its rows alone tell what it takes in a batch. */
  readonly isSized: boolean;
  private readonly own: Omit<Share, "pages" | "begun">;
  private readonly pages: (Range & { values: number; weight: number })[] = [];

  /** `count` hears of each page. */
  constructor(
    private readonly context: { space: Workspace; read: Read; count: () => void; sizes: Sizes },
    column: Struct,
    leaf: Leaf,
    readonly route: Route,
  ) {
    const isString = route.type === TYPE.bytes && route.steps.at(-1)?.layout.kind !== "fixed";
    const width =
      Math.max(1, route.widening?.to.width ?? route.held) + route.repetitions * LEVEL_BYTES;
    this.own = { codec: countAt(column, COLUMN.codec), dictionary: undefined, hasPlain: false };
    let [dictionaryBytes, entryBytes, largest, strings] = [0, 0, 0, 0];
    for (const page of pagesOf(context.read, column, leaf, context.sizes.page)) {
      const { from, to, bytes, values } = page;
      context.count();
      if (page.kind === PAGE_KIND.dictionary) {
        this.own.dictionary = { from, to, entries: values };
        [dictionaryBytes, entryBytes] = [bytes, Math.max(0, bytes / Math.max(1, values) - 4)];
        continue;
      }
      this.own.hasPlain ||= !page.isIndexed;
      largest = Math.max(largest, bytes);
      if (isString)
        strings = page.isIndexed ? values * entryBytes * Number(!route.dictionary) : bytes;
      this.pages.push({ from, to, values, weight: values * width + strings });
    }
    const keepsCodes = route.dictionary !== undefined && !this.own.hasPlain;
    this.isSized = route.repetitions === 0 && (!isString || keepsCodes || route.held === 0);
    this.weight = sum(this.pages.map(({ weight }) => weight));
    this.heldBytes = largest + (keepsCodes ? 0 : dictionaryBytes);
  }

  shareOf(first: DataPage, last: DataPage): Share {
    const begun = { from: first.begun, to: last.rows.to };
    return { ...this.own, pages: { from: first.from, to: last.to }, begun };
  }

  /** All of its data as one. */
  whole(rows: number): DataPage[] {
    const { pages, weight } = this;
    const [from, to] = [pages[0].from, pages[pages.length - 1].to];
    return [{ from, to, rows: { from: 0, to: rows }, begun: 0, weight }];
  }

  dataPages(rows: number): DataPage[] {
    const { space, read } = this.context;
    return space.during(() => {
      const reader = new PageReader(space, read, this.route, this.own.codec);
      let next = 0;
      const found = this.pages.map((page) => {
        const { values } = page;
        const levels = this.route.repetitions > 0 && reader.open(pageAt(read, page)).repetitions;
        const [begun, runsOn] = [next, levels && reader.findRow(levels, values, 0) > 0];
        next += levels ? reader.countLevel(levels, values, 0) : values;
        return { ...page, begun, rows: { from: begun - Number(runsOn), to: next } };
      });
      if (next === rows && found[0].rows.from === 0) return found;
      throw reader.fault("has levels that do not add up to its rows");
    });
  }
}
