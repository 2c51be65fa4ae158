// The bounds of a chunk's pages, and what follows from them: its statistics and its column index.

import { sum } from "../../../workers/numbers.js";
import { COLUMN_INDEX, STATISTICS, TYPE } from "../metadata/fields.js";
import { type Struct, binary, i32, i64, listOf, truth } from "../metadata/thrift.js";
import { type LeafPlan, MAX_BOUND_BYTES } from "./plan.js";

const BOUNDARY = { unordered: 0, ascending: 1, descending: 2 };
const SURROGATES = [0xd800, 0xe000];
const LAST_CHARACTER = 0x10ffff;

/** A plain value. `rank` compares as it does. */
export interface Bound {
  bytes: Buffer;
  rank: Buffer;
  isExact: boolean;
}

export interface PageFacts {
  nulls: number;
  nans: number;
  /** Absent if all its values are null. */
  bounds?: [Bound, Bound];
}

/** Something short that is above all strings with this start. Undefined if there is none. */
function successor(start: Buffer, isText: boolean): Buffer | undefined {
  const coding = isText ? "utf8" : "latin1";
  const points = Array.from(start.toString(coding), (character) => character.codePointAt(0) ?? 0);
  const last = points.findLastIndex((point) => point < (isText ? LAST_CHARACTER : 255));
  if (last < 0) return undefined;
  const next = points[last] + 1 === SURROGATES[0] ? SURROGATES[1] : points[last] + 1;
  return Buffer.from(String.fromCodePoint(...points.slice(0, last), next), coding);
}

function rankOf(bytes: Buffer, { type, order }: LeafPlan): Buffer {
  if (order === "unsigned" && type >= TYPE.bytes) return bytes;
  const rank = Buffer.from(bytes);
  if (order === "float" || type < TYPE.bytes) rank.reverse();
  if (order === "float" && rank[0] > 127) return Buffer.from(rank.map((byte) => ~byte));
  if (order !== "unsigned") rank[0] ^= 128;
  return rank;
}

/** `value` is borrowed. A long string is cut, and text between its characters. */
export function boundOf(value: Buffer, leaf: LeafPlan, isUpper: boolean): Bound {
  let end = Math.min(value.length, MAX_BOUND_BYTES);
  while (leaf.isText && end < value.length && value[end] >> 6 === 2) end--;
  const start = value.subarray(0, end);
  const cut = end < value.length ? (isUpper ? successor(start, leaf.isText) : start) : undefined;
  const bytes = Buffer.from(cut ?? value);
  return { bytes, rank: rankOf(bytes, leaf), isExact: !cut };
}

function boundaryOf(bounds: [Bound, Bound][]): number {
  const steps = bounds
    .slice(1)
    .flatMap((pair, at) => pair.map(({ rank }, end) => rank.compare(bounds[at][end].rank)));
  if (steps.every((step) => step >= 0)) return BOUNDARY.ascending;
  return steps.every((step) => step <= 0) ? BOUNDARY.descending : BOUNDARY.unordered;
}

/** A chunk with NaN gets no bounds: readers that put it above all numbers would skip it by them. */
export function summaryOf(
  pages: PageFacts[],
  leaf: LeafPlan,
): { statistics: Struct; index?: Struct } {
  const [nulls, nans] = [pages.map((page) => page.nulls), pages.map((page) => page.nans)];
  const isFloat = leaf.order === "float";
  const statistics: Struct = {
    [STATISTICS.nulls]: i64(sum(nulls)),
    [STATISTICS.nans]: isFloat ? i64(sum(nans)) : undefined,
  };
  if (!leaf.order || sum(nans) > 0) return { statistics };
  const bounds = pages.flatMap((page) => (page.bounds ? [page.bounds] : []));
  if (bounds.length > 0) {
    const min = bounds.map(([low]) => low).reduce((a, b) => (b.rank.compare(a.rank) < 0 ? b : a));
    const max = bounds
      .map(([, high]) => high)
      .reduce((a, b) => (b.rank.compare(a.rank) > 0 ? b : a));
    [statistics[STATISTICS.min], statistics[STATISTICS.isMinExact]] = [
      binary(min.bytes),
      truth(min.isExact),
    ];
    [statistics[STATISTICS.max], statistics[STATISTICS.isMaxExact]] = [
      binary(max.bytes),
      truth(max.isExact),
    ];
    // The older pair of fields is for signed numbers alone.
    if (leaf.order !== "unsigned" && leaf.type < TYPE.bytes)
      [statistics[STATISTICS.oldMin], statistics[STATISTICS.oldMax]] = [
        binary(min.bytes),
        binary(max.bytes),
      ];
  }
  const ends = (end: number): Uint8Array[] =>
    pages.map((page) => page.bounds?.[end].bytes ?? new Uint8Array());
  const index = {
    [COLUMN_INDEX.nullPages]: listOf(
      truth,
      pages.map((page) => !page.bounds),
    ),
    [COLUMN_INDEX.mins]: listOf(binary, ends(0)),
    [COLUMN_INDEX.maxes]: listOf(binary, ends(1)),
    [COLUMN_INDEX.order]: i32(boundaryOf(bounds)),
    [COLUMN_INDEX.nulls]: listOf(i64, nulls),
    [COLUMN_INDEX.nans]: isFloat ? listOf(i64, nans) : undefined,
  };
  return { statistics, index };
}
