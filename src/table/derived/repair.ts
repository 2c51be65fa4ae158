// Puts sort keys that are nearly in a collator's order exactly into it, and marks their ties. A string
// that is in its place costs one comparison, and in the worst case this is a merge sort.

import { MAX_COMBINING_MARKS } from "../../spec/limits.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { CANCEL_FLAG } from "../../workers/layout.js";
import type { Region } from "../../workers/region.js";
import type { Range } from "../../workers/scheduling.js";
import type { Collation } from "../columns.js";
import { checkMarks, digitUnifier } from "./collated-text.js";
import { SliceReader, collatorFor } from "./collator.js";
import { bisect } from "../../workers/numbers.js";

export interface Repair {
  collation: Collation;
  slices: Ptr;
  /** Each one's row is the number of a slice. */
  sortKeys: Ptr;
  rowBits: number;
  /** As large as the sort keys. A task uses the part that matches its range. */
  spare: Ptr;
}

/** Strings that are sorted by insertion. Moving half of them still costs less than a comparison. */
const BLOCK_STRINGS = 2 ** 11;
/** Each comparison may copy both strings, so this bounds a block's strings times its longest. */
const BLOCK_BYTES = 2 ** 20;
/** The upper half of a sort key that ties with the one before. */
const TIE = 2 ** 31;

/** The first position in [from, to) that `isPast`, or `to`. It takes steps that double, from `from` on. */
function gallop(from: number, to: number, isPast: (position: number) => boolean): number {
  let [low, high] = [from, from];
  for (let step = 1; high < to && !isPast(high); step *= 2) [low, high] = [high + 1, high + step];
  return bisect(low, Math.min(high, to), isPast);
}

class Repairer {
  private readonly compare: Intl.Collator["compare"];
  private readonly reader: SliceReader;
  /** Two halves for each sort key: its slice, and whether it ties. */
  private readonly sortKeys: Uint32Array;
  private readonly spare: Uint32Array;

  constructor(
    private readonly wasm: WasmMemory,
    { collation, slices, sortKeys, spare }: Repair,
    to: number,
  ) {
    const collator = collatorFor(collation);
    this.compare = collator.compare.bind(collator);
    this.reader = new SliceReader(wasm, slices, digitUnifier(collator));
    [this.sortKeys, this.spare] = [wasm.u32s(sortKeys, 2 * to), wasm.u32s(spare, 2 * to)];
  }

  /** Leaves in each sort key only its slice's number. Returns the ends of the blocks. */
  cut(from: number, to: number, rowBits: number): number[] {
    const { sortKeys, reader } = this;
    const ends = [];
    for (let at = from, start = from, longest = 0; at < to; at++) {
      sortKeys[2 * at] &= -1 >>> (32 - rowBits);
      const bytes = reader.bytesAt(sortKeys[2 * at]);
      if (bytes > 2 * MAX_COMBINING_MARKS) checkMarks(reader.textAt(sortKeys[2 * at]));
      longest = Math.max(longest, bytes);
      const count = at - start;
      if (count === 0 || (count < BLOCK_STRINGS && (count + 1) * longest <= BLOCK_BYTES)) continue;
      ends.push(at);
      [start, longest] = [at, bytes];
    }
    return [...ends, to];
  }

  /** Inserts each string after all that are not above it. The search starts where the last one went. */
  insert(from: number, to: number, scratch: Region): void {
    const { sortKeys, compare, reader } = this;
    const numbers = sortKeys.slice(2 * from, 2 * to);
    const texts = reader.textsOf(sortKeys.subarray(2 * from, 2 * to), scratch);
    const order = new Uint16Array(texts.length);
    const ties = new Uint8Array(texts.length);
    for (let next = 1, place = 0; next < texts.length; next++) {
      const text = texts[next];
      let sign = compare(texts[order[place]], text);
      if (sign > 0 || place < next - 1) {
        // The string before the place that is found is always among those compared.
        const isAbove = (at: number): boolean => {
          const found = compare(texts[order[at]], text);
          if (found === 0) sign = 0;
          return found > 0;
        };
        const last = place;
        place =
          sign > 0
            ? last - gallop(0, last, (back) => !isAbove(last - 1 - back))
            : gallop(last + 1, next, isAbove);
        order.copyWithin(place + 1, place, next);
      } else place++;
      order[place] = next;
      ties[next] = Number(sign === 0);
    }
    order.forEach((at, place) => {
      sortKeys[2 * (from + place)] = numbers[2 * at];
      sortKeys[2 * (from + place) + 1] = ties[at] * TIE;
    });
  }

  /** Moves whole stretches of one side at a time, within which the marks still hold. */
  merge(from: number, middle: number, to: number): void {
    const { sortKeys, spare, compare, reader } = this;
    if (middle === to) return;
    const inPlace = (at: number): string => reader.textAt(sortKeys[2 * at]);
    const setAside = (at: number): string => reader.textAt(spare[2 * at]);
    let head = inPlace(middle);
    let left =
      middle - gallop(0, middle - from, (back) => compare(inPlace(middle - 1 - back), head) <= 0);
    spare.set(sortKeys.subarray(2 * left, 2 * middle), 2 * left);
    for (let [out, right] = [left, middle]; !this.wasm.u32(CANCEL_FLAG);) {
      sortKeys[2 * right + 1] = out > from && compare(inPlace(out - 1), head) === 0 ? TIE : 0;
      if (left === middle) return;
      const waiting = setAside(left);
      const rightEnd = gallop(right + 1, to, (at) => compare(inPlace(at), waiting) >= 0);
      sortKeys.copyWithin(2 * out, 2 * right, 2 * rightEnd);
      [out, right] = [out + rightEnd - right, rightEnd];

      if (right < to) head = inPlace(right);
      const isPastHead = (at: number): boolean => compare(setAside(at), head) > 0;
      const leftEnd = right < to ? gallop(left + 1, middle, isPastHead) : middle;
      sortKeys.set(spare.subarray(2 * left, 2 * leftEnd), 2 * out);
      sortKeys[2 * out + 1] = 0;
      [out, left] = [out + leftEnd - left, leftEnd];
      if (right === to) return;
    }
  }
}

/** The first sort key is marked as no tie. */
export function repairRange(wasm: WasmMemory, job: Repair & Range & { scratch: Region }): void {
  const { from, to, rowBits, scratch } = job;
  const repairer = new Repairer(wasm, job, to);
  const bounds = [from, ...repairer.cut(from, to, rowBits)];
  const blocks = bounds.length - 1;
  for (let at = 0; at < blocks && !wasm.u32(CANCEL_FLAG); at++)
    repairer.insert(bounds[at], bounds[at + 1], scratch);
  for (let width = 1; width < blocks; width *= 2) {
    for (let at = 0; at + width < blocks; at += 2 * width)
      repairer.merge(bounds[at], bounds[at + width], bounds[Math.min(blocks, at + 2 * width)]);
  }
}

/** Merges two neighbouring ranges that have been repaired. */
export function mergeRepaired(wasm: WasmMemory, job: Repair & Range & { middle: number }): void {
  new Repairer(wasm, job, job.to).merge(job.from, job.middle, job.to);
}
