// Decodes some rows of one leaf: its levels, and its values with no gaps for nulls.

import { malformed } from "../../../spec/errors.js";
import { columnNamed, say } from "../../../spec/wording.js";
import type { Region } from "../../../workers/region.js";
import type { Range } from "../../../workers/scheduling.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import type { Widening } from "../../arrow/numbers.js";
import type { Buffers } from "../../buffers.js";
import { type Conversion, convert, resizing } from "../conversion.js";
import { numbered } from "../dictionary.js";
import { noUnitFor } from "../metadata/faults.js";
import { ENCODING, TYPE } from "../metadata/fields.js";
import type { Read } from "../metadata/file.js";
import type { Step } from "../metadata/nesting.js";
import { type Page, pageAt } from "../metadata/pages.js";
import { Area, SLICE_BYTES, type Workspace } from "../../workspace.js";
import { ValueDecoder } from "./encodings.js";
import { PageReader, type StoredLeaf } from "./page.js";

/** How a leaf of one file becomes a node of the table. */
export interface Route extends StoredLeaf {
  column: number;
  steps: Step[];
  /** If the node is indices: of which dictionary, and the width of that one's offsets. */
  dictionary: { id: number; offsetWidth: number } | undefined;
  /** The bytes of a value as it is decoded: a bit takes one, and a string its length. */
  held: number;
  conversion: Conversion | undefined;
  /** What follows that, if other files have a wider type. */
  widening: Widening | undefined;
}

/** What some rows need of one chunk. */
export interface Share {
  codec: number;
  dictionary: (Range & { entries: number }) | undefined;
  /** Some page of the chunk is not indexed. */
  hasPlain: boolean;
  pages: Range;
  /** The rows that begin in those pages. */
  begun: Range;
}

export interface Levels {
  count: number;
  definitions: Ptr;
  repetitions: Ptr;
}

/** Takes what is decoded. The buffers are borrowed. */
export interface Target {
  node(node: number, buffers: Buffers): void;
  /** Absent if the dictionaries have been passed on already. */
  dictionary?(id: number, buffers: Buffers): void;
  /** For each list, a checksum of its sizes as its first leaf has them. */
  checksums: Map<number, number>;
}

/** What the leaves of one task have in common. */
export interface Decoding {
  space: Workspace;
  read: Read;
  /** Hears of the bytes that rows will take, and throws if they are too many. */
  charge: (bytes: number) => void;
  /** The bytes of strings that were copied from dictionaries. */
  repeated: number;
  /** The room that a leaf's strings start with. Each time they outgrow it, a copy stays behind. */
  stringBytes: number;
}

export class LeafReader {
  readonly pages: PageReader;
  /** For strings, their lengths. */
  readonly values: Area;
  readonly data: Area;
  private readonly decoder: ValueDecoder;
  private readonly spare: Area;
  private readonly isString: boolean;
  /** It gives the codes that the pages have. */
  private readonly keepsCodes: boolean;
  private dictionary: Ptr | undefined;

  constructor(
    private readonly task: Decoding,
    private readonly route: Route,
    private readonly share: Share,
  ) {
    const { space, read, charge } = task;
    this.pages = new PageReader(space, read, route, share.codec);
    this.decoder = new ValueDecoder(this.pages, charge);
    [this.values, this.spare] = [new Area(space), new Area(space)];
    this.keepsCodes = route.dictionary !== undefined && !share.hasPlain;
    this.isString = route.dictionary ? share.hasPlain : route.steps.at(-1)?.layout.kind === "bytes";
    this.data = new Area(space, this.isString ? task.stringBytes : 0);
  }

  read({ from, to }: Range): Levels {
    const { pages, route, task } = this;
    const [definitions, repetitions] = [new Area(task.space), new Area(task.space)];
    let begun = this.share.begun.from;
    for (let at = this.share.pages.from; at < this.share.pages.to;) {
      const page = pageAt(task.read, { from: at, to: this.share.pages.to });
      at = page.to;
      if (page.values === 0) continue;
      if (route.repetitions === 0 && (begun + page.values <= from || begun >= to)) {
        begun += page.values;
        continue;
      }
      const sections = pages.open(page);
      const [first, end] = [from, to].map((row) =>
        pages.findRow(sections.repetitions, page.values, row - begun),
      );
      if (from === 0 && begun === 0 && first > 0) throw pages.fault("starts within a row");
      begun += pages.countLevel(sections.repetitions, page.values, 0);
      const count = end - first;
      task.charge(count * (route.held + Number(route.repetitions > 0)));
      if (route.repetitions > 0)
        pages.readLevels(sections.repetitions, first, end, repetitions.extend(count));
      const levels = definitions.extend(count);
      pages.readLevels(sections.definitions, first, end, levels);
      const bitmap = this.spare.refill(Math.ceil(count / 8));
      const present = task.space.kernel.packAtLeast(levels, count, route.definitions, bitmap);
      const skip = pages.countLevel(sections.definitions, first, route.definitions);
      if (present > 0 && route.held > 0) this.add(page, sections.values, skip, present);
    }
    if (begun !== this.share.begun.to)
      throw pages.fault("has levels that do not add up to its rows");
    return { count: definitions.used, definitions: definitions.ptr, repetitions: repetitions.ptr };
  }

