// Matches the leaves of one file to the nodes of the table.

import type { Layout } from "../../../table/columns.js";
import { ROWS, shapeAt } from "../../../table/shapes.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import * as C from "../conversion.js";
import { annotationOf } from "../metadata/annotations.js";
import { LOGICAL, TYPE } from "../metadata/fields.js";
import { nestingOf, stepsOf } from "../metadata/nesting.js";
import { type Leaf, type Node, leavesOf } from "../metadata/tree.js";
import type { Route } from "./leaf.js";
import { storedLeafOf } from "./page.js";

function heldWidthOf(layout: Layout): number {
  if (layout.kind === "fixed") return layout.width;
  if (layout.kind === "dictionary") return layout.indexWidth;
  return layout.kind === "bytes" ? 4 : Number(layout.kind === "bits");
}

function conversionOf(
  leaf: Leaf,
  width: number,
  unit: number | undefined,
): C.Conversion | undefined {
  if (leaf.type === TYPE.int96)
    return unit === undefined ? { name: "widenInt96", args: [], width } : C.counting(unit);
  const { kind, size = 0, flag } = annotationOf(leaf.element);
  if (unit !== undefined && kind === LOGICAL.timestamp && size < unit)
    return C.scaling(width, width, 1000 ** (unit - size), 1);
  return C.resizing(C.storedWidthOf(leaf), width, kind !== LOGICAL.integer || flag === true);
}

export function routesOf(wasm: WasmMemory, root: Node, units: Map<number, number>): Route[] {
  const { columns } = shapeAt(wasm, ROWS);
  const leaves = leavesOf(root);
  const paths = root.children.flatMap((node, column) =>
    stepsOf(nestingOf(node), columns[column]).map((steps) => ({ column, steps })),
  );
  return paths.map(({ column, steps }, at): Route => {
    const [leaf, { layout }] = [leaves[at], steps[steps.length - 1]];
    const held = heldWidthOf(layout);
    const isConverted = layout.kind === "fixed" && leaf.type !== TYPE.bytes;
    const conversion = isConverted ? conversionOf(leaf, held, units.get(at)) : undefined;
    let dictionary;
    if (layout.kind === "dictionary") {
      const [{ layout: values }] = shapeAt(wasm, layout.id + 1).columns;
      dictionary = { id: layout.id, offsetWidth: "offsetWidth" in values ? values.offsetWidth : 4 };
    }
    return { ...storedLeafOf(leaf), column, steps, held, conversion, dictionary };
  });
}
