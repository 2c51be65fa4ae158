// Settles the Arrow type that each column of a Parquet file is read as.

import { Type } from "apache-arrow/fb/type";
import { quote } from "../../../spec/wording.js";
import type { Ordering } from "../../../table/columns.js";
import { withExtension } from "../../arrow/extensions.js";
import { FIELD_ID, type FieldIds, fieldIdsOf } from "../../arrow/field-ids.js";
import type { Metadata } from "../../arrow/metadata.js";
import { type Field, type Schema, leafFields } from "../../arrow/schema.js";
import * as types from "../../arrow/types.js";
import { type Annotation, annotationOf, detailsOf } from "./annotations.js";
import { damaged } from "./faults.js";
import { ELEMENT, LOGICAL, TYPE } from "./fields.js";
import { Hinting } from "./hint.js";
import { type Nested, nestingOf } from "./nesting.js";
import { type Struct, countAt, writeStruct } from "./thrift.js";
import { type Node, leavesOf, nameOf } from "./tree.js";

const ANNOTATED = [TYPE.int32, TYPE.int64, TYPE.bytes, TYPE.fixed];
export const TEXTS = [LOGICAL.string, LOGICAL.json, LOGICAL.enum];
const [MILLISECONDS, NANOSECONDS] = [1, 3];
/** The most digits of Arrow's two usual decimals. */
const [NARROW_DIGITS, WIDE_DIGITS] = [38, 76];

export interface Columns {
  fields: Field[];
  ids: FieldIds;
  /** For each column, what Parquet says of it and Arrow's type does not. */
  meanings: string[];
  /** For the leaves that do not compare as their Arrow type does, the order that they have, if any. */
  orders: Map<number, Ordering | undefined>;
  /** The leaves whose bytes do not order their values. */
  unordered: Set<number>;
  int96: Set<number>;
  /** For each leaf, the bytes of a plain value, where strings have no end. */
  widths: number[];
}

/** Such an annotation does not bear on the Arrow type. */
function isBare(kind: number): boolean {
  return kind === 0 || kind > LOGICAL.float16;
}

/** Undefined if the annotation is not for this type. */
function integerTypeOf(annotation: Annotation, bits: number): types.ArrowType | undefined {
  const { kind, size = 0, flag = false } = annotation;
  const isUnit = size >= MILLISECONDS && size <= NANOSECONDS;
  if (isBare(kind)) return types.intType(bits, true);
  if (kind === LOGICAL.integer && (bits === 64 ? [64] : [8, 16, 32]).includes(size))
    return types.intType(size, flag);
  if (kind === LOGICAL.date && bits === 32) return types.dateType(0);
  if (kind === LOGICAL.time && isUnit && (size === MILLISECONDS) === (bits === 32))
    return types.timeType(size, bits);
  if (kind === LOGICAL.timestamp && isUnit && bits === 64)
    return types.timestampType(size, flag ? "UTC" : null);
  return undefined;
}

function leafTypeOf(element: Struct): types.ArrowType | undefined {
  const annotation = annotationOf(element);
  const { kind, size = 0, scale = 0 } = annotation;
  const type = countAt(element, ELEMENT.type);
  const width = type === TYPE.fixed ? countAt(element, ELEMENT.length) : undefined;
  if (type > TYPE.fixed || width === 0 || (width ?? 0) >= 2 ** 31) return undefined;
  if (kind === LOGICAL.null) return types.plainType(Type.Null);
  if (!isBare(kind) && !ANNOTATED.includes(type)) return undefined;
  if (type === TYPE.boolean) return types.plainType(Type.Bool);
  if (type === TYPE.int96) return types.timestampType(NANOSECONDS, null);
  if (type === TYPE.float || type === TYPE.double)
    return types.floatType(type === TYPE.float ? 1 : 2);
  if (kind === LOGICAL.decimal) {
    const bits = size > NARROW_DIGITS || (width ?? 0) > 16 ? 256 : 128;
    const isSound = size > 0 && size <= WIDE_DIGITS && scale <= size;
    return isSound ? types.decimalType(size, scale, bits) : undefined;
  }
  if (type !== TYPE.bytes && !width)
    return integerTypeOf(annotation, type === TYPE.int32 ? 32 : 64);
  const isBytes = isBare(kind) || kind === LOGICAL.bson || TEXTS.includes(kind);
  if (!width)
    return isBytes ? types.plainType(TEXTS.includes(kind) ? Type.Utf8 : Type.Binary) : undefined;
  if (kind === LOGICAL.float16) return width === 2 ? types.floatType(0) : undefined;
  const needed = { [LOGICAL.interval]: 12, [LOGICAL.uuid]: 16 }[kind];
  return isBytes || width === needed ? types.fixedBinaryType(width) : undefined;
}

