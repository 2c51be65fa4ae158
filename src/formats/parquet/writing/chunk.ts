// Cuts a shredded leaf into column chunks, and those into pages.

import { MiB } from "../../../spec/limits.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import type { Compress } from "../codecs.js";
import type { Dictionary } from "../dictionary.js";
import { BLOOM, DATA, ENCODING, PAGE, PAGE_KIND, TYPE } from "../metadata/fields.js";
import { bitsFor } from "../metadata/pages.js";
import { type Struct, child, i32, writeStruct } from "../metadata/thrift.js";
import { SLICE_BYTES, type Workspace } from "../../workspace.js";
import { dictionaryOf, keepsCategories, plainSize, renumbered } from "./coding.js";
import { geospatialOf } from "./geospatial.js";
import type { LeafPlan } from "./plan.js";
import { type Shredded, converted } from "./shred.js";
import { type PageFacts, boundOf } from "./statistics.js";

/** A sixth of the usual row group, and near what other writers take. */
const PAGE_ROWS = 20_480;
/** A page of several rows has no more. */
const PAGE_BYTES = MiB;
/** For one false hit in a hundred. */
const BLOOM_BITS_PER_VALUE = 10.5;
const BLOOM_BLOCK_BYTES = 32;

/** Some rows of the leaf, with the place and the number of their levels and of their values. */
interface Stretch {
  rows: number;
  level: number;
  levels: number;
  value: number;
  values: number;
}

export interface EncodedPage {
  /** Its header and its body. */
  parts: [Uint8Array, Uint8Array];
  /** Of its body, decompressed. */
  bytes: number;
}

export interface EncodedChunk {
  levels: number;
  dictionary: EncodedPage | undefined;
  pages: (EncodedPage & PageFacts & { rows: number })[];
  bloomFilter: Uint8Array[];
  geospatial: Struct | undefined;
  /** The entries of the column's own dictionary, if the chunk has all of that. */
  categories: number | undefined;
}

export class LeafEncoder {
  private last: Stretch = { rows: 0, level: 0, levels: 0, value: 0, values: 0 };

  constructor(
    private readonly space: Workspace,
    private readonly leaf: LeafPlan,
    private readonly shredded: Shredded,
    private readonly compress: Compress,
  ) {}

  /** Encodes the next so many rows. */
  chunk(rows: number): EncodedChunk {
    const { space, leaf, shredded } = this;
    const { entries, width } = shredded;
    const all = this.stretchAfter(this.last, rows);
    const values = shredded.values + all.value * width;
    const keepsAll = keepsCategories(leaf, shredded);
    let dictionary = entries
      ? renumbered(space, { ...shredded, entries }, keepsAll, values, all.values)
      : dictionaryOf(space, leaf, values, all.values);
    // A sort gathers the nulls, and fastparquet cannot read the page of no bytes that is their dictionary.
    if (dictionary?.count === 0) dictionary = undefined;
    const pages: EncodedChunk["pages"] = [];
    for (let left = rows, most = PAGE_ROWS; left > 0; left -= this.last.rows) {
      this.last = this.pageAfter(this.last, Math.min(left, most), dictionary !== undefined);
      most = Math.min(PAGE_ROWS, 2 * this.last.rows);
      const own = dictionary && {
        ...dictionary,
        codes: dictionary.codes + 4 * (this.last.value - all.value),
      };
      pages.push(space.during(() => this.dataPage(this.last, own)));
    }
    const [distinct, count] = dictionary
      ? [dictionary.entries, dictionary.count]
      : [values, all.values];
    const slices = function* (): Generator<Buffer> {
      for (let at = 0; at < count; at++) yield space.slice(distinct + SLICE_BYTES * at);
    };
    return {
      levels: all.levels,
      dictionary: dictionary && this.dictionaryPage(dictionary),
      pages,
      bloomFilter: leaf.hasBloomFilter ? this.bloomFilter(distinct, count) : [],
      geospatial: leaf.geometry && geospatialOf(slices(), leaf.geometry === "planar"),
      categories: keepsAll ? dictionary?.count : undefined,
    };
  }

  private stretchAfter(before: Stretch, rows: number): Stretch {
    const { space, leaf, shredded } = this;
    const [level, value] = [before.level + before.levels, before.value + before.values];
    const left = shredded.levels - level;
    const levels =
      leaf.repetitions > 0 ? space.kernel.findRow(shredded.repetitions + level, left, rows) : rows;
    const values = space.during(() =>
      space.kernel.packAtLeast(
        shredded.definitions + level,
        levels,
        leaf.definitions,
        space.take(levels >>> 3),
      ),
    );
    return { rows, level, levels, value, values };
  }

  private pageAfter(before: Stretch, rows: number, isCoded: boolean): Stretch {
    const { space, leaf, shredded } = this;
    const stretch = this.stretchAfter(before, rows);
    const values = shredded.values + stretch.value * shredded.width;
    const bytes = isCoded ? 2 * stretch.values : plainSize(space, leaf, values, stretch.values);
    const size = bytes + stretch.levels / 8;
    if (size <= PAGE_BYTES || rows === 1) return stretch;
    return this.pageAfter(
      before,
      Math.max(1, Math.floor((0.9 * rows * PAGE_BYTES) / size)),
      isCoded,
    );
  }

