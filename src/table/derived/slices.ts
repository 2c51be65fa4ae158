// Strings of any layout as an array of slices, and what is done with those: sorting them, and
// mapping their characters.

import type { Ptr } from "../../workers/wasm-memory.js";
import type { Range } from "../../workers/scheduling.js";
import { beginBatch, headerSize, setBuffer, setCounts } from "../batch.js";
import { ASCENDING, type Column } from "../columns.js";
import { NODE_MAIN } from "../layout.js";
import { type Deriving, type Values, inRanges, inShares, termsFor } from "./deriving.js";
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

/** The arguments of the kernel's mapStrings. */
export interface Mapping {
  longest: number;
  map: Ptr;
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
  let left = slices.ranges;
  for (let growth = MAPPED_GROWTH; left.length > 0; growth *= 2) {
    const bytes = left.map(({ from, to, bytes }) => Math.min(bytes, longest * (to - from)));
    const bounds = boundsOf(bytes.map((size) => Math.ceil(growth * size) + SPARE_BYTES));
    const total = bounds[left.length];
    const { ptr } = await deriving.memory.take(total);
    const mapRange = ({ from, to }: Range, _: Ptr, at: number): KernelCall => {
      const out = [ptr + bounds[at], ptr + bounds[at + 1]] as const;
      return [
        "mapStrings",
        slices.ptr + 8 * from,
        to - from,
        longest,
        map,
        mapsAscii,
        zero,
        ...out,
      ];
    };
    const done = await inRanges(deriving, left, mapRange, total <= LIGHT_BYTES);
    left = left
      .map((range, at) => ({ ...range, from: range.from + done[at] }))
      .filter(({ from, to }) => from < to);
  }
}
