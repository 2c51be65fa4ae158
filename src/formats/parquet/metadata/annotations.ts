// What an element of a schema means. Parquet says it in two ways: as a logical type, and as the older
// converted type.

import { isDeepStrictEqual } from "node:util";
import { ELEMENT, LOGICAL } from "./fields.js";
import { type Struct, child, childAt, countAt, i32, i8, truth } from "./thrift.js";

export interface Annotation {
  /** One of LOGICAL, or a later one, or 0. */
  kind: number;
  /** An integer's bits, a decimal's precision, or a time's unit as Arrow numbers them. */
  size?: number;
  scale?: number;
  /** Whether an integer is signed, or a time is in UTC. */
  flag?: boolean;
}

const INTEGER_BITS = [8, 16, 32, 64];
/** By the number of the converted type. An early writer had a 24 of its own. */
const CONVERTED: (Annotation | undefined)[] = [
  ...(["string", "map", "map", "list", "enum", "decimal", "date"] as const).map((name) => ({
    kind: LOGICAL[name],
  })),
  ...[1, 2].map((size) => ({ kind: LOGICAL.time, size, flag: true })),
  ...[1, 2].map((size) => ({ kind: LOGICAL.timestamp, size, flag: true })),
  ...INTEGER_BITS.map((size) => ({ kind: LOGICAL.integer, size, flag: false })),
  ...INTEGER_BITS.map((size) => ({ kind: LOGICAL.integer, size, flag: true })),
  ...[LOGICAL.json, LOGICAL.bson, LOGICAL.interval].map((kind) => ({ kind })),
  undefined,
  undefined,
  { kind: LOGICAL.null },
];

export function isTime(kind: number): boolean {
  return kind === LOGICAL.time || kind === LOGICAL.timestamp;
}

function memberOf(union: Struct): number {
  return Number(Object.keys(union)[0] ?? 0);
}

/** The fields of the logical type. */
export function detailsOf(element: Struct): Struct {
  const logical = childAt(element, ELEMENT.logical, {});
  return childAt(logical, memberOf(logical), {});
}

export function annotationOf(element: Struct): Annotation {
  const kind = memberOf(childAt(element, ELEMENT.logical, {}));
  const own = detailsOf(element);
  if (kind === LOGICAL.decimal) return { kind, size: countAt(own, 2), scale: countAt(own, 1, 0) };
  if (kind === LOGICAL.integer) return { kind, size: countAt(own, 1), flag: countAt(own, 2) > 0 };
  if (isTime(kind)) return { kind, size: memberOf(childAt(own, 2)), flag: countAt(own, 1) > 0 };
  if (kind !== 0 || !element[ELEMENT.converted]) return { kind };
  const old = CONVERTED[countAt(element, ELEMENT.converted)] ?? { kind };
  if (old.kind !== LOGICAL.decimal) return old;
  const scale = countAt(element, ELEMENT.scale, 0);
  return { ...old, size: countAt(element, ELEMENT.precision), scale };
}

/** The fields of an element that say so, in both ways. */
export function annotated(annotation: Annotation): Struct {
  const { kind, size = 0, scale = 0, flag = false } = annotation;
  const isDecimal = kind === LOGICAL.decimal;
  // Old readers know only UTC, and are to be told of a local time all the same.
  const old = isDecimal ? { kind } : { ...annotation, ...(isTime(kind) && { flag: true }) };
  const converted = CONVERTED.findIndex((known) => isDeepStrictEqual(known, old));
  let own: Struct = {};
  if (isDecimal) own = { 1: i32(scale), 2: i32(size) };
  if (kind === LOGICAL.integer) own = { 1: i8(size), 2: truth(flag) };
  if (isTime(kind)) own = { 1: truth(flag), 2: child({ [size]: child() }) };
  const hasLogical = kind !== 0 && kind !== LOGICAL.interval;
  return {
    [ELEMENT.converted]: converted < 0 || kind === LOGICAL.null ? undefined : i32(converted),
    [ELEMENT.scale]: isDecimal ? i32(scale) : undefined,
    [ELEMENT.precision]: isDecimal ? i32(size) : undefined,
    [ELEMENT.logical]: hasLogical ? child({ [kind]: child(own) }) : undefined,
  };
}
