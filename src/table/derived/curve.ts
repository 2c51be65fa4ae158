// The key that clusters rows: their index on a Hilbert curve, whose axes are the learned distributions
// of some columns. A sample that is derived along with the rows gives the same axes in every sort.

import { sum } from "../../workers/numbers.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { tableSize, writeTable } from "../directory.js";
import * as L from "../layout.js";
import { TableSort } from "../table-sort.js";
import { isStringTerm, termsOf } from "../terms.js";
import { type Deriving, type Values, inShares, termsFor } from "./deriving.js";
import type { Axis } from "./plan.js";

/** In the order of the AXIS constants. */
const REASONS = ["good_fit", "small_input", "not_numeric", "many_duplicates", "poor_fit"] as const;

/**
 * A node of splitters takes up to 72 bytes, and 20 for each value. The first term has one node if it is a
 * number. For each sampled row, a later one has at most a node and a value, and a string two and three.
 */
function axisSize({ keys }: Axis, rows: number): number {
  const perRow = keys.flatMap(termsOf).map((term, at) => (isStringTerm(term) ? 204 : at ? 92 : 20));
  return L.AXIS_BYTES + perRow.length * (L.SAMPLED_TERM_BYTES + 72) + rows * sum(perRow);
}

/** What the curve takes while it is derived, beside the rows' indices. */
export function curveSize(axes: Axis[]): number {
  return L.CURVE_BYTES + sum(axes.map((axis) => axisSize(axis, L.SAMPLE_ROWS) + 8 * L.SAMPLE_ROWS));
}

export function placeOnCurve(
  deriving: Deriving,
  values: Values,
  axes: Axis[],
  out: Ptr,
): Promise<void> {
  const { tasks, workers, plan, memory, sample } = deriving;
  if (!sample) throw new TypeError("A curve has no sample");
  const { wasm } = tasks;
  const count = sample.rows.length;
  return memory.during(async () => {
    const { ptr: curve } = await memory.take(L.CURVE_BYTES);
    const directory = await memory.take(tableSize(values.batches.length));
    const { ptr: sortKeys } = await memory.take(8 * count);
    for (const [at, axis] of axes.entries()) {
      const keys = axis.keys.filter((key) => !key.isBlank?.());
      const terms = await termsFor(deriving, keys);
      const table = writeTable(wasm, directory, values.batches, terms, false);
      sample.rows.forEach((row, place) => wasm.setInt(sortKeys + 8 * place, 8, row));
      const sort = new TableSort(tasks, workers, table, plan);
      await sort.sortRows({ keys: sortKeys, count, limit: count });
      const { ptr } = await memory.take(axisSize(axis, count));
      const args = [workers.lead, table.ptr, sortKeys, count, ptr] as const;
      const reason = REASONS[await tasks.call("learnAxis", ...args)];
      const model = reason === "good_fit" ? "rmi" : "splitters";
      sample.models[at] = { column: axis.name, model, reason, sample_size: count };
      wasm.setU32(curve + L.CURVE_AXES + 4 * at, ptr);
    }
    wasm.setU32(curve + L.CURVE_AXIS_COUNT, axes.length);
    wasm.kernel.tabulateHilbert(curve + L.CURVE_TABLE, axes.length);
    await inShares(deriving, values, ({ batch, from, to, first }, scratch) => [
      ["placeOnCurve", scratch, curve, batch, from, to, out + 8 * first],
    ]);
  });
}
