// Sorts batches that are in memory, as one sort key for each row.

import { addSteps } from "../../sort/worker-scratch.js";
import type { Trace } from "../../sort/trace.js";
import { batchBytes, batchRows, headerSize } from "../../table/batch.js";
import { deriveKeys } from "../../table/derived/derive.js";
import { type Deriving, type KeyMemory, termsFor } from "../../table/derived/deriving.js";
import { MAPPED_GROWTH } from "../../table/derived/slices.js";
import { tableSize, writeTable } from "../../table/directory.js";
import type { Grouped } from "../../table/gather-grouped.js";
import { canGroup, segmentRows } from "../../table/group.js";
import { BATCH_VACATED } from "../../table/layout.js";
import { GroupSort, groupSortSize } from "../../table/per-group.js";
import { ROWS } from "../../table/shapes.js";
import { TableSort, countOrdered, decidingTerms } from "../../table/table-sort.js";
import { type Term, type Terms, termsOf } from "../../table/terms.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { Pacer } from "../../workers/pacer.js";
import { type Region, partOf } from "../../workers/region.js";
import { Progress } from "../../workers/scheduling.js";
import { DERIVING_BYTES, type Workload } from "../memory/estimates.js";
import { keyMemory, takeScratch } from "../memory/scratch.js";
import type { SortedRows } from "../external-sorter.js";
import { DictionaryOrder } from "./dictionary-order.js";
import { Gatherer, type SortingRows } from "./gatherer.js";
import type { TableJob } from "./table-job.js";

/** Rows in memory, with what their keys will take beside the sort keys. */
export interface Held {
  rows: number;
  bytes: number;
  keyBytes: number;
}

/** The most rows that are wanted: of all, and of each group. */
export interface Limits {
  limit: number;
  groupLimit: number;
}

export const ALL_ROWS: Limits = { limit: Infinity, groupLimit: Infinity };

/** `starts` is there if the rows are in groups. See GroupSort. */
export type Sorting = SortingRows & { starts?: Ptr };

/** `shared` is the size of the shared strings, if the rows are gathered for the result. */
export function tableWorkload(table: TableJob, held: Held, shared = 0): Workload {
  const { dictionaries, sample } = table;
  const sampled = sample?.batches.length ? sample : { rows: [], keyBytes: 0 };
  const rows = Math.max(Math.ceil(held.rows) + sampled.rows.length, dictionaries.mostEntries);
  const keyBytes = Math.max(held.keyBytes + sampled.keyBytes, dictionaries.keyBytes);
  // The items of lists are ranked on the same scratch areas, with a sort key for each.
  const keys = Math.max(rows, Math.ceil(keyBytes / 8));
  return {
    keys,
    bytes: held.bytes + 8 * keys,
    threads: table.resources.tasks.threads,
    tuning: table.resources.tasks.tuning,
    model: table.options.model,
    overhead: { header: headerSize(table.shape.nodeCount), shared },
  };
}

/** The memory that RowSorter.sort needs beside the batches. */
export function orderSize(batches: number, rows: number): number {
  return 8 * rows + tableSize(batches);
}

/** The memory in which dictionaries are ranked and gathered, and the rows' keys are derived. */
export function keysSize(table: TableJob, keyBytes: number): number {
  const { plan, dictionaries, shared, sample } = table;
  const derives = plan.specs[ROWS].derived > 0 || dictionaries.keyBytes > 0;
  const fixed = derives ? DERIVING_BYTES + Math.ceil(MAPPED_GROWTH * shared.bytes) : 0;
  return dictionaries.overhead + keyBytes + fixed + (sample?.keyBytes ?? 0);
}

export class RowSorter {
  /** An f64: the rows kept of the group in hand, which may go on in a merge's next window. */
  private taken: Ptr = 0;
  /** By term, those who have yet to hear that it has decided the order of two rows. */
  private readonly listeners = new Map<number, () => void>();

