// A Parquet schema as Arrow nests it. Lists and maps take several elements, in the specification's way
// or in one of those that came before it.

import { quote } from "../../../spec/wording.js";
import type { Column, Layout } from "../../../table/columns.js";
import { annotationOf } from "./annotations.js";
import { damaged } from "./faults.js";
import { ELEMENT, LOGICAL, REPETITION } from "./fields.js";
import { countAt } from "./thrift.js";
import { type Node, nameOf } from "./tree.js";

export interface Nested {
  node: Node;
  kind: "leaf" | "struct" | "list" | "map";
  isOptional: boolean;
  isMapKey?: boolean;
  children: Nested[];
}

function repetitionOf({ element }: Node): number {
  return countAt(element, ELEMENT.repetition);
}

/** The item of a list, from its repeated child. */
function itemOf(list: Node, repeated: Node): Nested {
  const [inner, ...others] = repeated.children;
  const hasOldName = ["array", `${nameOf(list)}_tuple`].includes(nameOf(repeated));
  const isItself =
    !inner ||
    others.length > 0 ||
    repetitionOf(inner) === REPETITION.repeated ||
    (hasOldName && annotationOf(repeated.element).kind !== LOGICAL.list);
  return isItself ? valueOf(repeated) : nestingOf(inner);
}

/** Of one occurrence, if the node is repeated. */
function valueOf(node: Node): Nested {
  const isOptional = repetitionOf(node) === REPETITION.optional;
  const { kind } = annotationOf(node.element);
  const [repeated] = node.children;
  if (!repeated) return { node, kind: "leaf", isOptional, children: [] };
  if (kind !== LOGICAL.list && kind !== LOGICAL.map)
    return { node, kind: "struct", isOptional, children: node.children.map(nestingOf) };
  const isEntry = kind === LOGICAL.list || [1, 2].includes(repeated.children.length);
  if (node.children.length > 1 || repetitionOf(repeated) !== REPETITION.repeated || !isEntry)
    throw damaged(`${quote(nameOf(node))} is not laid out as a list or a map is`);
  if (kind === LOGICAL.list)
    return { node, kind: "list", isOptional, children: [itemOf(node, repeated)] };
  const fields = repeated.children.map(nestingOf);
  // A map with no values is a list of its keys.
  if (fields.length === 1) return { node, kind: "list", isOptional, children: fields };
  fields[0].isMapKey = true;
  const entry: Nested = { node: repeated, kind: "struct", isOptional: false, children: fields };
  return { node, kind: "map", isOptional, children: [entry] };
}

export function nestingOf(node: Node): Nested {
  if (repetitionOf(node) !== REPETITION.repeated) return valueOf(node);
  return { node, kind: "list", isOptional: false, children: [valueOf(node)] };
}

/** One node of a batch, on the way from a column down to a leaf. */
export interface Step {
  node: number;
  layout: Layout;
  isOptional: boolean;
  /** It has a slot for each level that is repeated at most so deep, and defined at least so far. */
  repetition: number;
  least: number;
  /** The level from which it is not null. */
  definition: number;
  /** The leaf is the node's first, or the node itself. */
  isFirst: boolean;
  /** Only a faulty writer lets it be null. */
  isMapKey: boolean;
}

/** For each leaf of a column, the steps that lead to it. */
export function stepsOf(nested: Nested, column: Column, above: Step[] = []): Step[][] {
  const parent = above.at(-1);
  const isItem = parent !== undefined && parent.layout.kind !== "struct";
  const present = (parent?.definition ?? 0) + Number(isItem);
  // A list of a fixed size has slots for items even where it is null.
  const isPadded = parent?.layout.kind === "fixedList" && parent.layout.size > 0;
  const step = {
    node: column.node,
    layout: column.layout,
    isOptional: nested.isOptional,
    repetition: (parent?.repetition ?? 0) + Number(isItem),
    least: isItem && !isPadded ? present : (parent?.least ?? 0),
    definition: present + Number(nested.isOptional),
    isFirst: true,
    isMapKey: nested.isMapKey ?? false,
  };
  if (nested.kind === "leaf") return [[...above, step]];
  return nested.children.flatMap((child, at) => {
    const steps = [...above, step].map((own) => (at > 0 ? { ...own, isFirst: false } : own));
    return stepsOf(child, column.children[at], steps);
  });
}
