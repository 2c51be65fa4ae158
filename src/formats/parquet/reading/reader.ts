// Reads the rows of Parquet files. The workers plan and decode the splits, and the batches take their
// places in the order of the rows.

import type { Place } from "../../../io/byte-source.js";
import { MiB } from "../../../spec/limits.js";
import { beginBatch, headerSize } from "../../../table/batch.js";
import { type Constant, constantsSize, writeConstants } from "../../../table/constants.js";
import { ROWS } from "../../../table/shapes.js";
import { sum } from "../../../workers/numbers.js";
import { awaitedLater } from "../../../workers/ordered-task-queue.js";
import { type Region, partOf } from "../../../workers/region.js";
import { type Range, cut } from "../../../workers/scheduling.js";
import { alignUp } from "../../../workers/wasm-memory.js";
import { inPart, noteFile } from "../../parts.js";
import type { BatchSink, Reservation } from "../../reader.js";
import type { TaskContext } from "../../task-context.js";
import { type Buffers, sizeOfBuffers, storeNode } from "../../buffers.js";
import type { RowGroup } from "../metadata/row-groups.js";
import { type Sizes, sizesFor } from "../sizes.js";
import { TaskBudget } from "../task-budget.js";
import { type Staged, fillPart, stagePart, tooLargeToDecode } from "./decode.js";
import type { LeafFit } from "./join.js";
import type { Units } from "./routes.js";
import { type Part, type Split, planSplits } from "./splits.js";

/** One task plans the splits of row groups up to so many bytes, or so many bytes of their descriptions. */
const [PLANNED_BYTES, PLANNED_FOOTER_BYTES] = [16 * MiB, MiB / 4];
/** Rows that were too large together are tried again in up to so many splits. */
const MOST_RETRIES = 256;
/** Enough that bitmaps and padding have their true share of a row. */
const SAMPLE_ROWS = 1024;

export interface File {
  /** Its name, if it is one of several. */
  label: string | undefined;
  place: Place;
  tree: Uint8Array;
  groups: RowGroup[];
  /** Present if its columns are not the table's. */
  fit?: LeafFit;
  constants: Constant[];
}

function* groupsForTasks({ groups }: File): Generator<RowGroup[]> {
  let [from, bytes] = [0, 0];
  for (const [at, group] of groups.entries()) {
    bytes += group.compressedBytes;
    const isFull = bytes >= PLANNED_BYTES || group.to - groups[from].from >= PLANNED_FOOTER_BYTES;
    if (!isFull && at + 1 < groups.length) continue;
    yield groups.slice(from, at + 1);
    [from, bytes] = [at + 1, 0];
  }
}

/** The room that a part takes in its batch: what was staged, and for each sized leaf its bitmaps and values. */
function roomFor({ leaves }: Part, { nodes }: Staged, rows: number): number {
  const sized = leaves.map(({ route, isSized }) => {
    const bits =
      route.steps.at(-1)?.layout.kind === "bits" ? 1 : 8 * (route.widening?.to.width ?? route.held);
    return isSized ? route.steps.length * alignUp(rows / 8, 8) + alignUp((rows * bits) / 8, 8) : 0;
  });
  return sum(sized) + sum([...nodes.values()].map(sizeOfBuffers));
}

export class ParquetReader {
  private readonly sizes: Sizes;
  private readonly filling: TaskBudget;
  /** That of the last batch. */
  private file: File | undefined;

  /** `counted` is what the meter has been told of in advance. */
  constructor(
    private readonly context: TaskContext,
    private readonly sink: BatchSink,
    private readonly units: Map<number, Units>,
    private counted: number,
  ) {
    this.sizes = sizesFor(context.budget);
    this.filling = new TaskBudget(context, this.sizes.underWay / 2);
  }

  async read(files: File[]): Promise<void> {
    const { context, sizes, units } = this;
    const staging = new TaskBudget(context, sizes.underWay / 2);
    for (const file of files) {
      const { label, place, tree, fit, constants } = file;
      const constantBytes =
        constantsSize(this.sink.shapes[ROWS], constants, SAMPLE_ROWS) / SAMPLE_ROWS;
      for (const groups of groupsForTasks(file)) {
        const job = { place, tree, groups, sizes, units, fit, constantBytes };
        for (const split of await inPart(label, () => context.tasks.run(planSplits, job))) {
          const cost = sum(split.parts.map(({ stagedBytes }) => 3 * stagedBytes));
          const add = (staged: Staged[]): Promise<void> => this.add(file, split, staged);
          await staging.start(cost, () => this.stage(file, split), add);
        }
        if ("path" in place)
          context.meter.read += sum(groups.map(({ compressedBytes }) => compressedBytes));
      }
    }
    await staging.end();
    await this.filling.end();
  }

