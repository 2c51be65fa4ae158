// Takes the batches of a file whose columns are not the table's. Each is loaded as it is, with a header
// that has room for the table's nodes. Its nodes then go to their places, and what it lacks follows it.

import { invalidOption } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import {
  batchRows,
  clearNodes,
  headerSize,
  isValid,
  nodePtr,
  readNode,
  setBuffer,
} from "../../table/batch.js";
import { type Column, MAX_LENGTH, flatten } from "../../table/columns.js";
import { type Constant, constantsSize, writeConstants } from "../../table/constants.js";
import { NODE_BYTES, NODE_MAIN } from "../../table/layout.js";
import { ROWS } from "../../table/shapes.js";
import { sum } from "../../workers/numbers.js";
import { type Region, bytesIn, partOf, sizeOf } from "../../workers/region.js";
import { type Ptr, type WasmMemory, alignUp } from "../../workers/wasm-memory.js";
import type { BatchSink, Reservation } from "../reader.js";
import type { TaskContext } from "../task-context.js";
import { type Widening, widen } from "./numbers.js";
import { type Schema, leafColumns } from "./schema.js";
import type { Fit } from "./union.js";

/** Filling this much takes less time than the hop to a worker. */
const SMALL_BYTES = 2 ** 15;

interface Fitting {
  batch: Ptr;
  room: Region;
  /** For each of the file's nodes, the table's, or -1. */
  nodes: number[];
  /** By the file's nodes. */
  widenings: Map<number, Widening>;
  constants: Constant[];
}

/** Each of the file's nodes that the table takes, with the table's. */
function pairsOf(own: Schema, table: Schema, { places }: Fit): [Column, Column][] {
  return own.columns.flatMap((column, at) => {
    const ours = places[at] < 0 ? [] : flatten([table.columns[places[at]]]);
    return flatten([column])
      .slice(0, ours.length)
      .map((node, index): [Column, Column] => [node, ours[index]]);
  });
}

/** For each of the file's dictionaries, the table's. Throws unless the same columns share them in both. */
export function dictionariesOf(own: Schema, table: Schema, fit: Fit): number[] {
  const [ours, theirs] = [[] as number[], [] as number[]];
  const match = ([{ layout: a }, { layout: b }]: [Column, Column]): void => {
    if (a.kind !== "dictionary" || b.kind !== "dictionary") return;
    if ((ours[a.id] ?? b.id) !== b.id || (theirs[b.id] ?? a.id) !== a.id)
      throw invalidOption(say`Its columns share dictionaries otherwise than the first file's.
        {hint}Write the files alike.`);
    [ours[a.id], theirs[b.id]] = [b.id, a.id];
    const values = flatten([table.dictionaries[b.id].values]);
    flatten([own.dictionaries[a.id].values]).forEach((node, at) => match([node, values[at]]));
  };
  pairsOf(own, table, fit).forEach(match);
  return ours;
}

/** A buffer that is too short stays so, and fails the batch's check. */
function countOf(wasm: WasmMemory, batch: Ptr, node: number, { from }: Widening): number {
  const { length, mainBytes } = readNode(wasm, batch, node);
  return Math.min(length, Math.floor(mainBytes / from.width));
}

export function fitBatch(
  wasm: WasmMemory,
  { batch, room, nodes, widenings, constants }: Fitting,
): void {
  let used = 0;
  for (const [node, widening] of widenings) {
    const own = readNode(wasm, batch, node);
    const out = bytesIn(wasm, room, used, countOf(wasm, batch, node, widening) * widening.to.width);
    widen(widening, wasm.bytes(own.main, own.mainBytes), out, (index) => isValid(wasm, own, index));
    setBuffer(wasm, batch, node, NODE_MAIN, out.byteOffset, out.length);
    used += alignUp(out.length, 8);
  }
  const header = Buffer.from(wasm.bytes(batch, headerSize(nodes.length)));
  clearNodes(wasm, batch, 0, nodes.length);
  nodes.forEach((ours, at) => {
    if (ours >= 0) header.copy(wasm.bytes(nodePtr(batch, ours), NODE_BYTES), 0, headerSize(at));
  });
  writeConstants(wasm, { batch, room: partOf(room, used), constants });
}

