// Intl.Collator for a key's collation, and the strings that it compares.

import { SCRATCH_WORKSPACE } from "../../sort/layout.js";
import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import { OVERREAD } from "../../workers/layout.js";
import { type Region, bytesIn, partOf, sizeOf } from "../../workers/region.js";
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
    private readonly wasm: WasmMemory,
    private readonly slices: Ptr,
    private readonly prepare = (text: string): string => text,
  ) {}

  bytesAt(index: number): number {
    return this.wasm.u32(this.slices + 8 * index + 4);
  }

  textAt(index: number, most = Infinity): string {
    const start = this.wasm.u32(this.slices + 8 * index);
    return this.prepare(this.wasm.bytes(start, Math.min(most, this.bytesAt(index))).toString());
  }

  /** The strings that the sort keys' lower halves name. Decoding them as one takes a third of the time. */
  textsOf(sortKeys: Uint32Array, scratch: Region): string[] {
    const count = sortKeys.length / 2;
    const room = partOf(scratch, SCRATCH_WORKSPACE);
    let most = count + OVERREAD;
    for (let at = 0; at < sortKeys.length; at += 2) most += this.bytesAt(sortKeys[at]);
    if (most <= sizeOf(room)) {
      const bytes = this.wasm.kernel.joinStrings(
        scratch.ptr,
        this.slices,
        sortKeys.byteOffset,
        count,
        room.ptr,
      );
      const texts = this.prepare(bytesIn(this.wasm, room, 0, bytes - 1).toString()).split("\0");
      // There are more if a string has a zero of its own.
      if (texts.length === count) return texts;
    }
    return Array.from({ length: count }, (_, at) => this.textAt(sortKeys[2 * at]));
  }
}
