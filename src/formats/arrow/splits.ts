// Takes a record batch that is too large for memory through a file, and adds it in splits.

import { headerSize } from "../../table/batch.js";
import { type Outline, firstBuffers, lengthsIn } from "../../table/outline.js";
import { ROWS, type Shape, shapeAt } from "../../table/shapes.js";
import { cutSplit } from "../../table/split.js";
import { bytesIn } from "../../workers/region.js";
import type { TaskContext, Spool } from "../task-context.js";
import type { BatchSink } from "../reader.js";
import type { ByteSource } from "../../io/byte-source.js";
import { damaged, truncated } from "./flatbuffer.js";

/** Rows vary, so a split is planned to be this full. */
const SPLIT_FILL = 0.9;
/** Views' data of up to this many splits' size may be shared, and so be needed whole by each. */
const MOST_SHARED_SPLITS = 4;

function viewDataBytes({ nodes }: Shape, { buffers, viewBuffers }: Outline): number {
  const firsts = firstBuffers(nodes, viewBuffers);
  let bytes = 0;
  for (const { layout, node } of nodes) {
    if (layout.kind !== "views") continue;
    for (let at = firsts[node] + 2; at < firsts[node + 1]; at++) bytes += buffers[2 * at + 1];
  }
  return bytes;
}

/** `spool` holds the start of the body, and `rest` what follows. `statedBytes` is 0 if unknown. */
export async function addInSplits(
  context: TaskContext,
  sink: BatchSink,
  outline: Outline,
  spool: Spool,
  rest: ByteSource,
  statedBytes: number,
): Promise<void> {
  const shape = sink.shapes[ROWS];
  const passage = await sink.place({ bytes: sink.batchBytes, rows: 0 });
  const buffer = bytesIn(context.wasm, passage);
  for (let read = await rest.readInto(buffer); read > 0; read = await rest.readInto(buffer))
    await spool.append(buffer.subarray(0, read));
  await sink.resize(passage, { bytes: 0, rows: 0 });
  if (spool.size < statedBytes) throw truncated("inside a message's body");

  if (shape.columns.some(({ node }) => outline.nodes[2 * node] !== outline.rows)) {
    throw damaged("a column's length differs from its batch's");
  }
  const viewData = viewDataBytes(shape, outline);
  const shared = viewData <= MOST_SHARED_SPLITS * sink.batchBytes ? viewData : 0;
  const usual = sink.batchBytes + shared + 2 * headerSize(shape.nodeCount);
  const whole = { bytes: spool.size, rows: outline.rows, lengthOf: lengthsIn(outline) };
  const rowBytes = (spool.size + sink.sortingBytes(whole)) / outline.rows;
  const usualRows = Math.ceil((SPLIT_FILL * sink.batchBytes) / rowBytes);
  const columns = shape === shapeAt(context.wasm, ROWS) ? undefined : shape.columns;
  let [bytes, rows] = [usual, usualRows];
  for (let from = 0; from < outline.rows;) {
    rows = Math.min(rows, outline.rows - from);
    const region = await sink.place({ bytes, rows, lengthOf: lengthsIn(outline, rows) });
    const used = await context.tasks.run(cutSplit, {
      fd: spool.fd,
      outline,
      from,
      rows,
      region,
      columns,
    });
    if (typeof used === "string") throw damaged(used);
    await sink.resize(region, { bytes: used, rows: used ? rows : 0 });
    if (used) {
      await sink.addBatch(region);
      from += rows;
      [bytes, rows] = [usual, Math.min(usualRows, 2 * rows)];
    } else if (rows > 1) rows = Math.ceil(rows / 2);
    else bytes *= 2;
  }
  await spool.close();
}
