// Decides whether a chunk gets a dictionary, and makes it.

import { MiB } from "../../../spec/limits.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import { type Dictionary, numbered, numberedInRange } from "../dictionary.js";
import { TYPE } from "../metadata/fields.js";
import { SLICE_BYTES, type Workspace } from "../../workspace.js";
import type { LeafPlan } from "./plan.js";
import type { Shredded } from "./shred.js";

const MAX_DICTIONARY_BYTES = 8 * MiB;
/** A long chunk is first sampled in so many places, with its neighbours for each. */
const [PLACES, NEIGHBOURS] = [1024, 4];
/** Without this margin a dictionary would often be made, and then save next to nothing. */
const MARGIN = 2.4;

/** Long values that have fewer others like them save too little for the time that numbering takes. */
const LEAST_LIKES = 0.8;

/** The bytes of values in a plain page. */
export function plainSize(
  { kernel }: Workspace,
  { width }: LeafPlan,
  values: Ptr,
  count: number,
): number {
  return width > 0 ? width * count : 4 * count + kernel.measureSlices(values, count, 0);
}

/**
 * If a value has m others like it, a sample of k among n has about k²m / 2n repeats. A dictionary can
 * save something once m is above the size of a code over the rest of a value's.
 */
function mayRepeat(space: Workspace, leaf: LeafPlan, values: Ptr, count: number): boolean {
  const size = PLACES * NEIGHBOURS;
  if (count < 8 * size) return true;
  const sample = space.take(SLICE_BYTES * size);
  space.kernel.sampleValues(values, count, leaf.form || SLICE_BYTES, PLACES, NEIGHBOURS, sample);
  const repeats = size - numbered(space, sample, size, leaf.form).count;
  const code = Math.log2(count) / 8;
  const least =
    (MARGIN * code) / Math.max(code, plainSize(space, leaf, sample, size) / size - code);
  return repeats > (Math.max(least, LEAST_LIKES) * size ** 2) / (2 * count);
}

/** Undefined if plain values take less. */
export function dictionaryOf(
  space: Workspace,
  leaf: LeafPlan,
  values: Ptr,
  count: number,
): Dictionary | undefined {
  const { form } = leaf;
  if (leaf.type === TYPE.boolean || count === 0) return undefined;
  let dictionary = numberedInRange(space, values, count, form);
  if (!dictionary && mayRepeat(space, leaf, values, count))
    dictionary = numbered(
      space,
      values,
      count,
      form,
      Math.min(count, MAX_DICTIONARY_BYTES / SLICE_BYTES),
    );
  if (!dictionary || dictionary.count < 0) return undefined;
  const bytes = plainSize(space, leaf, dictionary.entries, dictionary.count);
  const coded = bytes + (count * Math.log2(dictionary.count)) / 8;
  const plain = plainSize(space, leaf, values, count);
  // A few long strings that are repeated need it whatever its size.
  return coded < plain && bytes <= Math.max(MAX_DICTIONARY_BYTES, plain / 8)
    ? dictionary
    : undefined;
}

export function keepsCategories({ categories }: LeafPlan, { entries }: Shredded): boolean {
  const { main, data } = entries?.source ?? {};
  return (
    categories !== undefined && (main?.length ?? 0) + (data?.length ?? 0) <= categories.mostBytes
  );
}

/** Numbers the indices of strings anew for one chunk. */
export function renumbered(
  space: Workspace,
  { entries, width }: Required<Shredded>,
  keepsAll: boolean,
  indices: Ptr,
  count: number,
): Dictionary {
  const { kernel, wasm } = space;
  const { length, validity } = entries.source;
  const own =
    numberedInRange(space, indices, count, width) ?? numbered(space, indices, count, width);
  // The entries that are kept whether they are used or not come first.
  const listed = space.take(4 * (own.count + (keepsAll ? length : 0)));
  let kept = 0;
  for (let entry = 0; keepsAll && entry < length; entry++)
    if (!validity || (validity[entry >>> 3] >> (entry & 7)) & 1)
      wasm.setU32(listed + 4 * kept++, entry);
  kernel.resizeIntegers(own.entries, own.count, listed + 4 * kept, width, 4, false);
  const slices = space.take(SLICE_BYTES * (kept + own.count));
  kernel.pickFixed(entries.slices, SLICE_BYTES, listed, kept + own.count, slices);
  // Arrow's dictionaries may repeat a value too, and readers take Parquet's not to.
  const distinct = numbered(space, slices, kept + own.count, 0);
  if (distinct.count < kept + own.count)
    kernel.pickFixed(distinct.codes + 4 * kept, 4, own.codes, count, own.codes);
  return { ...distinct, codes: own.codes };
}
