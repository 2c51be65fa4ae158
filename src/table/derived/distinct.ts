// Lets work on strings be done once for each distinct one. See kernel/distinct.ts.

import type { Ptr } from "../../workers/wasm-memory.js";
import { type Range, cut } from "../../workers/scheduling.js";
import { HASH_SEED } from "../entry-index.js";
import { type Deriving, TASK_VALUES, inRanges } from "./deriving.js";
import type { Slices } from "./slices.js";
import { boundsOf } from "../../workers/numbers.js";

export interface Distinct extends Slices {
  /** 8 bytes for each of the original strings, which are free to use. */
  spare: Ptr;
  /** Takes a value for each distinct string, and writes one for each of the original ones. */
  spread(values: Ptr, width: number, out: Ptr): Promise<void>;
}

/** Some long strings may be listed more than once. */
export async function distinctSlices(deriving: Deriving, all: Slices): Promise<Distinct> {
  const { memory } = deriving;
  const { ptr: standIns } = await memory.take(4 * all.count);
  const { ptr: cells } = await memory.take(8 * all.count);
  const plain = cut(all.count, TASK_VALUES);
  const large = cut(all.count, 8 * TASK_VALUES);
  await inRanges(deriving, large, ({ from, to }) => {
    return ["clearBytes", cells + 8 * from, 8 * (to - from)];
  });
  const counts = await inRanges(deriving, plain, ({ from, to }, scratch) => {
    return ["findStandIns", scratch, all.ptr, all.count, cells, HASH_SEED, from, to, standIns];
  });

  const bounds = boundsOf(counts);
  const count = bounds[plain.length];
  const ranges = plain.map((range, at) => ({
    ...range,
    own: { from: bounds[at], to: bounds[at + 1] },
  }));
  const { ptr } = await memory.take(8 * count);
  const sizes = await inRanges(deriving, ranges, ({ from, to, own }) => {
    return ["collectDistinct", all.ptr, standIns, from, to, ptr + 8 * own.from];
  });
  const isFilled = ({ from, to }: Range): boolean => from < to;
  return {
    ptr,
    count,
    ranges: ranges.map(({ own }, at) => ({ ...own, bytes: sizes[at] })).filter(isFilled),
    spare: cells,
    async spread(values, width, out) {
      const filled = ranges.filter(({ own }) => isFilled(own));
      await inRanges(deriving, filled, ({ from, to, own }) => {
        return ["placeDistinct", values + width * own.from, width, standIns, from, to, out];
      });
      await inRanges(deriving, large, ({ from, to }) => {
        return ["followStandIns", width, standIns, from, to, out];
      });
    },
  };
}