/** `sink` is the table's. The one that is returned takes the file's batches and dictionaries. */
export function fitted(
  sink: BatchSink,
  { wasm, tasks, meter }: TaskContext,
  { own, table, fit, constants }: { own: Schema; table: Schema; fit: Fit; constants: Constant[] },
): BatchSink {
  const shape = { ...sink.shapes[ROWS], columns: own.columns, nodes: flatten(own.columns) };
  const [ids, leaves] = [dictionariesOf(own, table, fit), leafColumns(own, own.columns)];
  const nodes = shape.nodes.map(() => -1);
  const theirs = new Map<number, number>();
  for (const [{ node }, ours] of pairsOf(own, table, fit)) {
    nodes[node] = ours.node;
    theirs.set(ours.node, node);
  }
  const widenings = new Map(
    [...fit.widenings].map(([leaf, widening]) => [leaves[leaf].node, widening]),
  );
  const extraOf = (rows: number, lengthOf?: (node: number, widening: Widening) => number): number =>
    constantsSize(sink.shapes[ROWS], constants, rows) +
    sum(
      [...widenings].map(([node, each]) =>
        alignUp((lengthOf?.(node, each) ?? rows) * each.to.width, 8),
      ),
    );
  /** With the table's nodes, and perhaps with room for what the file lacks. */
  const ours = ({ bytes, rows, lengthOf }: Reservation, isWhole = false): Reservation => ({
    bytes: isWhole ? alignUp(bytes, 8) + extraOf(rows, lengthOf) : bytes,
    rows,
    lengthOf: lengthOf && ((node) => (theirs.has(node) ? lengthOf(theirs.get(node) ?? 0) : rows)),
  });
  // The room for all is asked for, so that the job spills in time, and then left free.
  const shrunk = async (batch: Region, reservation: Reservation): Promise<Region> => {
    await sink.resize(batch, ours(reservation));
    return batch;
  };

  return {
    shapes: [shape, ...ids.map((id) => sink.shapes[id + 1])],
    get rowsAdded() {
      return sink.rowsAdded;
    },
    get batchBytes() {
      return sink.batchBytes;
    },
    sortingBytes: (asked) => sink.sortingBytes(ours(asked)) + extraOf(asked.rows, asked.lengthOf),
    async offer(asked) {
      const batch =
        extraOf(asked.rows) < MAX_LENGTH ? await sink.offer(ours(asked, true)) : undefined;
      return batch && shrunk(batch, asked);
    },
    place: async (asked) => shrunk(await sink.place(ours(asked, true)), asked),
    resize: async (batch, asked) =>
      (asked.bytes <= sizeOf(batch) || (await sink.resize(batch, ours(asked, true)))) &&
      sink.resize(batch, ours(asked)),
    enlarge: (batch, asked) => sink.enlarge(batch, ours(asked)),
    async addBatch(batch) {
      const [rows, bytes] = [batchRows(wasm, batch.ptr), alignUp(sizeOf(batch), 8)];
      const extra = extraOf(rows, (node, widening) => countOf(wasm, batch.ptr, node, widening));
      meter.addRepeated(extra);
      await sink.enlarge(batch, { bytes: bytes + extra, rows });
      const job = { batch: batch.ptr, room: partOf(batch, bytes), nodes, widenings, constants };
      await tasks.run(fitBatch, job, extra < SMALL_BYTES);
      await sink.addBatch(batch);
    },
    addDictionary: (id, batch, delta) => sink.addDictionary(ids[id], batch, delta),
    rearrange: (rows) => sink.rearrange(rows),
  };
}
