// Decodes the values of a page into plain ones, but for strings, which become slices.

import { quote } from "../../../spec/wording.js";
import { type Region, sizeOf } from "../../../workers/region.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import { unsupported } from "../metadata/faults.js";
import { ENCODING, TYPE } from "../metadata/fields.js";
import { Area, SLICE_BYTES } from "../../workspace.js";
import type { PageReader } from "./page.js";

/** Of a reader in kernel/deltas.ts. */
const STATE_BYTES = 64;
/** Strings whose lengths are deltas are skipped so many at a time. */
const SKIPPED_AT_ONCE = 2 ** 14;
/** The encoding that the format numbers last. A later one may be no damage. */
const LAST_ENCODING = 10;

export class ValueDecoder {
  private readonly items: Area;
  private readonly scratch: Area;
  private readonly strings: Area;
  private readonly states: Ptr;

  /** `charge` hears of the bytes of strings before they are rebuilt, and may throw. */
  constructor(
    private readonly pages: PageReader,
    private readonly charge: (bytes: number) => void,
  ) {
    const { space } = pages;
    [this.items, this.scratch, this.strings] = [new Area(space), new Area(space), new Area(space)];
    this.states = space.take(2 * STATE_BYTES);
  }

  /** Gives `count` values, after `skip` others. They last until the next call, or the next page. */
  decode(encoding: number, values: Region, skip: number, count: number): Ptr {
    const { type, width, name } = this.pages.leaf;
    const isPlain = encoding === ENCODING.plain || encoding === ENCODING.plainDictionary;
    if (type === TYPE.boolean && isPlain) return this.bits(values, skip, count);
    if (type === TYPE.boolean) {
      if (encoding === ENCODING.rle) return this.runs(values, skip, count);
    } else if (isPlain && type === TYPE.bytes) return this.plainStrings(values, skip, count);
    else if (isPlain) {
      this.expect(sizeOf(values) >= (skip + count) * width);
      return values.ptr + skip * width;
    } else if (encoding === ENCODING.streamSplit && width > 0)
      return this.streams(values, skip, count);
    if (encoding === ENCODING.delta && (type === TYPE.int32 || type === TYPE.int64))
      return this.deltas(values, skip, count);
    const hasPrefixes = encoding === ENCODING.deltaBytes;
    if (type >= TYPE.bytes && (hasPrefixes || encoding === ENCODING.deltaLengths))
      return this.deltaStrings(values, skip, count, hasPrefixes);
    if (encoding !== LAST_ENCODING)
      throw this.pages.fault("has an encoding that its type cannot have");
    throw unsupported(`has column ${quote(name)} in the encoding ALP`, "Write it without that.");
  }

  /** Writes the codes of an indexed page in `width` bytes each. */
  codes(
    values: Region,
    skip: number,
    count: number,
    entries: number,
    width: number,
    out: Ptr,
  ): void {
    const { wasm, kernel } = this.pages.space;
    const bits = wasm.view.getUint8(values.ptr);
    this.expect(sizeOf(values) > 0 && bits <= 32);
    const highest = kernel.readRuns(values.ptr + 1, values.end, bits, skip, count, width, out);
    this.expect(highest >= 0);
    if (highest >= entries) throw this.pages.fault("has a code outside its dictionary");
  }

  private expect(isSound: boolean | number): void {
    if (!isSound) throw this.pages.fault("does not hold the values that it states");
  }

  private bits(values: Region, skip: number, count: number): Ptr {
    this.expect(8 * sizeOf(values) >= skip + count);
    const out = this.items.refill(count);
    this.pages.space.kernel.unpackBits(values.ptr, skip, skip + count, out);
    return out;
  }

  private runs(values: Region, skip: number, count: number): Ptr {
    const { wasm, kernel } = this.pages.space;
    const end = values.ptr + 4 + wasm.u32(values.ptr);
    this.expect(end <= values.end);
    const out = this.items.refill(count);
    this.expect([0, 1].includes(kernel.readRuns(values.ptr + 4, end, 1, skip, count, 1, out)));
    return out;
  }

  private plainStrings(values: Region, skip: number, count: number): Ptr {
    this.expect(4 * (skip + count) <= sizeOf(values));
    const out = this.items.refill(SLICE_BYTES * count);
    this.expect(this.pages.space.kernel.slicePlain(values.ptr, values.end, skip, count, out));
    return out;
  }

  private streams(values: Region, skip: number, count: number): Ptr {
    const { width } = this.pages.leaf;
    const stride = sizeOf(values) / width;
    this.expect(Number.isInteger(stride) && stride >= skip + count);
    const out = this.items.refill(width * count);
    this.pages.space.kernel.joinStreams(values.ptr + skip, stride, width, count, out);
    return out;
  }

  /** Returns where the deltas end. */
  private begin(state: Ptr, { ptr, end }: Region, least: number): Ptr {
    const next = this.pages.space.kernel.beginDeltas(state, ptr, end, least);
    this.expect(next >= 0);
    return next;
  }

  private deltas(values: Region, skip: number, count: number): Ptr {
    const { space, leaf } = this.pages;
    this.begin(this.states, values, skip + count);
    const out = this.items.refill(leaf.width * count);
    space.kernel.readDeltas(this.states, skip, 0, out);
    space.kernel.readDeltas(this.states, count, leaf.width, out);
    return out;
  }

  /** The lengths of the prefixes come first, if there are any, then those of the suffixes, and then these. */
  private deltaStrings(values: Region, skip: number, count: number, hasPrefixes: boolean): Ptr {
    const { space, leaf } = this.pages;
    const { kernel } = space;
    const [prefixState, suffixState] = [this.states, this.states + STATE_BYTES];
    let ptr = hasPrefixes ? this.begin(prefixState, values, skip + count) : values.ptr;
    ptr = this.begin(suffixState, { ptr, end: values.end }, skip + count);
    const most = Math.max(count, Math.min(skip, SKIPPED_AT_ONCE));
    const slices = this.items.refill(SLICE_BYTES * most);
    const spare = this.scratch.refill(
      12 * most + 4 + (hasPrefixes ? sizeOf(values) : 0) + STATE_BYTES,
    );
    const [lengths, last] = [spare + 8 * most, spare + 12 * most + STATE_BYTES];
    space.wasm.setU32(last, 0);
    for (let left = skip + count, step; left > 0; left -= step) {
      step = left > count ? Math.min(most, left - count) : count;
      kernel.readDeltas(suffixState, step, 4, lengths);
      const [start, suffixBytes] = [ptr, kernel.sliceLengths(lengths, step, ptr, slices)];
      ptr += suffixBytes;
      this.expect(ptr <= values.end);
      let out = left > count ? 0 : start;
      if (hasPrefixes) kernel.readDeltas(prefixState, step, 4, lengths);
      if (hasPrefixes && out !== 0) {
        const bytes = suffixBytes + kernel.sliceLengths(lengths, step, 0, spare);
        this.expect(leaf.type === TYPE.bytes || bytes === count * leaf.width);
        this.charge(bytes);
        out = this.strings.refill(bytes);
      }
      if (hasPrefixes) this.expect(kernel.joinPrefixes(lengths, slices, step, last, out));
      if (out === 0 || leaf.type === TYPE.bytes) continue;
      kernel.measureSlices(slices, count, lengths);
      this.expect(space.wasm.u32s(lengths, count).every((length) => length === leaf.width));
      return out;
    }
    return slices;
  }
}
