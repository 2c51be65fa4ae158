// Strings of any layout as an array of slices, and what is done with those: finding the
// distinct ones, sorting them, and mapping their characters.

import type { Ptr } from "../../workers/wasm-memory.js";
import { bytesIn } from "../../workers/region.js";
import { type Range, cut } from "../../workers/scheduling.js";
import { beginBatch, headerSize, setBuffer, setCounts } from "../batch.js";
import { ASCENDING, type Column } from "../columns.js";
import { HASH_SEED } from "../entry-index.js";
import { NODE_MAIN } from "../layout.js";
import {
  type Deriving,
  TASK_VALUES,
  type Values,
  inRanges,
  inShares,
  termsFor,
} from "./deriving.js";
import { type SortedValues, sortValues } from "./ranks.js";
import type { KernelCall } from "../../workers/calls.js";
import { boundsOf, sum } from "../../workers/numbers.js";

/** Some slices of an array, and the bytes that they name. */
export interface SliceRange extends Range {
  bytes: number;
}

export interface Slices {
  ptr: Ptr;
  count: number;
  /** They cover the array, each with a task's worth. */
  ranges: SliceRange[];
}

export interface Distinct extends Slices {
  /** 8 bytes for each of the original strings, which are free to use. */
  spare: Ptr;
  /** Takes a value for each distinct string, and writes one for each of the original ones. */
  spread(values: Ptr, width: number, out: Ptr): Promise<void>;
}

/** The arguments of the kernel's mapStrings. */
export interface Mapping {
  longest: number;
  map: Uint8Array | undefined;
  mapsAscii: boolean;
  zero: number;
}

/** Mapped strings get this many times the room of their source, which "a1b2" fills. */
export const MAPPED_GROWTH = 1.5;
/** For the vectors that are written past a string's end. */
const SPARE_BYTES = 64;
/** So much is mapped in less time than the hop to a worker takes. */
const LIGHT_BYTES = 2 ** 14;

const SLICES: Column = {
  name: "",
  layout: { kind: "fixed", width: 8 },
  ordering: "slice",
  node: 0,
  children: [],
};

export function bytesNamed({ ranges }: Slices): number {
  return sum(ranges.map(({ bytes }) => bytes));
}

/** Writes the array at `ptr`. A null becomes an empty string. */
export function sliceStrings(deriving: Deriving, values: Values, ptr: Ptr): Promise<Slices> {
  return deriving.memory.during(async () => {
    const terms = await termsFor(deriving, [{ ...ASCENDING, column: values.column }]);
    const ranges: SliceRange[] = [];
    await inShares(
      deriving,
      values,
      ({ batch, from, to, first }, scratch) => [
        ["sliceStrings", scratch, terms.ptr, batch, from, to, ptr + 8 * first],
      ],
      (range, sizes) => ranges.push({ ...range, bytes: sum(sizes) }),
    );
    return { ptr, count: values.count, ranges };
  });
}

/** Lets work be done once for each distinct string (kernel/distinct.ts). Some long strings may be listed more than once. */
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

/** Sorts the array as the one column of a batch. */
export async function sortSlices(
  deriving: Deriving,
  { ptr, count }: Slices,
  markTies: boolean,
): Promise<SortedValues> {
  const { wasm } = deriving.tasks;
  const { ptr: batch } = await deriving.memory.take(headerSize(1));
  beginBatch(wasm, batch, 1, count);
  setCounts(wasm, batch, 0, count, 0);
  // The offset may be negative, and then wraps round, as addresses do in the kernel.
  setBuffer(wasm, batch, 0, NODE_MAIN, ptr, 8 * count);
  const values = { batches: [batch], column: SLICES, count };
  return sortValues(deriving, values, [{ ...ASCENDING, column: SLICES }], markTies);
}

/** Makes each slice one of new bytes. Strings that outgrow their room get more in a further round. */
export async function mapSlices(
  deriving: Deriving,
  slices: Slices,
  { longest, map, mapsAscii, zero }: Mapping,
): Promise<void> {
  const { tasks, memory } = deriving;
  const copy = map && (await memory.take(map.length));
  if (copy) bytesIn(tasks.wasm, copy).set(map);
  const mapping = [longest, copy?.ptr ?? 0, mapsAscii, zero] as const;
  let left = slices.ranges;
  for (let growth = MAPPED_GROWTH; left.length > 0; growth *= 2) {
    const bytes = left.map(({ from, to, bytes }) => Math.min(bytes, longest * (to - from)));
    const bounds = boundsOf(bytes.map((size) => Math.ceil(growth * size) + SPARE_BYTES));
    const total = bounds[left.length];
    const { ptr } = await memory.take(total);
    const mapRange = ({ from, to }: Range, _: Ptr, at: number): KernelCall => {
      const out = [ptr + bounds[at], ptr + bounds[at + 1]] as const;
      return ["mapStrings", slices.ptr + 8 * from, to - from, ...mapping, ...out];
    };
    const done = await inRanges(deriving, left, mapRange, total <= LIGHT_BYTES);
    left = left
      .map((range, at) => ({ ...range, from: range.from + done[at] }))
      .filter(({ from, to }) => from < to);
  }
}
