// Gives values as NumPy holds them the layout of their column: booleans become bits, NaT a null,
// and days 32 bits wide.

import { setBuffer, setCounts } from "../../table/batch.js";
import { bufferSizes, widthOf } from "../../table/columns.js";
import { NODE_MAIN, NODE_VALIDITY } from "../../table/layout.js";
import { ROWS, shapeAt } from "../../table/shapes.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";

export const NOT_A_TIME = -(2n ** 63n);

export interface Adoption {
  batch: Ptr;
  rows: number;
  /** For each column, where its values are. Those of a temporal one have room for a bitmap next. */
  values: Ptr[];
  temporal: boolean[];
}

/** Returns the number of ones. `bitmap` may be the memory that `bitAt` reads a byte a row from. */
function packBits(bitmap: Buffer, rows: number, bitAt: (row: number) => boolean): number {
  let ones = 0;
  for (let row = 0; row < rows; row += 8) {
    let byte = 0;
    for (let bit = 0; bit < 8 && row + bit < rows; bit++) {
      if (!bitAt(row + bit)) continue;
      byte |= 1 << bit;
      ones++;
    }
    bitmap[row >> 3] = byte;
  }
  return ones;
}

/** False if some day does not fit. */
function narrowDays({ view }: WasmMemory, values: Ptr, rows: number): boolean {
  for (let row = 0; row < rows; row++) {
    const day = view.getBigInt64(values + 8 * row, true);
    if (day !== NOT_A_TIME && day !== BigInt.asIntN(32, day)) return false;
    view.setInt32(values + 4 * row, Number(BigInt.asIntN(32, day)), true);
  }
  return true;
}

/** Writes the batch's nodes. Returns the place of a column with a day beyond Arrow's, or -1. */
export function adoptValues(wasm: WasmMemory, { batch, rows, values, temporal }: Adoption): number {
  for (const column of shapeAt(wasm, ROWS).columns) {
    const { node, layout } = column;
    const at = values[node];
    let nulls = 0;
    if (temporal[node]) {
      const validity = at + 8 * rows;
      const isTime = (row: number): boolean =>
        wasm.view.getBigInt64(at + 8 * row, true) !== NOT_A_TIME;
      nulls = rows - packBits(wasm.bytes(validity, Math.ceil(rows / 8)), rows, isTime);
      if (nulls > 0) setBuffer(wasm, batch, node, NODE_VALIDITY, validity, 0);
      if (widthOf(column) === 4 && !narrowDays(wasm, at, rows)) return node;
    }
    if (layout.kind === "bits") {
      const bytes = wasm.bytes(at, rows);
      packBits(bytes, rows, (row) => bytes[row] !== 0);
    }
    setCounts(wasm, batch, node, rows, nulls);
    setBuffer(wasm, batch, node, NODE_MAIN, at, bufferSizes(layout, rows)[0]);
  }
  return -1;
}
