// A Parquet schema, which a footer lists depth first, as a tree.

import { overLimit } from "../../spec/errors.js";
import { MAX_COLUMNS, MAX_NESTING } from "../../spec/limits.js";
import {
  type Struct,
  bytesAt,
  childAt,
  childList,
  childrenAt,
  countAt,
  i32,
  readStruct,
  writeStruct,
} from "./thrift.js";
import { damaged, unsupported } from "./faults.js";
import { CONVERTED, ELEMENT, FILE, LOGICAL, REPETITION, TYPE } from "./fields.js";

export interface Node {
  element: Struct;
  children: Node[];
}

/** A column as it is stored. */
export interface Leaf {
  element: Struct;
  type: number;
  path: Uint8Array[];
  /** The highest of its levels. */
  definitions: number;
  repetitions: number;
}

export function nameOf({ element }: Node): string {
  return Buffer.from(bytesAt(element, ELEMENT.name)).toString();
}

export function treeOf(footer: Struct): Node {
  const elements = childrenAt(footer, FILE.schema);
  let next = 0;
  const read = (depth: number): Node => {
    if (next === elements.length) throw damaged("its schema ends early");
    // A list takes two levels.
    if (depth > 2 * MAX_NESTING || next > 2 * MAX_COLUMNS) {
      const detail = `The schema is over the limit of ${MAX_COLUMNS} columns, or of ${MAX_NESTING} levels of nesting.`;
      throw overLimit(detail);
    }
    const node: Node = { element: elements[next++], children: [] };
    const count = countAt(node.element, ELEMENT.children, 0);
    if (count === 0 && depth > 0 && !node.element[ELEMENT.type])
      throw unsupported("has a group with no columns", "Drop that group.");
    while (node.children.length < count) node.children.push(read(depth + 1));
    return node;
  };
  const root = read(0);
  if (next < elements.length) throw damaged("its schema has columns that belong nowhere");
  return root;
}

/** The field of a footer that holds this schema. */
export function schemaFieldOf(root: Node): Struct {
  const elements: Struct[] = [];
  const add = ({ element, children }: Node): void => {
    const isGroup = children.length > 0 || elements.length === 0;
    elements.push(isGroup ? { ...element, [ELEMENT.children]: i32(children.length) } : element);
    children.forEach(add);
  };
  add(root);
  return { [FILE.schema]: childList(elements) };
}

/** A tree goes from thread to thread as bytes, which cost less than a wide one's objects. */
export function packTree(root: Node): Uint8Array {
  return writeStruct(schemaFieldOf(root));
}

export function unpackTree(bytes: Uint8Array): Node {
  return treeOf(readStruct(bytes));
}

/** Of one of the root's children. */
export function leavesOf({ element, children }: Node, above?: Leaf): Leaf[] {
  const repetition = countAt(element, ELEMENT.repetition);
  const leaf = {
    element,
    type: countAt(element, ELEMENT.type, TYPE.bytes),
    path: [...(above?.path ?? []), bytesAt(element, ELEMENT.name)],
    definitions: (above?.definitions ?? 0) + Number(repetition !== REPETITION.required),
    repetitions: (above?.repetitions ?? 0) + Number(repetition === REPETITION.repeated),
  };
  return children.length === 0 ? [leaf] : children.flatMap((child) => leavesOf(child, leaf));
}

export function allLeavesOf(root: Node): Leaf[] {
  return root.children.flatMap((column) => leavesOf(column));
}

/** The bytes of a plain value. 0 for booleans and for strings. */
export function plainWidthOf({ type, element }: Leaf): number {
  return type === TYPE.fixed ? countAt(element, ELEMENT.length) : ([0, 4, 8, 12, 4, 8][type] ?? 0);
}

/** One of LOGICAL, or a later one, or 0. */
export function logicalOf(element: Struct): number {
  return Number(Object.keys(childAt(element, ELEMENT.logical, {}))[0] ?? 0);
}

export function isDecimal({ element }: Leaf): boolean {
  return (
    logicalOf(element) === LOGICAL.decimal ||
    element[ELEMENT.converted]?.value === CONVERTED.decimal
  );
}

export function isInterval(element: Struct): boolean {
  return element[ELEMENT.converted]?.value === CONVERTED.interval;
}
