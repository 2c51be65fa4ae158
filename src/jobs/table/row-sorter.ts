// Sorts batches that are in memory, as one word for each row.

import { addSteps } from "../../sort/lanes.js";
import type { Trace } from "../../sort/trace.js";
import { batchBytes, batchRows, headerSize } from "../../table/batch.js";
import { type Terms, tableSize, termsSize, writeTable, writeTerms } from "../../table/directory.js";
import { BATCH_VACATED } from "../../table/layout.js";
import { TableSort } from "../../table/table-sort.js";
import type { Ptr } from "../../workers/heap.js";
import { type Region, partOf } from "../../workers/region.js";
import { Progress } from "../../workers/scheduling.js";
import type { Workload } from "../memory/estimates.js";
import { type Scratch, takeScratch } from "../memory/scratch.js";
import type { Sorted } from "../store.js";
import { DictionaryOrder } from "./dictionary-order.js";
import { Gatherer, type SortingRows } from "./gatherer.js";
import type { TableJob } from "./table-job.js";

/** `shared` is the size of the shared strings, if the rows are gathered for the result. */
export function tableWorkload(table: TableJob, rows: number, bytes: number, shared = 0): Workload {
  const keys = Math.max(Math.ceil(rows), table.dictionaries.mostEntries);
  return {
    keys,
    bytes: bytes + 8 * keys,
    threads: table.resources.tasks.threads,
    model: table.options.model,
    overhead: { header: headerSize(table.shape.nodeCount), shared },
  };
}

/** The memory that RowSorter.sort needs beside the batches. */
export function orderSize(batches: number, rows: number): number {
  return 8 * rows + tableSize(batches);
}

export class RowSorter {
  private constructor(
    private readonly table: TableJob,
    private readonly scratch: Scratch,
    readonly dictionaryOrder: DictionaryOrder,
    readonly terms: Terms,
    private readonly gatherer: Gatherer,
  ) {}

  /** Takes its memory from above the top. `spare` may serve for its lanes. */
  static async create(table: TableJob, workload: Workload, spare?: Region): Promise<RowSorter> {
    const { resources, dictionaries } = table;
    const scratch = await takeScratch(resources.memory, workload, dictionaries.overhead, spare);
    const order = new DictionaryOrder(resources, scratch, dictionaries);
    const keys = [];
    for (const key of table.keys) if (!key.isBlank?.()) keys.push(await order.ready(key));
    const terms = writeTerms(resources.heap, await resources.take(termsSize(keys.length)), keys);
    return new RowSorter(table, scratch, order, terms, new Gatherer(table, scratch.slots, order));
  }

  /** They are free for other work until `sort`. */
  get lanes(): Region {
    const { lead, count, size } = this.scratch.lanes;
    return { ptr: lead, end: lead + count * size };
  }

  /** Starts to sort, in orderSize bytes of `region`. Under `distinct`, ties are marked. */
  sort(batches: Ptr[], region: Region, limit: number, trace?: Trace): SortingRows {
    const { resources, options, shape } = this.table;
    const { tasks, heap, job } = resources;
    const { lanes, plan } = this.scratch;
    let [rows, bytes] = [0, 0];
    for (const batch of batches) {
      rows += batchRows(heap, batch);
      bytes +=
        batchBytes(heap, batch) - headerSize(shape.nodeCount) - heap.u32(batch + BATCH_VACATED);
    }
    const words = partOf(region, 0, 8 * rows);
    const table = writeTable(heap, partOf(region, 8 * rows), batches, this.terms, options.distinct);
    const to = Math.min(rows, limit);
    const progress = new Progress(async (advance) => {
      if (to === 0) return;
      await new TableSort(tasks, lanes, table, plan).sort(words, to, advance, trace);
      addSteps(heap, lanes, job.trace.steps);
    });
    return { table, words: words.ptr, progress, from: 0, to, rowBytes: bytes / Math.max(1, rows) };
  }

  /** Applies `distinct`, and then keeps at most `limit` rows. */
  async select(sorting: SortingRows, limit: number): Promise<Sorted> {
    const { resources, options } = this.table;
    const { words, from, progress } = sorting;
    let count = sorting.to - from;
    if (options.distinct) {
      await progress.done;
      count = await resources.tasks.call("dropTies", words + 8 * from, count);
    }
    const selected = { ...sorting, to: from + Math.min(count, limit) };
    return {
      rows: selected.to - from,
      blocks: () => this.gatherer.blocks(selected),
      pieces: (cuts) => this.gatherer.pieces({ ...selected, cuts }),
    };
  }
}
