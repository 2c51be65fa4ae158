// Opens the pages of one column chunk: checks and decompresses each, and finds its levels and values.

import { crc32 } from "node:zlib";
import { dispose } from "../../../io/dispose.js";
import type { SortError } from "../../../spec/errors.js";
import { quote } from "../../../spec/wording.js";
import { type Region, sizeOf } from "../../../workers/region.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import { decompress } from "../codecs.js";
import { damaged } from "../metadata/faults.js";
import { CODEC, DATA, DATA_V2, ENCODING, PAGE, PAGE_KIND } from "../metadata/fields.js";
import type { Read } from "../metadata/file.js";
import { type Page, bitsFor } from "../metadata/pages.js";
import { childAt, countAt } from "../metadata/thrift.js";
import type { Leaf } from "../metadata/tree.js";
import { Area, type Workspace, copyInto } from "../../workspace.js";

/** What a task needs to know of a leaf in its file. `name` is its column's. */
export type StoredLeaf = Omit<Leaf, "element" | "path"> & { name: string };

/** Levels of one kind, as runs. */
export interface Runs extends Region {
  highest: number;
}

export interface Sections {
  repetitions: Runs;
  definitions: Runs;
  values: Region;
}

export function storedLeafOf({ type, width, definitions, repetitions, path }: Leaf): StoredLeaf {
  return { type, width, definitions, repetitions, name: Buffer.from(path[0]).toString() };
}

export class PageReader {
  private readonly area: Area;

  constructor(
    readonly space: Workspace,
    private readonly read: Read,
    readonly leaf: StoredLeaf,
    private readonly codec: number,
  ) {
    this.area = new Area(space);
  }

  fault(what: string): SortError {
    return damaged(`a page of column ${quote(this.leaf.name)} ${what}`);
  }

  /** The sections last until the next page is opened. */
  open(page: Page): Sections {
    const { kind, header } = page;
    const isV2 = kind === PAGE_KIND.dataV2;
    const own = isV2 ? childAt(header, PAGE.dataV2) : childAt(header, PAGE.data, {});
    // The second version leaves the levels uncompressed.
    const bare = isV2 ? countAt(own, DATA_V2.repetitions) + countAt(own, DATA_V2.definitions) : 0;
    const codec = isV2 && !countAt(own, DATA_V2.isCompressed, 1) ? CODEC.none : this.codec;
    const values = this.load(page, bare, codec);
    const take = (bytes: number): Region => {
      if (bytes > sizeOf(values)) throw this.fault("ends within its levels");
      values.ptr += bytes;
      return { ptr: values.ptr - bytes, end: values.ptr };
    };
    const levels = (name: "repetitions" | "definitions"): Runs => {
      const highest = this.leaf[name];
      if (isV2) return { ...take(countAt(own, DATA_V2[name])), highest };
      if (highest === 0 || kind === PAGE_KIND.dictionary) return { ...take(0), highest };
      if (countAt(own, DATA[name]) === ENCODING.rle)
        return { ...take(this.space.wasm.u32(take(4).ptr)), highest };
      if (countAt(own, DATA[name]) !== ENCODING.bitPacked) throw this.fault("has unknown levels");
      const bits = bitsFor(highest);
      return {
        ...this.asRuns(take(Math.ceil((page.values * bits) / 8)), bits, page.values),
        highest,
      };
    };
    return { repetitions: levels("repetitions"), definitions: levels("definitions"), values };
  }

  /** Writes a byte for each of the levels [from, to). */
  readLevels({ ptr, end, highest }: Runs, from: number, to: number, out: Ptr): void {
    const found = this.space.kernel.readRuns(ptr, end, bitsFor(highest), from, to - from, 1, out);
    if (found < 0 || found > highest) throw this.fault("has wrong levels");
  }

  /** How many of the first `count` levels are `level`. */
  countLevel(runs: Runs, count: number, level: number): number {
    return runs.highest === 0 ? count : this.scan(runs, count, level, count);
  }

  /** The place among `count` levels at which a row starts, once so many `rows` have. */
  findRow(repetitions: Runs, count: number, rows: number): number {
    if (rows < 0) return 0;
    if (repetitions.highest === 0 || rows >= count) return Math.min(rows, count);
    const found = this.scan(repetitions, count, 0, rows);
    return found > rows ? found - rows - 1 : count;
  }

  private scan({ ptr, end, highest }: Runs, count: number, level: number, most: number): number {
    const found = this.space.kernel.scanRuns(ptr, end, bitsFor(highest), count, level, most);
    if (found < 0) throw this.fault("has too few levels");
    return found;
  }

  private load(page: Page, bare: number, codec: number): Region {
    const body = this.read(page.body);
    const crc = page.header[PAGE.crc]?.value;
    if (crc !== undefined && (crc32(body) | 0) !== crc) throw this.fault("fails its checksum");
    const bytes = codec === CODEC.none ? body.length : page.bytes;
    if (bare > Math.min(bytes, body.length)) throw this.fault("ends within its levels");
    const ptr = this.area.refill(bytes);
    const target = this.space.wasm.bytes(ptr, bytes);
    copyInto(target.subarray(0, bare), body.subarray(0, bare));
    if (!decompress(codec, body.subarray(bare), target.subarray(bare)))
      throw this.fault("cannot be decompressed");
    dispose(body);
    return { ptr, end: ptr + bytes };
  }

  /** The earliest writers packed levels from the highest bit down, and with no runs. */
  private asRuns(packed: Region, bits: number, count: number): Region {
    const { space } = this;
    const bytes = space.wasm.bytes(packed.ptr, sizeOf(packed));
    const levels = space.bytes(count).fill(0);
    for (let bit = 0; bit < count * bits; bit++) {
      const at = Math.floor(bit / bits);
      levels[at] = 2 * levels[at] + ((bytes[bit >>> 3] >> (7 - (bit & 7))) & 1);
    }
    const ptr = space.take(2 * count);
    return { ptr, end: ptr + space.kernel.writeRuns(levels.byteOffset, count, 1, bits, ptr) };
  }
}