  /** Words as the file stores them. */
  private stored(values: Ptr, count: number): Ptr {
    const { space, leaf } = this;
    return leaf.late
      ? converted(space, leaf, leaf.late, values, count, space.take(leaf.width * count))
      : values;
  }

  /** Returns the bytes. */
  private writePlain(values: Ptr, count: number, size: number, out: Ptr): number {
    const { kernel } = this.space;
    const { type, form, width } = this.leaf;
    if (type === TYPE.boolean) kernel.packAtLeast(values, count, 1, out);
    else if (form === 0) kernel.joinSlices(values, count, width > 0 ? 0 : 4, out);
    else kernel.copyBytes(out, this.stored(values, count), size);
    return type === TYPE.boolean ? Math.ceil(count / 8) : size;
  }

  private page(header: Struct, ptr: Ptr, bytes: number): EncodedPage {
    const body = this.compress(this.space.wasm.bytes(ptr, bytes));
    header[PAGE.bytes] = i32(bytes);
    header[PAGE.compressedBytes] = i32(body.length);
    return { parts: [writeStruct(header), body], bytes };
  }

  private dictionaryPage({ entries, count }: Dictionary): EncodedPage {
    const size = plainSize(this.space, this.leaf, entries, count);
    const out = this.space.take(size);
    const own = { [DATA.values]: i32(count), [DATA.encoding]: i32(ENCODING.plain) };
    const header = { [PAGE.kind]: i32(PAGE_KIND.dictionary), [PAGE.dictionary]: child(own) };
    return this.page(header, out, this.writePlain(entries, count, size, out));
  }

  /** The dictionary's `codes` are those of the page. */
  private dataPage(stretch: Stretch, dictionary: Dictionary | undefined): EncodedChunk["pages"][0] {
    const { space, leaf, shredded } = this;
    const { kernel, wasm } = space;
    const { rows, level, levels, values: count } = stretch;
    const values = shredded.values + stretch.value * shredded.width;
    let [distinct, found] = [values, count];
    const size = dictionary ? 4 * count : plainSize(space, leaf, values, count);
    const start = space.take(4 * levels + size);
    let end = start;
    for (const name of ["repetitions", "definitions"] as const) {
      if (leaf[name] === 0) continue;
      wasm.setU32(
        end,
        kernel.writeRuns(shredded[name] + level, levels, 1, bitsFor(leaf[name]), end + 4),
      );
      end += 4 + wasm.u32(end);
    }
    if (dictionary) {
      const bits = Math.max(1, bitsFor(dictionary.count - 1));
      wasm.view.setUint8(end, bits);
      end += 1 + kernel.writeRuns(dictionary.codes, count, 4, bits, end + 1);
    } else end += this.writePlain(values, count, size, end);
    if (dictionary && leaf.form === 0) {
      const { entries, count: all, codes } = dictionary;
      distinct = space.take(SLICE_BYTES * all);
      found = kernel.pickUsed(entries, all, codes, count, space.zeros(all), distinct);
    }
    const own = {
      [DATA.values]: i32(levels),
      [DATA.encoding]: i32(dictionary ? ENCODING.rleDictionary : ENCODING.plain),
      [DATA.definitions]: i32(ENCODING.rle),
      [DATA.repetitions]: i32(ENCODING.rle),
    };
    const { parts, bytes } = this.page(
      { [PAGE.kind]: i32(PAGE_KIND.data), [PAGE.data]: child(own) },
      start,
      end - start,
    );
    const { nans, bounds } = this.boundsOf(distinct, found);
    return {
      parts,
      bytes,
      rows,
      bounds,
      nulls: levels - count,
      nans,
    };
  }

  private boundsOf(values: Ptr, count: number): Omit<PageFacts, "nulls"> {
    const { space, leaf } = this;
    const { form, order, width } = leaf;
    if (!order || count === 0) return { nans: 0 };
    const out = space.take(2 * SLICE_BYTES);
    const nans = order === "float" ? space.kernel.findFloatBounds(values, count, form, out) : 0;
    if (form === 0) space.kernel.findSliceBounds(values, count, order === "signed", out);
    else if (order !== "float")
      space.kernel.findIntegerBounds(values, count, order === "signed" ? -form : form, out);
    const plain = this.stored(out, 2);
    const at = (end: number): Buffer =>
      form === 0
        ? space.slice(out + end * SLICE_BYTES)
        : space.wasm.bytes(plain + end * width, width);
    return { nans, bounds: [boundOf(at(0), leaf, false), boundOf(at(1), leaf, true)] };
  }

  private bloomFilter(values: Ptr, count: number): Uint8Array[] {
    const { space, leaf } = this;
    const least = Math.max(BLOOM_BLOCK_BYTES, (BLOOM_BITS_PER_VALUE * count) / 8);
    const filter = space.bytes(Math.min(128 * MiB, 2 ** Math.ceil(Math.log2(least)))).fill(0);
    const [width, blocks] = [leaf.form && leaf.width, filter.length / BLOOM_BLOCK_BYTES];
    space.kernel.fillBloomFilter(
      this.stored(values, count),
      count,
      width,
      leaf.order === "float",
      filter.byteOffset,
      blocks,
    );
    // The format knows only one of each.
    const only = child({ 1: child() });
    const header = {
      [BLOOM.bytes]: i32(filter.length),
      [BLOOM.algorithm]: only,
      [BLOOM.hash]: only,
      [BLOOM.compression]: only,
    };
    return [writeStruct(header), Buffer.from(filter)];
  }
}