  private constructor(
    private readonly table: TableJob,
    private readonly deriving: Deriving,
    readonly dictionaryOrder: DictionaryOrder,
    readonly terms: Terms,
    private readonly groupTerms: Term[],
    private readonly gatherer: Gatherer,
    /** All of them, which are free until a sort has made its first rows final. */
    private readonly slots: Region,
  ) {}

  /**
   * Takes its memory from above the top, and leaves `keyBytes` there. `spare` may serve for its scratch
   * areas. Under `cluster`, it has no keys while rows spill unsorted.
   */
  static async create(
    table: TableJob,
    workload: Workload,
    keyBytes: number,
    spare?: Region,
  ): Promise<RowSorter> {
    const { resources, dictionaries, plan, sample } = table;
    const { memory, tasks, job } = resources;
    const scratch = await takeScratch(memory, workload, keysSize(table, keyBytes), spare);
    const deriving: Deriving = {
      tasks,
      workers: scratch.workers,
      plan: scratch.plan,
      memory: keyMemory(memory),
      steps: job.trace.steps,
      pacer: new Pacer(),
      ranks: new Map(),
      sample,
    };
    const order = new DictionaryOrder(resources, dictionaries);
    const isEarly = sample?.stage === "unsorted";
    for (const key of isEarly ? [] : plan.dictionaryKeys) await order.rank(deriving, key);
    const keys = isEarly ? [] : plan.keys.filter((key) => !key.isBlank?.());
    const terms = await termsFor(deriving, keys);
    const groupTerms = keys.filter(({ isGroup }) => isGroup).flatMap(termsOf);
    const gatherer = new Gatherer(table, scratch, order);
    const { regions } = scratch.slots;
    const slots = { ptr: regions[0].ptr, end: regions[regions.length - 1].end };
    const sorter = new RowSorter(table, deriving, order, terms, groupTerms, gatherer, slots);
    if (plan.hasGroups) sorter.taken = (await memory.take(8)).ptr;
    keys.forEach(({ onDeciding }, at) => {
      if (onDeciding) sorter.listeners.set(keys.slice(0, at).flatMap(termsOf).length, onDeciding);
    });
    return sorter;
  }

  /** They are free for other work between `derive` and `sort`. */
  get workers(): Region {
    const { lead, count, size } = this.deriving.workers;
    return { ptr: lead, end: lead + count * size };
  }

  /** What it takes of `memory` must stay until the sort has ended. */
  derive(batches: Ptr[], memory: KeyMemory): Promise<void> {
    const { resources, plan, shape, sample } = this.table;
    // Strings that are derived a segment at a time lie end to end, and can be grouped with their rows.
    const shareOf = canGroup(shape)
      ? (batch: Ptr) => segmentRows(resources.tasks, batch, shape)
      : undefined;
    const all = sample ? [...sample.batches, ...batches] : batches;
    const needed = sample?.stage === "merging" ? plan.curve?.otherDerivations : undefined;
    return deriveKeys({ ...this.deriving, memory, shareOf }, needed ?? plan.derivations[ROWS], all);
  }

  /** Starts to sort, in orderSize bytes of `region`. Under `distinct`, ties are marked. */
  async sort(
    batches: Ptr[],
    region: Region,
    memory: KeyMemory,
    { limit, groupLimit }: Limits,
    trace?: Trace,
    grouped?: Grouped,
  ): Promise<Sorting> {
    const { resources, options, shape } = this.table;
    const { tasks, wasm, job } = resources;
    const { workers, plan } = this.deriving;
    let [rows, bytes] = [0, 0];
    for (const batch of batches) {
      rows += batchRows(wasm, batch);
      bytes +=
        batchBytes(wasm, batch) - headerSize(shape.nodeCount) - wasm.u32(batch + BATCH_VACATED);
    }
    const sortKeys = partOf(region, 0, 8 * rows);
    const table = writeTable(wasm, partOf(region, 8 * rows), batches, this.terms, options.distinct);
    const sorting = { table, sortKeys: sortKeys.ptr, from: 0, rowBytes: bytes / Math.max(1, rows) };
    const to = Math.min(rows, limit);
    if (this.table.plan.hasGroups && to > 0) {
      const area = await memory.take(groupSortSize(rows, groupLimit < Infinity));
      const groups = new GroupSort(tasks, workers, table, this.groupTerms, plan, area);
      const left = await groups.sort(sortKeys, groupLimit, trace);
      addSteps(wasm, workers, job.trace.steps);
      const progress = new Progress(() => Promise.resolve());
      return { ...sorting, to: left, progress, starts: groups.starts };
    }
    const progress = new Progress(async (advance) => {
      if (to === 0) return;
      await new TableSort(tasks, workers, table, plan).sort(
        sortKeys,
        to,
        advance,
        trace,
        grouped && this.slots,
      );
      addSteps(wasm, workers, job.trace.steps);
    });
    return { ...sorting, to, progress, grouped };
  }

