// What all the batches of a table, or of one of its dictionaries, have in common. A job writes its
// shapes into its arena once, where each worker reads them once, so a task names one by number.

import type { WasmMemory, Ptr } from "../workers/wasm-memory.js";
import { SHAPES, SHAPES_BYTES, SHAPES_SERIAL } from "../workers/layout.js";
import { type Region, bytesIn, partOf } from "../workers/region.js";
import { type Column, type DictionaryLayout, type Layout, flatten } from "./columns.js";

/** The number of the table's own shape. That of dictionary `id` is `id + 1`. */
export const ROWS = 0;

export interface ShapeSpec {
  columns: Column[];
  /** The places among `columns` of those that are sorted by. */
  keys: number[];
  /** How many derived keys a batch's header has room for, after its columns' nodes. */
  derived: number;
}

export interface Shape {
  id: number;
  columns: Column[];
  /** The columns and their descendants. */
  nodes: Column[];
  /** With the derived keys. */
  nodeCount: number;
  /** The columns that the keys read. */
  keys: Column[];
  /** The nodes that are indices into a dictionary. */
  indices: { node: number; layout: DictionaryLayout }[];
  /** A byte for each node: 1 if some batch has a null in it. */
  hasNulls: Ptr;
}

/** A number in the list of kinds, and the column's children. Names stay on the main thread. */
type PackedColumn = [number, ...PackedColumn[]];
type Packed = [
  kinds: Pick<Column, "layout" | "isHidden">[],
  shapes: [PackedColumn[], number[], number][],
];

const known = new WeakMap<WasmMemory, { serial: number; shapes: Shape[] }>();

/** `flags` is where the first shape's hasNulls go. The others' follow. */
function shapesOf(specs: ShapeSpec[], flags: Ptr): Shape[] {
  return specs.map(({ columns, keys: places, derived }, id) => {
    const nodes = flatten(columns);
    const keys = places.map((place) => columns[place]);
    const indices: Shape["indices"] = [];
    for (const { node, layout } of nodes) {
      if (layout.kind === "dictionary") indices.push({ node, layout });
    }
    const nodeCount = nodes.length + derived;
    flags += nodeCount;
    return { id, columns, nodes, nodeCount, keys, indices, hasNulls: flags - nodeCount };
  });
}

function pack(specs: ShapeSpec[]): string {
  const kinds: Packed[0] = [];
  const numbers = new Map<Layout, number>();
  const packColumn = ({ layout, isHidden, children }: Column): PackedColumn => {
    let kind = isHidden ? undefined : numbers.get(layout);
    kind ??= kinds.push({ layout, isHidden }) - 1;
    if (!isHidden) numbers.set(layout, kind);
    return [kind, ...children.map(packColumn)];
  };
  const shapes: Packed[1] = specs.map(({ columns, keys, derived }) => [
    columns.map(packColumn),
    keys,
    derived,
  ]);
  return JSON.stringify([kinds, shapes] satisfies Packed);
}

function unpack(text: string): ShapeSpec[] {
  const [kinds, shapes] = JSON.parse(text) as Packed;
  return shapes.map(([columns, keys, derived]) => {
    let next = 0;
    const unpackColumn = ([kind, ...children]: PackedColumn): Column => {
      const { layout, isHidden } = kinds[kind];
      return { name: "", layout, isHidden, node: next++, children: children.map(unpackColumn) };
    };
    return { columns: columns.map(unpackColumn), keys, derived };
  });
}

/** `take` gives memory that stays where it is until the job ends. */
export async function publishShapes(
  wasm: WasmMemory,
  specs: ShapeSpec[],
  take: (bytes: number) => Promise<Region>,
): Promise<Shape[]> {
  const text = pack(specs);
  const most = specs.reduce(
    (sum, { columns, derived }) => sum + flatten(columns).length + derived,
    0,
  );
  const region = await take(text.length + most);
  bytesIn(wasm, region).fill(0).write(text, "latin1");
  const serial = wasm.u32(SHAPES_SERIAL) + 1;
  wasm.setU32(SHAPES, region.ptr);
  wasm.setU32(SHAPES_BYTES, text.length);
  wasm.setU32(SHAPES_SERIAL, serial);
  const shapes = shapesOf(specs, partOf(region, text.length, most).ptr);
  known.set(wasm, { serial: wasm.u32(SHAPES_SERIAL), shapes });
  return shapes;
}

export function shapeAt(wasm: WasmMemory, id: number): Shape {
  let found = known.get(wasm);
  if (found?.serial !== wasm.u32(SHAPES_SERIAL)) {
    const [ptr, bytes] = [wasm.u32(SHAPES), wasm.u32(SHAPES_BYTES)];
    const shapes = shapesOf(unpack(wasm.bytes(ptr, bytes).toString("latin1")), ptr + bytes);
    found = { serial: wasm.u32(SHAPES_SERIAL), shapes };
    known.set(wasm, found);
  }
  return found.shapes[id];
}

/** Lets go of a job's shapes on this thread, since its arena outlives it. */
export function forgetShapes(wasm: WasmMemory): void {
  known.delete(wasm);
}

export function hasNulls(wasm: WasmMemory, shape: Shape, node: number): boolean {
  return wasm.view.getUint8(shape.hasNulls + node) !== 0;
}

export function noteNulls(wasm: WasmMemory, shape: Shape, node: number): void {
  wasm.view.setUint8(shape.hasNulls + node, 1);
}