  /** Does nothing unless the node is indices. Values that were plain join the dictionary, and become codes. */
  passDictionary(target: Target): void {
    const { space } = this.task;
    const { kernel } = space;
    if (!this.route.dictionary || !target.dictionary) return;
    let count = this.share.dictionary?.entries ?? 0;
    let slices = this.loadDictionary();
    if (this.share.hasPlain) {
      const [known, present] = [count, this.values.used / 4];
      const all = space.take(SLICE_BYTES * (known + present));
      kernel.copyBytes(all, slices, SLICE_BYTES * known);
      kernel.sliceLengths(this.values.ptr, present, this.data.ptr, all + SLICE_BYTES * known);
      const united = numbered(space, all, known + present, 0);
      [count, slices] = [united.count, united.entries];
      const narrowing = resizing(4, this.route.held, false);
      const codes = united.codes + 4 * known;
      this.store(narrowing, codes, present, this.values.refill(this.route.held * present));
    }
    const lengths = space.take(4 * count);
    const size = kernel.measureSlices(slices, count, lengths);
    const data = space.bytes(size);
    kernel.joinSlices(slices, count, 0, data.byteOffset);
    const { id, offsetWidth } = this.route.dictionary;
    const main = space.offsets(lengths, count, offsetWidth);
    target.dictionary(id, { length: count, nulls: 0, main, data });
  }

  private add(page: Page, values: Region, skip: number, count: number): void {
    const { route, decoder, task } = this;
    const { kernel } = task.space;
    const entries = this.share.dictionary?.entries ?? 0;
    const out = this.values.extend((this.isString ? 4 : route.held) * count);
    if (this.keepsCodes && route.held <= 4)
      return decoder.codes(values, skip, count, entries, route.held, out);
    let plain;
    if (page.isIndexed) {
      plain = this.spare.refill((SLICE_BYTES + 4) * count);
      const indices = plain + SLICE_BYTES * count;
      decoder.codes(values, skip, count, entries, 4, indices);
      if (this.keepsCodes) return this.store(resizing(4, route.held, false), indices, count, out);
      const dictionary = this.loadDictionary();
      if (!this.isString) return kernel.pickFixed(dictionary, route.held, indices, count, out);
      kernel.pickFixed(dictionary, SLICE_BYTES, indices, count, plain);
    } else plain = decoder.decode(page.encoding, values, skip, count);
    if (!this.isString) return this.hold(plain, count, out);
    const bytes = kernel.measureSlices(plain, count, out);
    if (page.encoding !== ENCODING.deltaBytes) task.charge(bytes);
    if (page.isIndexed) task.repeated += bytes;
    kernel.joinSlices(plain, count, 0, this.data.extend(bytes));
  }

  /** Gives its entries as the batch holds values, or else as slices. */
  private loadDictionary(): Ptr {
    const { task, route, share } = this;
    if (!share.dictionary) return 0;
    if (this.dictionary !== undefined) return this.dictionary;
    const page = pageAt(task.read, share.dictionary);
    const pages = new PageReader(task.space, task.read, route, share.codec);
    const isPlain = page.encoding === ENCODING.plain || page.encoding === ENCODING.plainDictionary;
    if (!isPlain) throw pages.fault("is a dictionary in an unknown encoding");
    const { values } = pages.open(page);
    const plain = new ValueDecoder(pages, task.charge).decode(
      ENCODING.plain,
      values,
      0,
      page.values,
    );
    const isHeld = this.isString || this.keepsCodes || (!route.conversion && route.width > 0);
    this.dictionary = isHeld ? plain : task.space.take(route.held * page.values);
    if (!isHeld) this.hold(plain, page.values, this.dictionary);
    return this.dictionary;
  }

  private hold(plain: Ptr, count: number, out: Ptr): void {
    const { space } = this.task;
    const { type, held, conversion } = this.route;
    if (type !== TYPE.bytes) return this.store(conversion, plain, count, out);
    // These are decimals, of which each has a width of its own.
    for (let at = 0; at < count; at++, plain += SLICE_BYTES) {
      const width = space.wasm.u32(plain + 4);
      if (width === 0) space.wasm.bytes(out + at * held, held).fill(0);
      else this.store(resizing(-width, held, true), space.wasm.u32(plain), 1, out + at * held);
    }
  }

  private store(conversion: Conversion | undefined, values: Ptr, count: number, out: Ptr): void {
    const { space } = this.task;
    if (!conversion) return space.kernel.copyBytes(out, values, this.route.held * count);
    if (convert(space, conversion, values, count, out) === 0) return;
    if (conversion.name === "scaleIntegers") throw noUnitFor(this.route.name, true);
    throw malformed(say`Column ${columnNamed(this.route.name)} has a value beyond the range of its
      type. {hint}Write it with a wider one.`);
  }
}
