// Makes the Parquet schema of a result. An upload in Parquet gets its own back, as far as that still fits.

import { Type } from "apache-arrow/fb/type";
import { isText } from "../../../table/columns.js";
import { EXTENSION_NAME, foreignTypeOf } from "../../arrow/extensions.js";
import { FIELD_ID } from "../../arrow/field-ids.js";
import { textOf } from "../../arrow/metadata.js";
import type { Field } from "../../arrow/schema.js";
import { type Annotation, annotated, annotationOf } from "../metadata/annotations.js";
import { TEXTS } from "../metadata/columns.js";
import { ELEMENT, LOGICAL, REPETITION, TYPE } from "../metadata/fields.js";
import { type Nested, nestingOf } from "../metadata/nesting.js";
import { OPAQUE, type Origin, VARIANT, VENDOR } from "../metadata/origin.js";
import { type Struct, binary, countAt, i32 } from "../metadata/thrift.js";
import { type Node, leavesOf, unpackTree } from "../metadata/tree.js";

/** A physical type, what it means, and the length of a fixed one. */
type Storage = [type: number, annotation?: Annotation, length?: number];

/** The most digits of a decimal in 32 bits, and in 64. */
const [INT32_DIGITS, INT64_DIGITS] = [9, 18];

/** Some writers have stated these in ways that other readers refuse. */
const MISSTATED = [LOGICAL.decimal, LOGICAL.enum, LOGICAL.null];

function bytesStorage({ type: { layout }, metadata }: Field, width: number | undefined): Storage {
  const extension = textOf(metadata, EXTENSION_NAME);
  const foreign = foreignTypeOf(metadata);
  const isOpaque = (kind: number): boolean =>
    foreign?.vendor === VENDOR && foreign.name === OPAQUE.get(kind);
  let kind = isText(layout) ? LOGICAL.string : 0;
  if (isText(layout) && extension === "arrow.json") kind = LOGICAL.json;
  if (isText(layout) && isOpaque(LOGICAL.enum)) kind = LOGICAL.enum;
  if (width === 16 && extension === "arrow.uuid") kind = LOGICAL.uuid;
  if (width === 12 && isOpaque(LOGICAL.interval)) kind = LOGICAL.interval;
  return [width ? TYPE.fixed : TYPE.bytes, { kind }, width];
}

function storageOf(field: Field): Storage {
  const { id, layout, ordering, unit = 0, zone, digits } = field.type;
  const width = layout.kind === "fixed" ? layout.width : undefined;
  const integer = width === 8 ? TYPE.int64 : TYPE.int32;
  if (id === Type.Null) return [TYPE.int32, { kind: LOGICAL.null }];
  if (id === Type.Bool) return [TYPE.boolean];
  if (id === Type.Date) return [TYPE.int32, { kind: LOGICAL.date }];
  if (id === Type.FloatingPoint && width === 2) return [TYPE.fixed, { kind: LOGICAL.float16 }, 2];
  if (id === Type.FloatingPoint) return [width === 4 ? TYPE.float : TYPE.double];
  if (id === Type.Time || id === Type.Timestamp) {
    const kind = id === Type.Time ? LOGICAL.time : LOGICAL.timestamp;
    // Parquet has no seconds.
    return [integer, { kind, size: Math.max(1, unit), flag: Boolean(zone) }];
  }
  if (digits) {
    const { precision, scale } = digits;
    const annotation = { kind: LOGICAL.decimal, size: precision, scale };
    if (precision <= INT64_DIGITS)
      return [precision <= INT32_DIGITS ? TYPE.int32 : TYPE.int64, annotation];
    return [TYPE.fixed, annotation, Math.ceil((precision * Math.log2(10) + 1) / 8)];
  }
  if (ordering === "bytes" || !width) return bytesStorage(field, width);
  if (ordering === "signed" && width >= 4) return [integer];
  return [integer, { kind: LOGICAL.integer, size: 8 * width, flag: ordering === "signed" }];
}

function elementOf(name: string, repetition: number, kind = 0): Struct {
  const own = { [ELEMENT.name]: binary(Buffer.from(name)), [ELEMENT.repetition]: i32(repetition) };
  return { ...own, ...annotated({ kind }) };
}

export function nodeOf(field: Field, name = field.name): Node {
  const { type, metadata, children: fields } = field;
  const isOptional = field.nullable || type.id === Type.Null;
  const element = elementOf(name, isOptional ? REPETITION.optional : REPETITION.required);
  const id = Number(textOf(metadata, FIELD_ID) ?? -1);
  if (Number.isInteger(id) && id >= 0 && id < 2 ** 31) element[ELEMENT.id] = i32(id);
  const group = (kind: number, children: Node[]): Node => ({
    element: { ...element, ...annotated({ kind }) },
    children,
  });
  const repeated = (name: string, ...children: Node[]): Node[] => [
    { element: elementOf(name, REPETITION.repeated), children },
  ];
  if (type.id === Type.Map) {
    const [key, value] = fields[0].children;
    return group(
      LOGICAL.map,
      repeated("key_value", nodeOf({ ...key, nullable: false }, "key"), nodeOf(value, "value")),
    );
  }
  if (type.layout.kind === "struct") {
    const kind = textOf(metadata, EXTENSION_NAME) === VARIANT ? LOGICAL.variant : 0;
    return group(
      kind,
      fields.map((child) => nodeOf(child)),
    );
  }
  if (fields.length > 0) return group(LOGICAL.list, repeated("list", nodeOf(fields[0], "element")));
  const [stored, annotation = { kind: 0 }, length] = storageOf(field);
  const storage = {
    [ELEMENT.type]: i32(stored),
    [ELEMENT.length]: length ? i32(length) : undefined,
  };
  return { element: { ...element, ...storage, ...annotated(annotation) }, children: [] };
}

/** A further file may have nulls where the first has none. False if an old kind of list cannot have them. */
function allowNulls({ node: { element }, isOptional, children }: Nested, field: Field): boolean {
  if (field.nullable && !isOptional) {
    if (countAt(element, ELEMENT.repetition) === REPETITION.repeated) return false;
    element[ELEMENT.repetition] = i32(REPETITION.optional);
  }
  return children.every((child, at) => allowNulls(child, field.children[at]));
}

function copyType(from: Struct, to: Struct): void {
  const { type, length, converted, scale, precision, logical } = ELEMENT;
  for (const id of [type, length, converted, scale, precision, logical]) to[id] = from[id];
}

export function treeFor(fields: Field[], origin: Origin | undefined): Node {
  const name = { [ELEMENT.name]: binary(Buffer.from("schema")) };
  const standard: Node = { element: name, children: fields.map((field) => nodeOf(field)) };
  if (!origin) return standard;
  const root = unpackTree(origin.tree);
  const theirs = leavesOf(standard);
  leavesOf(root).forEach(({ element, type }, leaf) => {
    const annotation = annotationOf(element);
    const isDecimal = annotation.kind === LOGICAL.decimal;
    // fastparquet calls fixed bytes text, which only strings may be.
    if (type === TYPE.fixed && TEXTS.includes(annotation.kind))
      copyType(theirs[leaf].element, element);
    else if (MISSTATED.includes(annotation.kind)) Object.assign(element, annotated(annotation));
    if (origin.mixed.has(leaf) || origin.retyped.has(leaf) || (isDecimal && type === TYPE.bytes))
      copyType(theirs[leaf].element, element);
    else copyType(element, theirs[leaf].element);
  });
  const children = root.children.map((node, at) =>
    allowNulls(nestingOf(node), fields[at]) ? node : standard.children[at],
  );
  return { ...root, children };
}
