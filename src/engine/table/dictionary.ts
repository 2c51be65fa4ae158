// One dictionary of an upload. Its entries stay in memory to the end, since a spilled row holds only
// an entry's number. The first dictionary is kept as it came. A replacement is united with it on
// arrival: its new values become entries, and a map leads from its indices to the entries.

import type { DictionarySchema } from "../../formats/arrow/schema.js";
import { type EntryMap, batchBytes, batchRows, nodePtr } from "../../table/batch.js";
import { tableSize, writeKeylessTable } from "../../table/directory.js";
import { HASH_SEED, indexSize, matchEntries } from "../../table/entry-index.js";
import { gatherRows } from "../../table/gather.js";
import { NODE_ENTRY_MAP } from "../../table/layout.js";
import type { Shape } from "../../table/shapes.js";
import { EntryOrder } from "../../table/entry-order.js";
import { type Region, bytesIn, partOf, sizeOf } from "../../workers/region.js";
import { GATHER_BYTES_PER_ROW } from "../memory/estimates.js";
import type { Resources } from "../resources.js";
import { type Checker, SMALL_DICTIONARY_BYTES } from "./checker.js";

/** Work on this many entries takes less time than the hop to a worker. */
const SMALL_ENTRIES = 1024;

export class Dictionary {
  readonly batches: Region[] = [];
  entries = 0;
  /** Of the batches. */
  bytes = 0;
  replaced = false;
  /** If the first dictionary repeats a value: for each of its entries, the first that is equal. */
  firsts: Uint32Array | undefined;
  /** The entries that are left when those repeats are taken out. */
  size = 0;
  /** For an ordered dictionary that was replaced. */
  order: EntryOrder | undefined;
  /** The current dictionary's indices lead to entries through this, once it has been replaced. */
  private map: Region | undefined;
  private count = 0;
  /** The last batch, if it is all of the current dictionary as that was sent. */
  private asSent: Region | undefined;
  /** It knows where the values of the leading `batches`, with so many `entries`, are. */
  private index: { region: Region; batches: number; entries: number } | undefined;

  constructor(
    private readonly resources: Resources,
    private readonly checker: Checker,
    readonly schema: DictionarySchema,
    readonly shape: Shape,
  ) {}

  /** What the indices of the next batch stand for. */
  get current(): EntryMap {
    return { map: this.map?.ptr ?? 0, count: this.count };
  }

  get indexBytes(): number {
    return this.index ? sizeOf(this.index.region) : 0;
  }

  get isSmall(): boolean {
    return this.entries <= SMALL_ENTRIES && this.bytes <= SMALL_DICTIONARY_BYTES;
  }

  /** What must be kept when the job spills, and may be moved. It gives up the index, to be built anew. */
  essentials(): Region[] {
    this.resources.memory.pin(-this.indexBytes);
    this.index = undefined;
    return this.map ? [...this.batches, this.map] : this.batches;
  }

  /** `batch` is the last region. */
  async add(batch: Region, delta: boolean): Promise<void> {
    const { wasm, memory } = this.resources;
    const rows = batchRows(wasm, batch.ptr);
    // The maps of dictionaries within its values are freed when the job spills.
    const usesMaps = this.shape.indices.some(({ node }) =>
      wasm.u32(nodePtr(batch.ptr, node) + NODE_ENTRY_MAP),
    );
    if (!delta && this.count > 0) {
      if (this.asSent && bytesIn(wasm, this.asSent).equals(bytesIn(wasm, batch)))
        return memory.freeFrom(batch.ptr);
      if (!this.replaced) await this.checker.settle();
      [this.replaced, this.count, this.map] = [true, 0, undefined];
    }
    let kept: Region | undefined = batch;
    if (this.replaced || usesMaps) kept = await this.unite(batch, rows, usesMaps);
    else this.checker.add(this.shape, batch.ptr);
    this.asSent = kept === batch && this.count === 0 ? batch : undefined;
    this.count += rows;
    if (!kept) return;
    this.batches.push(kept);
    this.bytes += sizeOf(kept);
    this.entries += batchRows(wasm, kept.ptr);
    this.size += batchRows(wasm, kept.ptr);
  }

