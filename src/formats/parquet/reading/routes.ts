// Matches the leaves of one file to the nodes of the table.

import type { Layout } from "../../../table/columns.js";
import { ROWS, shapeAt } from "../../../table/shapes.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import * as C from "../conversion.js";
import { annotationOf } from "../metadata/annotations.js";
import { LOGICAL, TYPE } from "../metadata/fields.js";
import { nestingOf, stepsOf } from "../metadata/nesting.js";
import { type Leaf, type Node, leavesOf } from "../metadata/tree.js";
import type { LeafFit } from "./join.js";
import type { Route } from "./leaf.js";
import { storedLeafOf } from "./page.js";

function heldWidthOf(layout: Layout): number {
  if (layout.kind === "fixed") return layout.width;
  if (layout.kind === "dictionary") return layout.indexWidth;
  return layout.kind === "bytes" ? 4 : Number(layout.kind === "bits");
}

/** For a leaf that is INT96 in some file and a timestamp in the table: its unit, and that of any INT64. */
export interface Units {
  unit: number;
  ofInt64: number | undefined;
}

function conversionOf(leaf: Leaf, width: number, units?: Units): C.Conversion | undefined {
  const { unit = 0, ofInt64 = unit } = units ?? {};
  if (leaf.type === TYPE.int96)
    return units ? C.counting(unit) : { name: "widenInt96", args: [], width };
  if (ofInt64 < unit) return C.scaling(width, width, 1000 ** (unit - ofInt64), 1);
  const { kind, flag } = annotationOf(leaf.element);
  return C.resizing(C.storedWidthOf(leaf), width, kind !== LOGICAL.integer || flag === true);
}

/** A leaf that the table does not take has none. */
export function routesOf(
  wasm: WasmMemory,
  root: Node,
  units: Map<number, Units>,
  fit?: LeafFit,
): (Route | undefined)[] {
  const { columns } = shapeAt(wasm, ROWS);
  const leaves = leavesOf(root);
  const paths = root.children.flatMap((node, at) => {
    const column = fit?.places[at] ?? at;
    return column < 0
      ? undefined
      : stepsOf(nestingOf(node), columns[column]).map((steps) => ({ column, steps }));
  });
  return paths.map((path, at): Route | undefined => {
    if (!path) return undefined;
    const { column, steps } = path;
    const [leaf, { layout }] = [leaves[at], steps[steps.length - 1]];
    const widening = fit?.widenings.get(at);
    const held = widening?.from.width ?? heldWidthOf(layout);
    const isConverted = layout.kind === "fixed" && leaf.type !== TYPE.bytes;
    const conversion = isConverted
      ? conversionOf(leaf, held, units.get(fit?.leaves[at] ?? at))
      : undefined;
    let dictionary;
    if (layout.kind === "dictionary") {
      const [{ layout: values }] = shapeAt(wasm, layout.id + 1).columns;
      dictionary = { id: layout.id, offsetWidth: "offsetWidth" in values ? values.offsetWidth : 4 };
    }
    return { ...storedLeafOf(leaf), column, steps, held, conversion, widening, dictionary };
  });
}
