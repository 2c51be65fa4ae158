// Cuts a split out of a record batch that lies in a file, as a batch of its own. It follows
// offsets that nothing has checked yet, so every read is checked, and so is the result afterwards.

import { INLINE_VIEW_BYTES, NODE_DATA, NODE_MAIN, NODE_VALIDITY } from "./layout.js";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import type { Region } from "../workers/region.js";
import { type BatchNode, isValid, readNode, setCounts } from "./batch.js";
import { BadBatch, type Column, hasValidity, widthOf, flatten } from "./columns.js";
import { bisect } from "../workers/numbers.js";
import { type Outline, firstBuffers } from "./outline.js";
import { ROWS, shapeAt } from "./shapes.js";
import { Overflow, Slot } from "./slot.js";
import { type Extent, SpooledBody } from "./spooled-body.js";

export interface SplitJob {
  fd: number;
  outline: Outline;
  from: number;
  rows: number;
  region: Region;
  /** Those of the outline, if they are not the table's. */
  columns?: Column[];
}

interface BodyNode {
  length: number;
  /** Present only if there are nulls. */
  validity?: Extent;
  /** The buffers after the validity bitmap. */
  buffers: Extent[];
}

/** Ranges of a node's values, each a start and a length. */
type Ranges = [number, number][];

/** Appends a range, or lengthens the last if it goes on from there. */
function append(ranges: Ranges, start: number, length: number): void {
  const last = ranges.at(-1);
  if (last && last[0] + last[1] === start && length >= 0) last[1] += length;
  else if (length !== 0) ranges.push([start, length]);
}

function totalOf(ranges: Ranges): number {
  return ranges.reduce((sum, [, length]) => sum + length, 0);
}

function forEachLongView(
  wasm: WasmMemory,
  node: BatchNode,
  visit: (view: Ptr, length: number, buffer: number) => void,
): void {
  for (let i = 0, view = node.main; i < node.length; i++, view += 16) {
    const length = wasm.u32(view);
    if (length > INLINE_VIEW_BYTES && isValid(wasm, node, i))
      visit(view, length, wasm.u32(view + 8));
  }
}

/** Gives views their strings. A buffer that the views name more than once over is copied whole, so its bytes stay shared. */
function copyViewData(slot: Slot, file: SpooledBody, node: number, buffers: Extent[]): void {
  const { wasm } = slot;
  const views = readNode(wasm, slot.batch, node);
  const named = new Map<number, number>();
  forEachLongView(wasm, views, (_, length, buffer) => {
    if (!(length <= buffers[buffer]?.length)) throw new BadBatch("a view is out of range");
    named.set(buffer, (named.get(buffer) ?? 0) + length);
  });
  const whole = [...named].filter(([buffer, bytes]) => bytes > buffers[buffer].length);
  const numbers = new Map(whole.map(([buffer], at) => [buffer, at + 1]));

  const list = slot.reserve(8 * (whole.length + 1));
  slot.commit(node, NODE_DATA, 8 * (whole.length + 1));
  const finish = (number: number, bytes: number): void => {
    wasm.setU32(list + 8 * number, slot.top - slot.batch);
    wasm.setU32(list + 8 * number + 4, bytes);
    slot.advance(bytes);
  };
  for (const [buffer, number] of numbers) {
    const { length } = buffers[buffer];
    file.read(buffers[buffer], 0, wasm.bytes(slot.reserve(length), length));
    finish(number, length);
  }

  let used = 0;
  slot.reserve(used);
  forEachLongView(wasm, views, (view, length, buffer) => {
    wasm.setU32(view + 8, numbers.get(buffer) ?? 0);
    if (numbers.has(buffer)) return;
    const target = wasm.bytes(slot.reserve(used + length) + used, length);
    file.read(buffers[buffer], wasm.u32(view + 12), target);
    wasm.setU32(view + 12, used);
    used += length;
  });
  finish(0, used);
}

class Cutter {
  private readonly wasm: WasmMemory;

  constructor(
    private readonly slot: Slot,
    private readonly file: SpooledBody,
    private readonly outline: Outline,
    private readonly firsts: number[],
  ) {
    this.wasm = slot.wasm;
  }

