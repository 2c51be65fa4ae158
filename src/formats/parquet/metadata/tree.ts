// A Parquet schema, which a footer lists depth first, as a tree.

import { overLimit } from "../../../spec/errors.js";
import { MAX_COLUMNS, MAX_NESTING } from "../../../spec/limits.js";
import { damaged, unsupported } from "./faults.js";
import { ELEMENT, FILE, REPETITION, TYPE } from "./fields.js";
import * as thrift from "./thrift.js";
import { type Struct, bytesAt, countAt } from "./thrift.js";

export interface Node {
  element: Struct;
  children: Node[];
}

/** A column as it is stored. */
export interface Leaf {
  element: Struct;
  type: number;
  /** The bytes of a plain value, once a boolean has one for itself. 0 for strings. */
  width: number;
  path: Uint8Array[];
  /** The highest of its levels. */
  definitions: number;
  repetitions: number;
}

const PLAIN_WIDTHS = [1, 4, 8, 12, 4, 8, 0];

export function nameOf({ element }: Node): string {
  return Buffer.from(bytesAt(element, ELEMENT.name)).toString();
}

export function treeOf(footer: Struct): Node {
  const elements = thrift.childrenAt(footer, FILE.schema);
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

/** As a footer with no other field. A tree goes from thread to thread so, which costs less than objects. */
export function packTree(root: Node): Uint8Array {
  const elements: Struct[] = [];
  const add = ({ element, children }: Node): void => {
    const isGroup = children.length > 0 || elements.length === 0;
    const count = isGroup ? thrift.i32(children.length) : element[ELEMENT.children];
    elements.push({ ...element, [ELEMENT.children]: count });
    children.forEach(add);
  };
  add(root);
  return thrift.writeStruct({ [FILE.schema]: thrift.listOf(thrift.child, elements) });
}

export function unpackTree(bytes: Uint8Array): Node {
  return treeOf(thrift.readStruct(bytes));
}

export function leavesOf({ children }: Node, above?: Leaf): Leaf[] {
  return children.flatMap((node) => {
    const { element } = node;
    const repetition = countAt(element, ELEMENT.repetition);
    if (repetition > REPETITION.repeated) throw damaged("its schema has an unknown repetition");
    const type = countAt(element, ELEMENT.type, TYPE.bytes);
    const leaf = {
      element,
      type,
      width: type === TYPE.fixed ? countAt(element, ELEMENT.length) : PLAIN_WIDTHS[type],
      path: [...(above?.path ?? []), bytesAt(element, ELEMENT.name)],
      definitions: (above?.definitions ?? 0) + Number(repetition !== REPETITION.required),
      repetitions: (above?.repetitions ?? 0) + Number(repetition === REPETITION.repeated),
    };
    return node.children.length === 0 ? leaf : leavesOf(node, leaf);
  });
}
