// Checks whether a table is in order. It holds a few batches at a time, compares their neighbouring
// rows by the sort's own keys, and keeps only the last row for the batches that follow.

import type { Origin } from "../../formats/reader.js";
import { SortError } from "../../spec/errors.js";
import { MiB } from "../../spec/limits.js";
import { type Text, say } from "../../spec/wording.js";
import { tableSize } from "../../table/directory.js";
import { keyMemory } from "../memory/scratch.js";
import { BatchBuffer } from "./batch-buffer.js";
import { RowSorter, tableWorkload } from "./row-sorter.js";
import type { TableJob } from "./table-job.js";

/** So many bytes of rows are worth the pause in reading, and are compared before they leave the cache. */
const HELD_BYTES = 16 * MiB;

export class OrderCheck extends BatchBuffer {
  /** Names the first row that is out of order. */
  private disorder: Text | undefined;
  /** Of the rows in memory and those that follow, if they are records of text or of several files. */
  private origins: (Origin & { firstRow: number })[] = [];
  /** Some rows have been compared and dropped. */
  private hasDropped = false;

  constructor(table: TableJob) {
    // A later dictionary may change the order of a key that is ranked by position.
    const mayChange = table.plan.dictionaryKeys.some(({ entries }) => !entries);
    const { runBytes } = table.resources.tasks.tuning;
    super(table, () => this.dropRows(), mayChange ? runBytes : Math.min(runBytes, HELD_BYTES));
  }

  /** Ends the job at the first disorder, unless the reader may yet revise its keys. Then it is returned. */
  async run(): Promise<Text | undefined> {
    await this.table.reader.readInto(this);
    await this.compare();
    return this.disorder;
  }

  noteOrigin(origin: Origin): void {
    this.origins.push({ ...origin, firstRow: this.rowsAdded });
  }

  private async dropRows(): Promise<void> {
    const sorter = await this.compare();
    const last = await sorter?.lastRowOf(this.batches);
    [this.origins, this.hasDropped] = [this.origins.slice(-1), true];
    await this.restart(last ? [last] : []);
  }

  /** Returns the sorter, if there are rows and all so far are in order. */
  private async compare(): Promise<RowSorter | undefined> {
    const { table, batches, rows, bytes, keyBytes } = this;
    const { job, memory } = table.resources;
    await this.settle();
    if (rows === 0 || this.disorder) return undefined;
    await table.shared.absorb(batches);
    const directory = await memory.take(tableSize(batches.length));
    const workload = tableWorkload(table, { rows, bytes, keyBytes });
    const sorter = await RowSorter.create(table, workload, keyBytes);
    if (this.hasDropped && sorter.dictionaryOrder.revised) {
      throw new SortError(
        "unsortable_column",
        say`An ordered dictionary changes the order of rows that have been checked.
          {hint}Unify the dictionaries, or raise {OGIVE_MEMORY}.`,
      );
    }
    await sorter.derive(batches, keyMemory(memory));
    const ordered = await sorter.countOrdered(batches, directory);
    if (ordered === rows) return sorter;

    const row = job.rows - rows + ordered;
    const origin = this.origins.findLast(({ firstRow }) => firstRow <= row);
    const name = origin?.nameOf(row - origin.firstRow) ?? `Row ${row + 1}`;
    this.disorder = say`${name} is out of order.`;
    if (table.reader.revised) return undefined;
    throw job.endAtDisorder(this.disorder);
  }
}