  /** Extends the map by the batch. Returns a batch of its new values, if it has any. */
  private async unite(batch: Region, rows: number, usesMaps: boolean): Promise<Region | undefined> {
    const { wasm, memory, tasks } = this.resources;
    const { shape, entries } = this;
    const base = batch.ptr;
    await this.checker.check(shape, [batch.ptr], sizeOf(batch));
    const isFlat = this.replaced && shape.nodes.length === 1;
    const rebuild = isFlat && this.indexBytes < indexSize(entries + rows);
    if (rebuild)
      this.index = { region: await memory.take(indexSize(entries + rows)), batches: 0, entries: 0 };
    const map = this.replaced ? await this.extendMap(rows) : await memory.take(4 * rows);
    const sortKeys = await memory.take(8 * rows);

    const { index } = this;
    const batches = index ? this.batches.slice(index.batches).map(({ ptr }) => ptr) : [];
    const small = sizeOf(batch) <= SMALL_DICTIONARY_BYTES && rows <= SMALL_ENTRIES;
    const job = {
      shape: shape.id,
      index: index?.region,
      seed: HASH_SEED,
      rebuild,
      batches,
      skipped: index?.entries ?? entries,
    };
    const unplaced = entries - job.skipped;
    const matching = { ...job, incoming: batch.ptr, map, sortKeys };
    const isLight = small && (this.isSmall || (!rebuild && unplaced <= SMALL_ENTRIES));
    const { added, firsts } = await tasks.run(matchEntries, matching, isLight);
    if (index) Object.assign(index, { batches: this.batches.length, entries });
    if (firsts && !this.firsts) {
      this.firsts = firsts;
      this.size = firsts.reduce((count, first, entry) => count + Number(first === entry), 0);
    }
    if (isFlat && this.schema.ordered) this.extendOrder(wasm.u32s(map.ptr, rows), entries + added);

    let kept: Region | undefined = added > 0 ? batch : undefined;
    if (kept && (added < rows || usesMaps)) kept = await this.gather(batch, sortKeys, added, small);
    const lasting = [kept, this.map, index?.region].filter((region) => region !== undefined);
    await memory.keepOnly(base, lasting);
    return kept;
  }

  /** Room for `rows` more indices. Earlier batches go on using the map that they were given. */
  private async extendMap(rows: number): Promise<Region> {
    const { wasm, memory } = this.resources;
    const used = 4 * this.count;
    if (!this.map || sizeOf(this.map) < used + 4 * rows) {
      const larger = await memory.take(2 * used + 4 * rows);
      if (this.map) wasm.kernel.copyBytes(larger.ptr, this.map.ptr, used);
      this.map = larger;
    }
    return partOf(this.map, used, 4 * rows);
  }

  private extendOrder(values: Uint32Array, limit: number): void {
    if (!this.order) {
      this.order = new EntryOrder();
      const known = this.firsts ?? new Uint32Array(this.entries).map((_, entry) => entry);
      this.order.add(known, limit, false);
    }
    this.order.add(values, limit, this.count > 0);
  }

  /** Copies the rows that `sortKeys` name into a batch of their own. */
  private async gather(
    batch: Region,
    sortKeys: Region,
    rows: number,
    small: boolean,
  ): Promise<Region> {
    const { wasm, memory, tasks } = this.resources;
    const table = writeKeylessTable(wasm, await memory.take(tableSize(1)), [batch.ptr]);
    const plan = {
      shape: this.shape.id,
      contents: "rows",
      table,
      sortKeys: sortKeys.ptr,
      batchBytes: Infinity,
    } as const;
    const slot = memory.open();
    const likely = sizeOf(batch) + GATHER_BYTES_PER_ROW * rows + SMALL_DICTIONARY_BYTES;
    for (let bytes = likely; ; bytes *= 2) {
      await memory.resize(slot, bytes);
      const isLight = small && bytes < 8 * SMALL_DICTIONARY_BYTES;
      const { batches } = await tasks.run(gatherRows, { plan, from: 0, to: rows, slot }, isLight);
      if (batches.length > 0) return partOf(slot, 0, batchBytes(wasm, slot.ptr));
    }
  }
}