function fieldOf({ node, kind, isOptional, isMapKey, children }: Nested, above?: Node): Field {
  const name = nameOf(node);
  const nested = { struct: Type.Struct_, list: Type.List };
  let type: types.ArrowType | undefined = types.mapType(false);
  if (kind !== "map")
    type = kind === "leaf" ? leafTypeOf(node.element) : types.plainType(nested[kind]);
  if (!type) throw damaged(`column ${quote(name)} has a type that does not suit its storage`);
  // An element that is both a list and its item gives its id to the list.
  const id = node === above ? undefined : node.element[ELEMENT.id]?.value;
  const metadata: Metadata =
    typeof id === "number" ? [[Buffer.from(FIELD_ID), Buffer.from(`${id}`)]] : [];
  const nullable = (isOptional && !isMapKey) || type.id === Type.Null;
  return {
    name,
    nullable,
    type,
    children: children.map((child) => fieldOf(child, node)),
    metadata,
  };
}

/** Whether a time is in UTC, that bytes are an interval, or a geometry's projection. */
function meaningOf({ element, children }: Node): string {
  const { kind, flag } = annotationOf(element);
  let own = kind === LOGICAL.interval || (kind === LOGICAL.time && flag) ? `${kind};` : "";
  if (kind > LOGICAL.float16)
    own = `${kind} ${Buffer.from(writeStruct(detailsOf(element))).toString("hex")};`;
  return own + children.map(meaningOf).join("");
}

/** For each leaf, whether it is part of a variant. */
function inVariants({ children }: Node, isIn = false): boolean[] {
  return children.flatMap((child) =>
    child.children.length > 0
      ? inVariants(child, isIn || annotationOf(child.element).kind === LOGICAL.variant)
      : isIn,
  );
}

export function columnsOf(root: Node, hint: Schema | undefined): Columns {
  const own = root.children.map((node) => fieldOf(nestingOf(node)));
  const hinting = new Hinting();
  const fields = own.map((field, at) =>
    hinting.apply(field, hint?.fields[at]?.name === field.name ? hint.fields[at] : undefined),
  );
  const orders = hinting.opaque;
  const unordered = new Set(orders.keys());
  const int96 = new Set<number>();
  const leaves = leavesOf(root);
  leafFields(fields).forEach((field, leaf) => {
    const { kind } = annotationOf(leaves[leaf].element);
    if (kind === LOGICAL.uuid) field.metadata = withExtension(field.metadata, "arrow.uuid");
    if (kind === LOGICAL.json && leaves[leaf].element[ELEMENT.logical])
      field.metadata = withExtension(field.metadata, "arrow.json");
    if (kind === LOGICAL.interval && leaves[leaf].width === 12) orders.set(leaf, "interval");
    if (kind === LOGICAL.geometry || kind === LOGICAL.geography) orders.set(leaf, undefined);
    // A type that is later than all known ones compares as it is stored, whatever the hint calls it.
    if (kind > LOGICAL.geography) orders.set(leaf, field.type.ordering);
    if (leaves[leaf].type === TYPE.int96 && kind !== LOGICAL.null) int96.add(leaf);
    if (orders.has(leaf)) unordered.add(leaf);
  });
  inVariants(root).forEach((isIn, leaf) => isIn && orders.set(leaf, undefined));
  const meanings = root.children.map(meaningOf);
  const widths = leaves.map(({ width }) => width || Infinity);
  return { fields, ids: fieldIdsOf(own), meanings, orders, unordered, int96, widths };
}
