import { OVERREAD } from "../workers/layout.js";
import { SPANS_AHEAD, SPAN_BYTES, SPAN_LENGTH, SPAN_START } from "./layout.js";
import { type WasmMemory, type Ptr, alignUp } from "../workers/wasm-memory.js";
import { beginBatch, headerSize, setBuffer } from "./batch.js";

/** Thrown when rows do not fit their slot, their offsets or their index type. Fewer rows may. */
export class Overflow extends Error {}

/** Bytes that a slot keeps free, for padding and for loops that copy whole vectors. */
export const SLOT_MARGIN = 2 * OVERREAD + 8;

/** A list of spans in memory, covering `length` values. `singles`: each span is one value. */
export interface Spans {
  ptr: Ptr;
  end: Ptr;
  length: number;
  singles: boolean;
  /** Set if only some of the values are wanted. `order` has a u32 for each: its place among all. */
  picks?: { order: Ptr; rows: number };
}

/** The memory of one gather task. Batches grow from its start, and scratch from its end. */
export class Slot {
  /** The batch that is being written. */
  batch: Ptr = 0;

  constructor(
    readonly wasm: WasmMemory,
    public top: Ptr,
    public scratchTop: Ptr,
  ) {}

  get room(): number {
    return Math.max(0, this.scratchTop - this.top - SLOT_MARGIN + 1);
  }

  beginBatch(nodeCount: number, rows: number): Ptr {
    this.batch = this.reserve(headerSize(nodeCount));
    beginBatch(this.wasm, this.batch, nodeCount, rows);
    this.advance(headerSize(nodeCount));
    return this.batch;
  }

  /** Where `bytes` may be written next. They become part of the batch through `commit`. */
  reserve(bytes: number): Ptr {
    if (bytes >= this.room) throw new Overflow();
    return this.top;
  }

  /** Zeroes the padding after the bytes just written, so that no stale byte is ever sent. */
  advance(bytes: number): void {
    this.wasm.setInt(this.top + bytes, 8, 0);
    this.top += alignUp(bytes, 8);
  }

  commit(node: number, field: number, bytes: number): void {
    setBuffer(this.wasm, this.batch, node, field, this.top, bytes);
    this.advance(bytes);
  }

  scratch(bytes: number): Ptr {
    this.reserve(bytes);
    this.scratchTop -= alignUp(bytes, 8);
    return this.scratchTop;
  }

  /** Room for `count` spans. */
  spans(count: number, length: number, singles: boolean): Spans {
    const ptr = this.scratch(count * SPAN_BYTES + 4 * SPANS_AHEAD);
    return { ptr, end: ptr + count * SPAN_BYTES, length, singles };
  }

  /** Spans from a flat list of (batch, start, length). */
  spansFrom(triples: number[]): Spans {
    const spans = this.spans(triples.length / 3, 0, false);
    this.wasm.u32s(spans.ptr, triples.length).set(triples);
    for (let at = 2; at < triples.length; at += 3) spans.length += triples[at];
    return spans;
  }

  forEachSpan(
    { ptr, end }: Spans,
    visit: (batch: Ptr, start: number, length: number) => void,
  ): void {
    const { wasm } = this;
    for (let span = ptr; span < end; span += SPAN_BYTES) {
      visit(wasm.u32(span), wasm.u32(span + SPAN_START), wasm.u32(span + SPAN_LENGTH));
    }
  }
}
