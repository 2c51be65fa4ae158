// Takes a table's batches from its reader. Each gets its room only if the sort of all the rows in
// memory would still fit above it. If not, those rows are flushed first.

import { dropsRows } from "../../formats/keys.js";
import type { BatchSink, Reservation } from "../../formats/reader.js";
import { KiB } from "../../spec/limits.js";
import { SMALL_INPUT } from "../../sort/layout.js";
import { batchRows, endBatch, firstRowOf, setFirstRow } from "../../table/batch.js";
import { ROWS, type Shape } from "../../table/shapes.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { type Region, bytesIn, sizeOf } from "../../workers/region.js";
import type { Range } from "../../workers/scheduling.js";
import { beyondSpare, cutBatchBytes, scratchSize, scratchSizes } from "../memory/estimates.js";
import type { SpillFile } from "../spill/spill-file.js";
import type { StoredBlock } from "../spill/spill.js";
import { Grouper } from "./grouper.js";
import { keysSize, orderSize, tableWorkload } from "./row-sorter.js";
import type { TableJob } from "./table-job.js";

/** Rows stay in memory if at most this share of them is left after `distinct` and the limits. */
export const KEPT_SHARE = 1 / 4;
/** A tiny upload can stand for much more. Past this, its tasks go to the workers after all. */
const INLINE_BYTES = 256 * KiB;

export class BatchBuffer implements BatchSink {
  /** The rows in memory. */
  batches: Ptr[] = [];
  rows = 0;
  /** What their keys will take beside the sort keys. */
  keyBytes = 0;
  grouper: Grouper;
  readonly shapes: Shape[];
  private readonly base: Ptr;
  /** The top of the memory after the last flush, which another would not lower. */
  private floor: Ptr;
  private flushed = false;

  /** `flush` frees the rows in memory, and ends with `restart`. */
  constructor(
    protected readonly table: TableJob,
    private readonly flush: () => Promise<void>,
    /** Beyond this, rows are flushed even if there is more memory. */
    private readonly mostBytes = table.resources.tasks.tuning.runBytes,
  ) {
    this.shapes = table.shapes;
    this.base = table.resources.memory.open().ptr;
    this.floor = this.base;
    this.grouper = new Grouper(table);
  }

  get rowsAdded(): number {
    return this.table.resources.job.rows;
  }

  get batchBytes(): number {
    const { memory } = this.table.resources;
    const usual = cutBatchBytes(memory.likelyCapacity, this.table.shape.nodeCount);
    return Math.min(usual, this.mostBytes);
  }

  /** All that the table takes at present. */
  get bytes(): number {
    return this.table.resources.memory.top - this.base;
  }

  /** The memory in which the rows that outlast a flush are collected. */
  keepingSize(rows: number, bytes: number): number {
    const { options } = this.table;
    return dropsRows(options) || options.limit <= KEPT_SHARE * rows
      ? Math.ceil(KEPT_SHARE * (bytes + 8 * rows))
      : 0;
  }

  sortingBytes(reservation: Reservation): number {
    return 8 * reservation.rows + this.table.plan.expectedCost(reservation);
  }

  async offer(reservation: Reservation): Promise<Region | undefined> {
    const batch = await this.makeRoom(reservation);
    return sizeOf(batch) === reservation.bytes ? batch : undefined;
  }

  async place(reservation: Reservation): Promise<Region> {
    const batch = await this.makeRoom(reservation);
    await this.enlarge(batch, reservation);
    return batch;
  }

  resize(batch: Region, reservation: Reservation): Promise<boolean> {
    const headroom = this.headroom(batch, reservation, this.table.plan.expectedCost(reservation));
    return this.table.resources.memory.tryResize(batch, reservation.bytes, headroom);
  }

  /** What its keys will take is only a guess, and no reason to refuse it. */
  enlarge(batch: Region, reservation: Reservation): Promise<void> {
    const headroom = this.headroom(batch, reservation, 0);
    return this.table.resources.memory.resize(batch, reservation.bytes, headroom);
  }

  async addBatch(batch: Region, filled?: Promise<void>): Promise<void> {
    const { resources, shape, checker } = this.table;
    const { wasm, job } = resources;
    this.complete(shape, batch);
    setFirstRow(wasm, batch.ptr, job.rows);
    job.rows += batchRows(wasm, batch.ptr);
    if (filled) checker.addTrusted(batch.ptr, this.holdUnfilled(batch, filled));
    else {
      this.hold(batch.ptr);
      checker.add(shape, batch.ptr);
    }
    await this.grouper.considerEarly(this.batches, this.rows, this.bytes);
  }

