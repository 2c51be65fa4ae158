// Derives the keys of lists. See kernel/list-codes.ts. A code is as short as the items' range allows.

import type { KernelCall } from "../../workers/calls.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { bytesIn } from "../../workers/region.js";
import { nodeLength } from "../batch.js";
import { STATS_HAS_NULL, STATS_MAX, STATS_MIN, TERM_BYTES } from "../layout.js";
import { termsOf } from "../terms.js";
import { type Deriving, type Values, inShares, termsFor, valuesOf } from "./deriving.js";
import type { PlannedKey } from "./plan.js";
import { boundsOf, sum } from "../../workers/numbers.js";

/** One term's part of a code. */
interface Part {
  term: Ptr;
  least: bigint;
  ofNull: bigint;
  width: number;
  hasNullByte: boolean;
}

/** The part of the statistics that measureCodes fills. */
const RANGE_BYTES = STATS_HAS_NULL + 8;
const [LOWEST, HIGHEST] = [-(2n ** 63n), 2n ** 63n - 1n];
const WIDTHS = [1, 2, 4, 8];

/** The most that an item's code takes. Items that all tie take one byte, so that they can be counted. */
export function mostCodeBytes(keys: PlannedKey[]): number {
  const widths = keys.flatMap((key) =>
    termsOf(key).map(({ width, stride }) =>
      key.column.ordering === "interval" ? 8 : (width ?? stride ?? 0),
    ),
  );
  const isDictionary = ({ column }: PlannedKey): boolean => column.layout.kind === "dictionary";
  return Math.max(1, sum(widths) + widths.length + 4 * keys.filter(isDictionary).length);
}

/** Undefined if all items agree on the term. `ranges` has what each worker has measured. */
function partOf({ view }: WasmMemory, term: Ptr, ranges: Ptr[]): Part | undefined {
  let [least, most, hasNull] = [HIGHEST, LOWEST, false];
  for (const range of ranges) {
    const [low, high] = [STATS_MIN, STATS_MAX].map((at) => view.getBigInt64(range + at, true));
    if (low < least) least = low;
    if (high > most) most = high;
    hasNull ||= view.getInt32(range + STATS_HAS_NULL, true) !== 0;
  }
  const span = most - least;
  if (span < 0n || (span === 0n && !hasNull)) return undefined;
  const width = WIDTHS.find((bytes) => span < 1n << BigInt(8 * bytes)) ?? 8;
  const hasNullByte = hasNull && span + 1n === 1n << BigInt(8 * width);
  return { term, least, ofNull: hasNullByte ? 0n : span + 1n, width, hasNullByte };
}

function measure(deriving: Deriving, items: Values, terms: Ptr[]): Promise<Part[]> {
  const { tasks, workers, memory } = deriving;
  const { view } = tasks.wasm;
  return memory.during(async () => {
    const region = await memory.take(terms.length * workers.count * RANGE_BYTES);
    const rangeAt = (term: number, worker: number): Ptr =>
      region.ptr + (worker * terms.length + term) * RANGE_BYTES;
    bytesIn(tasks.wasm, region).fill(0);
    for (let range = region.ptr; range < region.end; range += RANGE_BYTES) {
      view.setBigInt64(range + STATS_MIN, HIGHEST, true);
      view.setBigInt64(range + STATS_MAX, LOWEST, true);
    }
    await inShares(deriving, items, ({ batch, from, to }, scratch, index) =>
      terms.map((term, at) => ["measureCodes", scratch, term, batch, from, to, rangeAt(at, index)]),
    );
    return terms.flatMap((term, at) => {
      const ranges = Array.from({ length: workers.count }, (_, worker) => rangeAt(at, worker));
      return partOf(tasks.wasm, term, ranges) ?? [];
    });
  });
}

function sizeOf({ width, hasNullByte }: Part): number {
  return width + Number(hasNullByte);
}

/** Writes a slice for each list. `keys` order the items, in ascending order and with no strings. */
export async function codeLists(
  deriving: Deriving,
  lists: Values,
  keys: PlannedKey[],
  out: Ptr,
): Promise<void> {
  const { wasm } = deriving.tasks;
  const { batches, column } = lists;
  const items = valuesOf(wasm, batches, column.children[0]);
  const { ptr, count } = await termsFor(deriving, keys);
  const terms = Array.from({ length: count }, (_, at) => ptr + at * TERM_BYTES);
  const parts = await measure(deriving, items, terms);

  const offsets = boundsOf(parts.map(sizeOf));
  const stride = Math.max(1, offsets[parts.length]);
  const codes = await deriving.memory.take(stride * items.count);
  await inShares(deriving, items, ({ batch, from, to, first }, scratch): KernelCall[] => {
    const code = codes.ptr + first * stride;
    if (parts.length === 0) return [["clearBytes", code, to - from]];
    return parts.map(({ term, least, ofNull, width, hasNullByte }, at) => {
      const coding = [least, ofNull, width, hasNullByte, stride] as const;
      return ["writeCodes", scratch, term, batch, from, to, ...coding, code + offsets[at]];
    });
  });

  const sizes = batches.map((batch) => stride * nodeLength(wasm, batch, items.column.node));
  const bounds = boundsOf(sizes, codes.ptr);
  const starts = new Map(batches.map((batch, at) => [batch, bounds[at]]));
  const { layout, node } = column;
  const shape = [
    "offsetWidth" in layout ? layout.offsetWidth : 0,
    layout.kind === "listView",
    layout.kind === "fixedList" ? layout.size : 0,
  ] as const;
  await inShares(deriving, lists, ({ batch, from, to, first }) => {
    const start = starts.get(batch) ?? 0;
    return [["sliceLists", batch, node, ...shape, from, to, start, stride, out + 8 * first]];
  });
}