  column(column: Column, ranges: Ranges): void {
    const { layout, node, children } = column;
    const { length: available, validity, buffers } = this.nodeOf(column);
    if (ranges.some(([start, length]) => start < 0 || length < 0 || start + length > available)) {
      throw new BadBatch("an offset lies outside its column's values");
    }
    const length = totalOf(ranges);
    let nulls = layout.kind === "null" ? length : 0;
    if (validity) nulls = length - this.bits(node, NODE_VALIDITY, validity, ranges);
    setCounts(this.wasm, this.slot.batch, node, length, nulls);

    const [main, data] = buffers;
    const copyMain = (width: number): Ptr => this.fixed(node, NODE_MAIN, main, ranges, width);
    let inner = children.map(() => ranges);
    if (layout.kind === "bits") this.bits(node, NODE_MAIN, main, ranges);
    else if (layout.kind === "fixed") copyMain(layout.width);
    else if (layout.kind === "dictionary") copyMain(layout.indexWidth);
    else if (layout.kind === "views") {
      copyMain(16);
      copyViewData(this.slot, this.file, node, buffers.slice(1));
    } else if (layout.kind === "list")
      inner = [this.offsets(node, main, ranges, layout.offsetWidth)];
    else if (layout.kind === "runEnds") inner = this.runs(column, ranges);
    else if (layout.kind === "bytes") {
      this.fixed(node, NODE_DATA, data, this.offsets(node, main, ranges, layout.offsetWidth), 1);
    } else if (layout.kind === "fixedList") {
      inner = [ranges.map(([start, count]) => [start * layout.size, count * layout.size])];
    } else if (layout.kind === "listView") {
      const width = layout.offsetWidth;
      const offsets = copyMain(width);
      const sizes = this.fixed(node, NODE_DATA, data, ranges, width);
      const sizeAt = (i: number): number => this.wasm.int(sizes + i * width, width);
      inner = this.renumber(offsets, width, length, 1, (i) => [0, sizeAt(i)]);
    } else if (layout.kind === "union") {
      const ids = copyMain(1);
      const childAt = (i: number): number => layout.typeIds.indexOf(this.wasm.int(ids + i, 1));
      const offsets = layout.dense && this.fixed(node, NODE_DATA, data, ranges, 4);
      if (offsets) inner = this.renumber(offsets, 4, length, inner.length, (i) => [childAt(i), 1]);
    }

    const done = layout.kind === "runEnds" ? 1 : 0;
    children.slice(done).forEach((child, index) => this.column(child, inner[index]));
  }

  private nodeOf({ node, layout }: Column): BodyNode {
    const { nodes, buffers: all } = this.outline;
    const buffers: Extent[] = [];
    for (let at = this.firsts[node]; at < this.firsts[node + 1]; at++) {
      buffers.push({ offset: all[2 * at], length: all[2 * at + 1] });
    }
    const validity = hasValidity(layout) ? buffers.shift() : undefined;
    return {
      length: nodes[2 * node],
      validity: nodes[2 * node + 1] > 0 ? validity : undefined,
      buffers,
    };
  }

  private fixed(node: number, field: number, from: Extent, ranges: Ranges, width: number): Ptr {
    const bytes = totalOf(ranges) * width;
    const first = this.slot.reserve(bytes);
    let out = first;
    for (const [start, length] of ranges) {
      this.file.read(from, start * width, this.wasm.bytes(out, length * width));
      out += length * width;
    }
    this.slot.commit(node, field, bytes);
    return first;
  }

  /** Returns the number of ones. */
  private bits(node: number, field: number, from: Extent, ranges: Ranges): number {
    const total = totalOf(ranges);
    const bytes = Math.ceil(total / 8);
    const first = this.slot.reserve(bytes);
    const out = this.wasm.bytes(first, bytes).fill(0);
    let at = 0;
    for (const [start, length] of ranges) {
      const skipped = start % 8;
      const bitmap = Buffer.allocUnsafe(Math.ceil((skipped + length) / 8));
      this.file.read(from, Math.floor(start / 8), bitmap);
      for (let bit = skipped; bit < skipped + length; bit++, at++) {
        out[at >> 3] |= ((bitmap[bit >> 3] >> (bit & 7)) & 1) << (at & 7);
      }
    }
    this.slot.commit(node, field, bytes);
    return this.wasm.kernel.countOnes(first, total);
  }

