// Writes keys as the kernel reads them: each as one or more terms, which layout.ts describes.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { type Region, partOf } from "../workers/region.js";
import { sum } from "../workers/numbers.js";
import type { SortKey } from "./columns.js";
import * as L from "./layout.js";

/** A key that the kernel can read. One on a dictionary comes with its entries' ranks. */
export interface ReadyKey extends SortKey {
  ranks?: Ptr;
}

export interface Terms {
  ptr: Ptr;
  count: number;
}

export interface Term {
  kind: number;
  stride?: number;
  skip?: number;
  width?: number;
}

const LINE_END_BYTES = { byte: 1, crlf: 2 };

export function termsOf({ column: { layout, ordering } }: SortKey): Term[] {
  if (layout.kind === "dictionary") return [{ kind: L.TERM_ENTRY }];
  if (layout.kind === "bits") return [{ kind: L.TERM_BOOL }];
  if (layout.kind === "struct") return [{ kind: L.TERM_PRESENCE }];
  if (layout.kind === "bytes") return [{ kind: L.TERM_STRING, stride: layout.offsetWidth }];
  if (layout.kind === "views") return [{ kind: L.TERM_VIEW, stride: 16 }];
  if (layout.kind !== "fixed") return [];

  const stride = layout.width;
  if (ordering === "bytes") return [{ kind: L.TERM_FIXED_STRING, stride, width: stride }];
  if (ordering === "float") return [{ kind: L.TERM_FLOAT, stride, width: stride }];
  if (ordering === "bool") return [{ kind: L.TERM_NON_ZERO, stride }];
  if (ordering === "rank") return [{ kind: L.TERM_RANK, stride }];
  if (ordering === "slice") return [{ kind: L.TERM_SLICE, stride }];
  if (ordering === "interval")
    return [L.TERM_DAYS, L.TERM_NANOSECONDS].map((kind) => ({ kind, stride }));
  const width = Math.min(8, stride);
  // A wide decimal is read from its signed top limb down through its unsigned lower ones.
  return Array.from({ length: stride / width }, (_, limb) => ({
    kind: limb === 0 && ordering === "signed" ? L.TERM_SIGNED : L.TERM_UNSIGNED,
    stride,
    skip: stride - (limb + 1) * width,
    width,
  }));
}

export function isStringTerm({ kind }: Term): boolean {
  return kind >= L.TERM_STRING;
}

function termCount(keys: SortKey[]): number {
  return keys.reduce((count, key) => count + termsOf(key).length, 0);
}

export function termsSize(keys: SortKey[]): number {
  return termCount(keys) * L.TERM_BYTES + 4 * sum(keys.map(({ parents = [] }) => parents.length));
}

export function writeTerms(wasm: WasmMemory, region: Region, keys: ReadyKey[]): Terms {
  const count = termCount(keys);
  let at = partOf(region, 0, termsSize(keys)).ptr;
  let list = at + count * L.TERM_BYTES;
  for (const key of keys) {
    const { parents = [] } = key;
    parents.forEach((node, parent) => wasm.setU32(list + 4 * parent, node));
    for (const { kind, stride = 0, skip = 0, width = 0 } of termsOf(key)) {
      wasm.setU32(at + L.TERM_KIND, kind);
      wasm.setU32(at + L.TERM_NODE, key.column.node);
      wasm.setU32(at + L.TERM_STRIDE, stride);
      wasm.setU32(at + L.TERM_SKIP, skip);
      wasm.setU32(at + L.TERM_WIDTH, width);
      wasm.setU32(at + L.TERM_DESCENDING, Number(key.descending));
      wasm.setU32(at + L.TERM_NULLS_FIRST, Number(key.nullsFirst));
      wasm.setU32(at + L.TERM_NANS_FIRST, Number(key.nansFirst));
      wasm.setU32(at + L.TERM_RANKS, key.ranks ?? 0);
      wasm.setU32(at + L.TERM_LINE_END, key.lineEnd ? LINE_END_BYTES[key.lineEnd] : 0);
      wasm.setU32(at + L.TERM_PARENTS, list);
      wasm.setU32(at + L.TERM_PARENT_COUNT, parents.length);
      wasm.setU32(at + L.TERM_DECIDES, 0);
      at += L.TERM_BYTES;
    }
    list += 4 * parents.length;
  }
  return { ptr: region.ptr, count };
}
