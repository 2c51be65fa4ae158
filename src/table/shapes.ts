// What all the batches of a table, or of one of its dictionaries, have in common. A job writes its
// shapes into its arena once, where each worker reads them once, so a task names one by number.

import type { Heap, Ptr } from "../workers/heap.js";
import { SHAPES, SHAPES_BYTES, SHAPES_SERIAL } from "../workers/layout.js";
import { type Region, bytesIn, partOf } from "../workers/region.js";
import { type Column, type DictionaryLayout, type Layout, flatten } from "./columns.js";
import { type Derived, derivedFrom } from "./derive.js";

/** The number of the table's own shape. That of dictionary `id` is `id + 1`. */
export const ROWS = 0;

export interface ShapeSpec {
  columns: Column[];
  /** The places among `columns` of those that are sorted by. */
  keys: number[];
}

export interface Shape {
  id: number;
  columns: Column[];
  /** The columns and their descendants. */
  nodes: Column[];
  /** Hidden columns, whose nodes follow the others. They are spilled, but never sent. */
  derived: Derived[];
  nodeCount: number;
  /** For each key, the column that the sort reads: the key's own, or a derived one. */
  keys: Column[];
  /** The nodes that are indices into a dictionary. */
  indices: { node: number; layout: DictionaryLayout }[];
  /** A byte for each node: 1 if some batch has a null in it. */
  hasNulls: Ptr;
}

/** A number in the list of kinds, and the column's children. Names stay on the main thread. */
type PackedColumn = [number, ...PackedColumn[]];
type Packed = [
  kinds: Pick<Column, "layout" | "derivation" | "isHidden">[],
  shapes: [PackedColumn[], number[]][],
];

const known = new WeakMap<Heap, { serial: number; shapes: Shape[] }>();

/** `flags` is where the first shape's hasNulls go. The others' follow. */
function shapesOf(specs: ShapeSpec[], flags: Ptr): Shape[] {
  return specs.map(({ columns, keys: places }, id) => {
    const nodes = flatten(columns);
    const derived: Derived[] = [];
    const keys = places.map((place) => {
      const made = derivedFrom(columns[place], nodes.length + derived.length);
      if (made) derived.push(made);
      return made?.column ?? columns[place];
    });
    const indices: Shape["indices"] = [];
    for (const { node, layout } of nodes) {
      if (layout.kind === "dictionary") indices.push({ node, layout });
    }
    const nodeCount = nodes.length + derived.length;
    flags += nodeCount;
    return { id, columns, nodes, derived, nodeCount, keys, indices, hasNulls: flags - nodeCount };
  });
}

function pack(specs: ShapeSpec[]): string {
  const kinds: Packed[0] = [];
  const numbers = new Map<Layout, number>();
  const packColumn = ({ layout, derivation, isHidden, children }: Column): PackedColumn => {
    const isPlain = !derivation && !isHidden;
    let kind = isPlain ? numbers.get(layout) : undefined;
    kind ??= kinds.push({ layout, derivation, isHidden }) - 1;
    if (isPlain) numbers.set(layout, kind);
    return [kind, ...children.map(packColumn)];
  };
  const shapes: Packed[1] = specs.map(({ columns, keys }) => [columns.map(packColumn), keys]);
  return JSON.stringify([kinds, shapes] satisfies Packed);
}

function unpack(text: string): ShapeSpec[] {
  const [kinds, shapes] = JSON.parse(text) as Packed;
  return shapes.map(([columns, keys]) => {
    let next = 0;
    const unpackColumn = ([kind, ...children]: PackedColumn): Column => {
      const { layout, derivation, isHidden } = kinds[kind];
      return {
        name: "",
        layout,
        derivation,
        isHidden,
        node: next++,
        children: children.map(unpackColumn),
      };
    };
    return { columns: columns.map(unpackColumn), keys };
  });
}

/** `take` gives memory that stays where it is until the job ends. */
export async function publishShapes(
  heap: Heap,
  specs: ShapeSpec[],
  take: (bytes: number) => Promise<Region>,
): Promise<Shape[]> {
  const text = pack(specs);
  const most = specs.reduce(
    (sum, { columns, keys }) => sum + flatten(columns).length + keys.length,
    0,
  );
  const region = await take(text.length + most);
  bytesIn(heap, region).fill(0).write(text, "latin1");
  const serial = heap.u32(SHAPES_SERIAL) + 1;
  heap.setU32(SHAPES, region.ptr);
  heap.setU32(SHAPES_BYTES, text.length);
  heap.setU32(SHAPES_SERIAL, serial);
  const shapes = shapesOf(specs, partOf(region, text.length, most).ptr);
  known.set(heap, { serial: heap.u32(SHAPES_SERIAL), shapes });
  return shapes;
}

export function shapeAt(heap: Heap, id: number): Shape {
  let found = known.get(heap);
  if (found?.serial !== heap.u32(SHAPES_SERIAL)) {
    const [ptr, bytes] = [heap.u32(SHAPES), heap.u32(SHAPES_BYTES)];
    const shapes = shapesOf(unpack(heap.bytes(ptr, bytes).toString("latin1")), ptr + bytes);
    known.set(heap, (found = { serial: heap.u32(SHAPES_SERIAL), shapes }));
  }
  return found.shapes[id];
}

/** Lets go of a job's shapes on this thread, since its arena outlives it. */
export function forgetShapes(heap: Heap): void {
  known.delete(heap);
}

export function hasNulls(heap: Heap, shape: Shape, node: number): boolean {
  return heap.view.getUint8(shape.hasNulls + node) !== 0;
}

export function noteNulls(heap: Heap, shape: Shape, node: number): void {
  heap.view.setUint8(shape.hasNulls + node, 1);
}