  private stage({ label, place }: File, { from, to, parts }: Split): Promise<Staged[]> {
    const { context, sizes } = this;
    const staging = parts.map(async (part): Promise<Staged> => {
      const hasWork = part.leaves.some(
        ({ route, isSized }) => !isSized || (route.dictionary && from === 0),
      );
      if (!hasWork) return { nodes: new Map(), dictionaries: new Map(), repeated: 0, moved: [] };
      return context.tasks.run(stagePart, { place, part, rows: { from, to }, sizes });
    });
    return inPart(label, () => Promise.all(staging));
  }

  private async add(file: File, split: Split, staged: Staged[]): Promise<void> {
    const { context, sink, sizes } = this;
    if (file !== this.file) noteFile(sink, file.label);
    this.file = file;
    const excess = staged.find((own) => own.excess)?.excess;
    if (excess) return this.addInPieces(file, split, excess);
    for (const { dictionaries } of staged)
      for (const [id, buffers] of dictionaries) await this.addDictionary(id, buffers);

    const rows: Range = { from: split.from, to: split.to };
    const count = rows.to - rows.from;
    const rooms = split.parts.map((part, at) => roomFor(part, staged[at], count));
    const { constants } = file;
    const constantBytes = constantsSize(sink.shapes[ROWS], constants, count);
    const bytes = sum(rooms) + constantBytes;
    this.count(bytes, constantBytes + sum(staged.map(({ repeated }) => repeated)));
    const lengths = new Map(staged.flatMap(({ nodes }) => [...nodes]));
    const lengthOf = (node: number): number => lengths.get(node)?.length ?? count;
    const { batch, room } = await this.place(ROWS, { bytes, rows: count, lengthOf });
    const fills: Promise<void>[] = [];
    const startAll = async (): Promise<void> => {
      for (const [at, part] of split.parts.entries()) {
        const { nodes } = staged[at];
        const moved = [...nodes.values()].flatMap(({ validity, main, data }) =>
          [validity, main, data].flatMap((bytes) => (bytes ? (bytes.buffer as ArrayBuffer) : [])),
        );
        const own = partOf(room, sum(rooms.slice(0, at)), rooms[at]);
        const job = {
          place: file.place,
          part,
          rows,
          sizes,
          nodes,
          moved,
          batch: batch.ptr,
          room: own,
        };
        await this.filling.start(part.stagedBytes + part.workBytes, () => {
          fills.push(awaitedLater(inPart(file.label, () => context.tasks.run(fillPart, job))));
          return fills[at];
        });
      }
      const rest = { batch: batch.ptr, room: partOf(room, sum(rooms)), constants };
      if (constants.length > 0) fills.push(context.tasks.run(writeConstants, rest));
    };
    // The sink completes the header before any task starts, and may wait for them.
    const started = Promise.resolve().then(startAll);
    const filled = started.then(() => Promise.all(fills)).then(() => undefined);
    await Promise.all([sink.addBatch(batch, filled), started]);
  }

  private async addInPieces(
    file: File,
    split: Split,
    { times, name }: NonNullable<Staged["excess"]>,
  ): Promise<void> {
    const rows = split.to - split.from;
    if (rows === 1) throw tooLargeToDecode(name, this.sizes);
    for (const { from, to } of cut(rows, Math.ceil(rows / Math.min(2 * times, MOST_RETRIES)))) {
      const piece = { ...split, from: split.from + from, to: split.from + to };
      await this.add(file, piece, await this.stage(file, piece));
    }
  }

  private async addDictionary(id: number, buffers: Buffers): Promise<void> {
    const reservation = { bytes: sizeOfBuffers(buffers), rows: buffers.length, lengthOf: () => 0 };
    const { batch, room } = await this.place(id + 1, reservation);
    storeNode(this.context.wasm, batch.ptr, 0, buffers, room);
    await this.sink.addDictionary(id, batch, false);
  }

  /** Begins a batch with so many `bytes` of room after its header. */
  private async place(
    shape: number,
    reservation: Reservation,
  ): Promise<{ batch: Region; room: Region }> {
    const { nodeCount } = this.sink.shapes[shape];
    const header = headerSize(nodeCount);
    const batch = await this.sink.place({ ...reservation, bytes: header + reservation.bytes });
    beginBatch(this.context.wasm, batch.ptr, nodeCount, reservation.rows);
    return { batch, room: partOf(batch, header) };
  }

  private count(bytes: number, repeated: number): void {
    const fresh = Math.max(0, bytes - repeated);
    this.context.meter.addRepeated(repeated);
    this.context.meter.add(Math.max(0, fresh - this.counted));
    this.counted = Math.max(0, this.counted - fresh);
  }
}
