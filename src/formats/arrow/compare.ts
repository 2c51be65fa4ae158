// Whether the files of one table have the same columns.

import { Type } from "apache-arrow/fb/type";
import { Builder } from "flatbuffers";
import { quote } from "../../errors.js";
import { EXTENSION_NAME } from "./extensions.js";
import { textOf } from "./metadata.js";
import type { Field } from "./schema.js";
import type { ArrowType } from "./types.js";

const WITH_SHORT_OFFSETS: Partial<Record<Type, Type>> = {
  [Type.LargeUtf8]: Type.Utf8,
  [Type.LargeBinary]: Type.Binary,
  [Type.LargeList]: Type.List,
};

function parametersOf({ write }: ArrowType): string {
  if (!write) return "";
  const builder = new Builder(64);
  builder.finish(write(builder));
  return Buffer.from(builder.asUint8Array()).toString("latin1");
}

function typeOf({ type, dictionary, metadata, children }: Field, anyOffsets: boolean): string {
  return JSON.stringify([
    (anyOffsets && WITH_SHORT_OFFSETS[type.id]) || type.id,
    parametersOf(type),
    dictionary && [dictionary.index.npy, dictionary.ordered],
    textOf(metadata, EXTENSION_NAME),
    children.length,
  ]);
}

/** Writers differ in what they call the items of a list, and the entries of a map. */
function faultOf(
  first: Field,
  other: Field,
  anyOffsets: boolean,
  above?: Field,
): string | undefined {
  if (typeOf(first, anyOffsets) !== typeOf(other, anyOffsets)) return "has another type than";
  if (other.nullable && !first.nullable) return "may be null, unlike";
  const hasNames =
    above?.type.id !== Type.Map && ["struct", "union"].includes(first.type.layout.kind);
  for (const [at, child] of first.children.entries()) {
    if (hasNames && child.name !== other.children[at].name) return "has other fields than";
    const fault = faultOf(child, other.children[at], anyOffsets, first);
    if (fault) return fault;
  }
  return undefined;
}

/** A message, if the rows of `other` are not those of `first`. Offsets may be of `anyOffsets` width. */
export function differenceOf(
  first: Field[],
  other: Field[],
  anyOffsets = false,
): string | undefined {
  const remedy = "Send files with the same columns, in the same order.";
  if (first.length !== other.length)
    return `It has ${other.length} columns, and the first file ${first.length}. ${remedy}`;
  for (const [at, field] of other.entries()) {
    const { name } = first[at];
    const fault =
      field.name === name ? faultOf(first[at], field, anyOffsets) : "stands in place of";
    if (fault)
      return `Its column ${quote(field.name)} ${fault} the first file's ${quote(name)}. ${remedy}`;
  }
  return undefined;
}
