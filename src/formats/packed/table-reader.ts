// Reads packed columns side by side, as the batches of a table.

import { malformed } from "../../spec/errors.js";
import { columnNamed, quote, say } from "../../spec/wording.js";
import { beginBatch, headerSize } from "../../table/batch.js";
import { ROWS } from "../../table/shapes.js";
import { alignUp } from "../../workers/wasm-memory.js";
import { bytesIn } from "../../workers/region.js";
import { shareOut } from "../../workers/scheduling.js";
import type { TaskContext } from "../task-context.js";
import type { BatchSink, TableReader } from "../reader.js";
import { adoptValues } from "./adopt.js";
import { type PackedColumn, schemaOf } from "./column.js";

/** Columns that are read at once, which is as many as Node has threads for files. */
const READS_AT_ONCE = 4;

function roomOf({ type }: PackedColumn, rows: number): number {
  return alignUp(rows * type.width, 8) + (type.temporal ? alignUp(rows / 8, 8) : 0);
}

function unequal(a: PackedColumn, b: PackedColumn): Error {
  const counts = a.remaining && b.remaining ? ` (${a.remaining} and ${b.remaining} values)` : "";
  return malformed(say`Columns ${quote(a.name)} and ${quote(b.name)} differ in length${counts}.
    {hint}{Send} {part}s of equal length, and check each one's {dtype}.`);
}

async function readBatches(
  packed: PackedColumn[],
  { wasm, tasks }: TaskContext,
  sink: BatchSink,
): Promise<void> {
  const [first] = packed;
  const { nodeCount } = sink.shapes[ROWS];
  const temporal = packed.map(({ type }) => type.temporal);
  const asTheyAre = packed.every(({ type }) => !type.temporal && type.kind !== "bool");
  // A row also takes a sort key.
  const rowBytes = packed.reduce((sum, { type }) => sum + type.width, 8);
  while (!(await first.atEnd())) {
    const most = Math.min(first.remaining ?? Infinity, Math.ceil(sink.batchBytes / rowBytes));
    const offsets = [headerSize(nodeCount)];
    packed.forEach((column, at) => offsets.push(offsets[at] + roomOf(column, most)));
    const batch = await sink.place({ bytes: offsets[packed.length], rows: most });
    const counts = packed.map(() => 0);
    await shareOut(packed, READS_AT_ONCE, async (column, _, at) => {
      const target = bytesIn(wasm, batch, offsets[at], most * column.type.width);
      counts[at] = await column.readInto(target);
    });
    const [rows] = counts;
    const odd = packed.find((_, at) => counts[at] !== rows);
    if (odd) throw unequal(first, odd);

    beginBatch(wasm, batch.ptr, nodeCount, rows);
    const values = offsets.map((offset) => batch.ptr + offset);
    const adoption = { batch: batch.ptr, rows, values, temporal };
    const beyond = await tasks.run(adoptValues, adoption, asTheyAre);
    if (beyond >= 0) {
      throw malformed(say`Column ${columnNamed(packed[beyond].name)} has a day beyond Arrow's dates.
        {hint}{Send} it as int64.`);
    }
    const last = packed.length - 1;
    await sink.resize(batch, { bytes: offsets[last] + roomOf(packed[last], rows), rows });
    await sink.addBatch(batch);
  }
  for (const column of packed) if (!(await column.atEnd())) throw unequal(first, column);
}

export function readAsTable(
  packed: PackedColumn[],
  toArrow: boolean,
  context: TaskContext,
): TableReader {
  const [first] = packed;
  const known = packed.filter(({ remaining }) => remaining !== undefined);
  const odd = known.find(({ remaining }) => remaining !== (first.remaining ?? remaining));
  if (odd) throw unequal(first, odd);
  const schema = schemaOf(packed, toArrow);
  return { schema, readInto: (sink) => readBatches(packed, context, sink) };
}
