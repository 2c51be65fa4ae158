// Finds the values of an arriving dictionary among the entries so far, so that only new ones are
// kept. The index is a hash table of entry numbers, followed by where each entry's bytes are.

import { randomBytes } from "node:crypto";
import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, bytesIn, partOf, sizeOf } from "../workers/region.js";
import { type BatchNode, isValid, readNode } from "./batch.js";
import type { Layout } from "./columns.js";
import { INLINE_VIEW_BYTES } from "./layout.js";
import { shapeAt } from "./shapes.js";

/** Random, so that no upload can be made to collide. The main thread hands its own to the tasks. */
export const HASH_SEED = randomBytes(8).readBigInt64LE();
/** Two cells of the table, an address and a length. */
const BYTES_PER_ENTRY = 16;
/** A value with no bytes has the address 0, and as its length its bit or 0. A null has this. */
const NULL_LENGTH = 2;

/** The size of an index for at least this many entries. */
export function indexSize(entries: number): number {
  return BYTES_PER_ENTRY * 2 ** Math.ceil(Math.log2(Math.max(4, entries)));
}

export interface Matching {
  shape: number;
  /** Absent for nested values, which are all taken as new. */
  index: Region | undefined;
  seed: bigint;
  /** Whether the index is to be built from `batches`. If not, it knows them, but not where. */
  rebuild: boolean;
  /** The last of the dictionary's batches, and the entries before them. */
  batches: Ptr[];
  skipped: number;
  incoming: Ptr;
  /** Receives a u32 for each incoming value: its entry. */
  map: Region;
  /** Receives a sort key for each incoming value that is new, naming its row. */
  sortKeys: Region;
}

export interface Matched {
  added: number;
  /** If a rebuild found equal entries: for each entry, the first with its value. */
  firsts?: Uint32Array;
}

class EntryIndex {
  private readonly cells: Uint32Array;
  private readonly values: Uint32Array;

  constructor(
    private readonly wasm: WasmMemory,
    region: Region,
    private readonly layout: Layout,
    private readonly seed: bigint,
  ) {
    const half = sizeOf(region) / 2;
    this.cells = wasm.u32s(region.ptr, half / 4);
    this.values = wasm.u32s(region.ptr + half, half / 4);
  }

  locate(entry: number, batch: Ptr, node: BatchNode, row: number): void {
    const { wasm, layout } = this;
    let [ptr, length] = [0, 0];
    if (!isValid(wasm, node, row)) length = NULL_LENGTH;
    else if (layout.kind === "bits")
      length = (wasm.view.getUint8(node.main + (row >>> 3)) >> (row & 7)) & 1;
    else if (layout.kind === "fixed")
      [ptr, length] = [node.main + row * layout.width, layout.width];
    else if (layout.kind === "bytes") {
      const start = wasm.u32(node.main + row * layout.offsetWidth);
      ptr = node.data + start;
      length = wasm.u32(node.main + (row + 1) * layout.offsetWidth) - start;
    } else if (layout.kind === "views") {
      const view = node.main + 16 * row;
      length = wasm.u32(view);
      const inline = length <= INLINE_VIEW_BYTES;
      ptr = inline
        ? view + 4
        : batch + wasm.u32(node.data + 8 * wasm.u32(view + 8)) + wasm.u32(view + 12);
    }
    if (2 * entry >= this.values.length) throw new RangeError("A dictionary overruns its index");
    this.values[2 * entry] = ptr;
    this.values[2 * entry + 1] = length;
  }

  /** The first entry with the value of `entry`, which is entered if it is that one itself. */
  firstLike(entry: number): number {
    const { cells, values } = this;
    const { kernel } = this.wasm;
    const [ptr, length] = [values[2 * entry], values[2 * entry + 1]];
    // A cell has its entry plus one, and above that the rest of its hash, which spares a cache miss.
    const mask = cells.length - 1;
    const hash = ptr && kernel.hashBytes(ptr, length, this.seed);
    for (let at = hash & mask; ; at = (at + 1) & mask) {
      if (cells[at] === 0) cells[at] = (hash & ~mask) | (entry + 1);
      if ((cells[at] ^ hash) & ~mask) continue;
      const other = (cells[at] & mask) - 1;
      if (values[2 * other + 1] !== length) continue;
      const there = values[2 * other];
      if (there === ptr || (there && ptr && kernel.equalBytes(there, ptr, length))) return other;
    }
  }
}

/** New values get the next entry numbers, in their order. All batches have been checked. */
export function matchEntries(wasm: WasmMemory, job: Matching): Matched {
  const node = readNode(wasm, job.incoming, 0);
  const map = wasm.u32s(partOf(job.map, 0, 4 * node.length).ptr, node.length);
  const sortKeys = partOf(job.sortKeys, 0, 8 * node.length).ptr;
  if (!job.index) {
    for (let row = 0; row < node.length; row++) map[row] = job.skipped + row;
    wasm.kernel.numberFrom(sortKeys, node.length, 0n);
    return { added: node.length };
  }

  const [{ layout }] = shapeAt(wasm, job.shape).columns;
  if (job.rebuild) bytesIn(wasm, job.index, 0, sizeOf(job.index) / 2).fill(0);
  const index = new EntryIndex(wasm, job.index, layout, job.seed);
  let entries = job.skipped;
  for (const batch of job.batches) {
    const known = readNode(wasm, batch, 0);
    for (let row = 0; row < known.length; row++) index.locate(entries++, batch, known, row);
  }
  let firsts: Uint32Array | undefined;
  for (let entry = 0; job.rebuild && entry < entries; entry++) {
    const first = index.firstLike(entry);
    if (first === entry) continue;
    firsts ??= new Uint32Array(entries).map((_, at) => at);
    firsts[entry] = first;
  }

  let added = 0;
  for (let row = 0; row < node.length; row++) {
    index.locate(entries + added, job.incoming, node, row);
    map[row] = index.firstLike(entries + added);
    if (map[row] === entries + added) wasm.setInt(sortKeys + 8 * added++, 8, row);
  }
  return { added, firsts };
}
