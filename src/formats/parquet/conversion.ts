// How a leaf's values change between its pages and a batch.

import type { Ptr } from "../../workers/wasm-memory.js";
import { annotationOf } from "./metadata/annotations.js";
import { LOGICAL, TYPE } from "./metadata/fields.js";
import type { Leaf } from "./metadata/tree.js";
import type { Workspace } from "../workspace.js";

/** One of the functions in kernel/conversions.ts, with its further arguments and its result's width. */
export interface Conversion {
  name: "resizeIntegers" | "scaleIntegers" | "widenInt96" | "narrowInt96" | "countInt96";
  args: number[];
  width: number;
}

/** Its bits. */
export const FAULT = { inexact: 1, outOfRange: 2 };
/** INT96 is held so wide, as an interval since the first Julian day, unless it becomes a timestamp. */
export const WIDE_INT96 = 16;

/** Returns the faults. */
export function convert(
  { kernel }: Workspace,
  { name, args }: Conversion,
  values: Ptr,
  count: number,
  out: Ptr,
): number {
  const run: (...args: number[]) => number = kernel[name];
  return run(values, count, out, ...args);
}

/** A negative width is big-endian. Undefined if nothing changes. */
export function resizing(from: number, to: number, isSigned: boolean): Conversion | undefined {
  if (from === to) return undefined;
  return { name: "resizeIntegers", args: [from, to, Number(isSigned)], width: Math.abs(to) };
}

export function scaling(from: number, to: number, times: number, per: number): Conversion {
  return { name: "scaleIntegers", args: [from, to, times, per], width: to };
}

/** From INT96 to a timestamp with this unit, as Arrow numbers them. */
export function counting(unit: number): Conversion {
  return { name: "countInt96", args: [1000 ** (3 - unit)], width: 8 };
}

/** The width of the leaf's integers, as `resizing` takes it. */
export function storedWidthOf({ type, width, element }: Leaf): number {
  return type === TYPE.fixed && annotationOf(element).kind === LOGICAL.decimal ? -width : width;
}