  /** How many leading rows are as a sort would leave them. `region` is for the batches' directory. */
  async countOrdered(batches: Ptr[], region: Region): Promise<number> {
    const { tasks, workers } = this.deriving;
    const table = writeTable(tasks.wasm, region, batches, this.terms, this.table.options.distinct);
    return countOrdered(tasks, workers, table);
  }

  /** A batch with the keys of the last row. It lies above all that was taken before this sorter. */
  async lastRowOf(batches: Ptr[]): Promise<Region | undefined> {
    const { wasm, memory } = this.table.resources;
    const region = await memory.take(orderSize(batches.length, 1));
    const table = writeTable(wasm, partOf(region, 8), batches, this.terms, false);
    wasm.kernel.numberFrom(region.ptr, 1, BigInt(table.rows - 1));
    const progress = new Progress(() => Promise.resolve());
    const row = { table, sortKeys: region.ptr, from: 0, to: 1, progress, rowBytes: 0 };
    let batch: Region | undefined;
    for await (const [{ ptr, bytes }] of this.gatherer.blocks(row, true))
      batch = { ptr, end: ptr + bytes };
    return batch;
  }

  /** Applies `distinct`, and then the limits. */
  async select(sorting: Sorting, { limit, groupLimit }: Limits): Promise<SortedRows> {
    const { resources, options } = this.table;
    const { tasks } = resources;
    const { sortKeys, from, to, progress, starts } = sorting;
    let count = to - from;
    if (starts)
      count = await tasks.call("keepLeading", sortKeys, from, to, starts, groupLimit, this.taken);
    else if (options.distinct) {
      await progress.done;
      count = await tasks.call("dropTies", sortKeys + 8 * from, count);
    }
    // The rows on either side of those that are kept are their neighbours too.
    if (this.listeners.size > 0)
      await this.tellListeners(sorting, Math.max(0, from - 1), from + Math.min(count, limit + 1));
    const selected = { ...sorting, to: from + Math.min(count, limit) };
    return {
      rows: selected.to - from,
      blocks: () => this.gatherer.blocks(selected),
      only: (places, keysOnly) => {
        const start = sortKeys + 8 * from;
        const keys = resources.wasm.bytes(start, 8 * (selected.to - from));
        places.forEach((place, at) => keys.copyWithin(8 * at, 8 * place, 8 * place + 8));
        return this.gatherer.blocks({ ...selected, to: from + places.length }, keysOnly);
      },
      pieces: (cuts) => this.gatherer.pieces({ ...selected, cuts }),
    };
  }

  private async tellListeners(
    { table, sortKeys }: Sorting,
    from: number,
    to: number,
  ): Promise<void> {
    const { deriving, listeners } = this;
    const rows = { table, sortKeys: sortKeys + 8 * from, count: to - from };
    const heard = [...listeners.keys()];
    const terms = await decidingTerms(deriving.tasks, deriving.workers, rows, heard);
    for (const term of terms) {
      listeners.get(term)?.();
      listeners.delete(term);
    }
  }
}
