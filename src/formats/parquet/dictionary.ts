// Finds the distinct values among some in a workspace.

import { HASH_SEED } from "../../table/entry-index.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { SLICE_BYTES, type Workspace } from "../workspace.js";

export interface Dictionary {
  /** The distinct values, in the order of their first appearance. */
  entries: Ptr;
  /** -1 if there were too many. */
  count: number;
  /** A u32 for each value. */
  codes: Ptr;
}

/** A table for the range of some integers costs less than hashing, up to so many cells for each. */
const CELLS_PER_VALUE = 4;

/** Undefined unless the values, as integers, lie close together. */
export function numberedInRange(
  space: Workspace,
  values: Ptr,
  count: number,
  width: number,
): Dictionary | undefined {
  const { kernel, wasm } = space;
  let [low, cells] = [0, 2 ** (8 * width)];
  if (width === 0 || count === 0) return undefined;
  if (width >= 4) {
    const out = space.take(2 * width);
    kernel.findIntegerBounds(values, count, -width, out);
    low = wasm.u32(out);
    // Beyond 2^53 the difference is rounded, but that of the lower halves is not.
    const span = (wasm.u32(out + width) - low) >>> 0;
    cells = 1 + Math.max(span, wasm.int(out + width, width) - wasm.int(out, width) - 2 ** 31);
    if (cells > CELLS_PER_VALUE * count) return undefined;
  }
  const [codes, entries] = [space.take(4 * count), space.take(width * Math.min(count, cells))];
  const found = space.during(() =>
    kernel.numberInRange(values, count, width, low, space.zeros(4 * cells), codes, entries),
  );
  return { entries, count: found, codes };
}

/** A `width` of 0 stands for slices. It gives up beyond the `most` entries. */
export function numbered(
  space: Workspace,
  values: Ptr,
  count: number,
  width: number,
  most = count,
): Dictionary {
  const [codes, entries] = [space.take(4 * count), space.take((width || SLICE_BYTES) * most)];
  const bits = Math.ceil(Math.log2(2 * most + 2));
  const found = space.during(() => {
    const table = space.zeros(4 * 2 ** bits);
    return space.kernel.numberValues(
      values,
      count,
      width,
      most,
      table,
      bits,
      HASH_SEED,
      codes,
      entries,
    );
  });
  return { entries, count: found, codes };
}
