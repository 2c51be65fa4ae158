// Intl.Collator for a key's collation, and the strings that it compares.

import type { Heap, Ptr } from "../../workers/heap.js";
import type { Collation } from "../columns.js";

/** A collator takes some microseconds to make, and a job asks for the same few in every task. */
const MOST_KEPT = 16;
const kept = new Map<string, Intl.Collator>();

/** What is not asked for is left to the tag, which may say `-u-kn`. */
export function collatorFor({ locale, nocase, natural }: Collation): Intl.Collator {
  const name = `${locale} ${nocase} ${natural}`;
  let collator = kept.get(name);
  if (collator) return collator;
  const sensitivity = nocase ? "accent" : undefined;
  collator = new Intl.Collator(locale, { sensitivity, numeric: natural || undefined });
  if (kept.size === MOST_KEPT) kept.clear();
  kept.set(name, collator);
  return collator;
}

/** Reads the strings of an array of slices. Bytes that are no UTF-8 become U+FFFD. */
export class SliceReader {
  constructor(
    private readonly heap: Heap,
    private readonly slices: Ptr,
  ) {}

  bytesAt(index: number): number {
    return this.heap.u32(this.slices + 8 * index + 4);
  }

  textAt(index: number, most = Infinity): string {
    const start = this.heap.u32(this.slices + 8 * index);
    return this.heap.bytes(start, Math.min(most, this.bytesAt(index))).toString();
  }
}