  async addDictionary(id: number, batch: Region, delta: boolean): Promise<void> {
    this.complete(this.shapes[id + 1], batch);
    await this.table.dictionaries.add(id, batch, delta);
  }

  async rearrange(ranges: Range[]): Promise<boolean> {
    if (this.flushed) return false;
    const { wasm, job } = this.table.resources;
    await this.settle();
    const filled = this.batches.filter((batch) => batchRows(wasm, batch) > 0);
    const startingAt = new Map(filled.map((batch) => [firstRowOf(wasm, batch), batch]));
    [this.batches, this.rows, this.keyBytes] = [[], 0, 0];
    for (const { from, to } of ranges) {
      for (let row = from; row < to;) {
        const batch = startingAt.get(row);
        if (!batch) break;
        setFirstRow(wasm, batch, this.rows);
        this.hold(batch);
        row += batchRows(wasm, batch);
      }
    }
    job.rows = this.rows;
    return true;
  }

  /** Adds rows that have been spilled. */
  async load(file: SpillFile, { offset, bytes, rows }: StoredBlock): Promise<void> {
    const batch = await this.place({ bytes, rows });
    await file.readInto(bytesIn(this.table.resources.wasm, batch), offset);
    this.hold(batch.ptr);
  }

  /** Adds a batch that is counted already. */
  hold(batch: Ptr, keyBytes = this.keyBytesOf(batch)): void {
    this.batches.push(batch);
    this.rows += batchRows(this.table.resources.wasm, batch);
    this.keyBytes += keyBytes;
    if (this.keyBytes > INLINE_BYTES) this.table.resources.tasks.inline = false;
  }

  /** Until this has resolved, no batch may be read or moved. */
  async settle(): Promise<void> {
    await this.table.checker.settle();
    await this.grouper.settle();
  }

  /** Frees all but these batches, the dictionaries and the shared strings. */
  async restart(kept: Region[]): Promise<void> {
    const { resources, dictionaries, shared } = this.table;
    const lasting = dictionaries.all.flatMap((dictionary) => dictionary.essentials());
    if (shared.region) lasting.push(shared.region);
    await resources.memory.keepOnly(this.base, [...lasting, ...kept]);
    shared.moved();
    [this.batches, this.rows, this.keyBytes, this.flushed] = [[], 0, 0, true];
    for (const { ptr } of kept) this.hold(ptr);
    this.floor = resources.memory.open().ptr;
    this.grouper = new Grouper(this.table);
  }

  private keyBytesOf(batch: Ptr): number {
    return this.table.plan.costOf(this.table.resources.wasm, ROWS, batch);
  }

  /** Until the batch is filled, its keys count as expected. */
  private holdUnfilled(batch: Region, filled: Promise<void>): Promise<void> {
    const rows = batchRows(this.table.resources.wasm, batch.ptr);
    const expected = this.table.plan.expectedCost({ bytes: sizeOf(batch), rows });
    this.hold(batch.ptr, expected);
    return filled.then(() => {
      this.keyBytes += this.keyBytesOf(batch.ptr) - expected;
    });
  }

  /** The region is empty if the room cannot be had. */
  private async makeRoom(reservation: Reservation): Promise<Region> {
    const { memory } = this.table.resources;
    const batch = memory.open();
    const mayFlush = batch.ptr !== this.floor;
    const isDue = mayFlush && this.bytes + reservation.bytes > this.mostBytes;
    if (!isDue && ((await this.resize(batch, reservation)) || !mayFlush)) return batch;
    await this.flush();
    const lowered = memory.open();
    await this.resize(lowered, reservation);
    return lowered;
  }

  /** What the sort will need above the batch, whose own keys take `ownKeyBytes`. */
  private headroom(batch: Region, reservation: Reservation, ownKeyBytes: number): number {
    const { table } = this;
    const keyBytes = this.keyBytes + ownKeyBytes;
    const [rows, bytes] = [this.rows + reservation.rows, batch.ptr + reservation.bytes - this.base];
    if (bytes > INLINE_BYTES || rows > 2 * SMALL_INPUT) table.resources.tasks.inline = false;
    const taken = this.grouper.workers ? sizeOf(this.grouper.workers) : 0;
    const workload = tableWorkload(table, { rows, bytes, keyBytes });
    const scratch = beyondSpare(scratchSize(workload), scratchSizes(workload), taken);
    return (
      orderSize(this.batches.length + 1, rows) +
      this.keepingSize(rows, bytes) +
      keysSize(table, keyBytes) +
      scratch
    );
  }

  /** Fills in what the reader cannot know. */
  private complete(shape: Shape, batch: Region): void {
    const { wasm } = this.table.resources;
    endBatch(wasm, batch.ptr, batch.end);
    this.table.dictionaries.link(shape, batch.ptr);
  }
}