  /** Writes offsets that count from zero. Returns the ranges that they cover. */
  private offsets(node: number, from: Extent, ranges: Ranges, width: number): Ranges {
    const { wasm } = this;
    const bytes = (totalOf(ranges) + 1) * width;
    let out = this.slot.reserve(bytes);
    const covered: Ranges = [];
    let total = 0;
    wasm.setInt(out, width, 0);
    for (const [start, length] of ranges.filter(([, count]) => count > 0)) {
      this.file.read(from, start * width, wasm.bytes(out, (length + 1) * width));
      const first = wasm.int(out, width);
      let previous = first;
      for (let i = 0; i <= length; i++) {
        const offset = wasm.int(out + i * width, width);
        if (offset < previous) throw new BadBatch("offsets are out of order");
        wasm.setInt(out + i * width, width, total + offset - first);
        previous = offset;
      }
      append(covered, first, previous - first);
      total += previous - first;
      out += length * width;
    }
    this.slot.commit(node, NODE_MAIN, bytes);
    return covered;
  }

  /** Makes offsets into children count from zero. `target` gives each one's child and size. */
  private renumber(
    offsets: Ptr,
    width: number,
    length: number,
    children: number,
    target: (index: number) => [number, number],
  ): Ranges[] {
    const inner = Array.from({ length: children }, (): Ranges => []);
    const totals = inner.map(() => 0);
    for (let i = 0; i < length; i++, offsets += width) {
      const [child, size] = target(i);
      if (child < 0) throw new BadBatch("a union has an unknown type id");
      append(inner[child], this.wasm.int(offsets, width), size);
      this.wasm.setInt(offsets, width, totals[child]);
      totals[child] += size;
    }
    return inner;
  }

  /** Writes the run ends. Returns the ranges of their values. */
  private runs({ children: [ends] }: Column, ranges: Ranges): Ranges[] {
    const width = widthOf(ends);
    const { length: count, buffers } = this.nodeOf(ends);
    const endOf = (run: number): number => this.file.int(buffers[0], run, width);
    if (totalOf(ranges) >= 2 ** (8 * width - 1)) throw new Overflow();
    const values: Ranges = [];
    let [total, written] = [0, 0];
    for (const [start, length] of ranges) {
      const first = bisect(0, count, (run) => endOf(run) > start);
      for (let at = start, run = first; at < start + length; run++) {
        const next = run < count ? Math.min(endOf(run), start + length) : at;
        if (next <= at) throw new BadBatch("run ends do not increase to the last row");
        total += next - at;
        at = next;
        append(values, run, 1);
        written++;
        this.wasm.setInt(this.slot.reserve(written * width) + (written - 1) * width, width, total);
      }
    }
    setCounts(this.wasm, this.slot.batch, ends.node, written, 0);
    this.slot.commit(ends.node, NODE_MAIN, written * width);
    return [values];
  }
}

/** Returns the bytes of the batch, or 0 if the rows do not fit, or what is wrong with them. */
export function cutSplit(
  wasm: WasmMemory,
  { fd, outline, from, rows, region, columns }: SplitJob,
): number | string {
  const shape = shapeAt(wasm, ROWS);
  const slot = new Slot(wasm, region.ptr, region.end);
  try {
    slot.beginBatch(shape.nodeCount, rows);
    const firsts = firstBuffers(columns ? flatten(columns) : shape.nodes, outline.viewBuffers);
    const cutter = new Cutter(slot, new SpooledBody(fd), outline, firsts);
    for (const column of columns ?? shape.columns) cutter.column(column, [[from, rows]]);
  } catch (error) {
    if (error instanceof Overflow) return 0;
    if (error instanceof BadBatch) return error.message;
    throw error;
  }
  return slot.top - region.ptr;
}
