// Whether the files of one table have the same columns.

import { isDeepStrictEqual } from "node:util";
import { Type } from "apache-arrow/fb/type";
import { Builder } from "flatbuffers";
import { type Text, columnNamed, quote, say } from "../../spec/wording.js";
import { EXTENSION_NAME } from "./extensions.js";
import { type Metadata, textOf } from "./metadata.js";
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

/** JSON is parsed, since writers space it differently. */
function meaningOf(text = ""): unknown {
  try {
    return JSON.parse(text || "{}");
  } catch {
    return text;
  }
}

/** What a type means beyond Arrow's own terms: a period's length, a map's projection, Polars' categories. */
function extensionOf(metadata: Metadata): unknown[] {
  const keys = [EXTENSION_NAME, "ARROW:extension:metadata", "_PL_ENUM_VALUES", "_PL_ENUM_VALUES2"];
  return keys.map((key) => meaningOf(textOf(metadata, key)));
}

function typeOf({ type, dictionary, metadata, children }: Field, anyWidths: boolean): unknown[] {
  return [
    (anyWidths && WITH_SHORT_OFFSETS[type.id]) || type.id,
    parametersOf(type),
    dictionary && [anyWidths || dictionary.index.npy, dictionary.ordered],
    extensionOf(metadata),
    children.length,
  ];
}

/** Writers differ in what they call the items of a list, and the entries of a map. */
export function faultOf(
  first: Field,
  other: Field,
  anyWidths: boolean,
  above?: Field,
): string | undefined {
  if (!isDeepStrictEqual(typeOf(first, anyWidths), typeOf(other, anyWidths)))
    return "has another type than";
  const hasNames =
    above?.type.id !== Type.Map && ["struct", "union"].includes(first.type.layout.kind);
  for (const [at, child] of first.children.entries()) {
    if (hasNames && child.name !== other.children[at].name) return "has other fields than";
    const fault = faultOf(child, other.children[at], anyWidths, first);
    if (fault) return fault;
  }
  return undefined;
}

/** A message, if the rows of `other` are not those of `first`. Offsets and indices may have `anyWidths`. */
export function differenceOf(first: Field[], other: Field[], anyWidths = false): Text | undefined {
  const hint = say`{hint}{Send} files with the same columns, in the same order, or {add} {union_by_name}.`;
  if (first.length !== other.length)
    return say`It has ${other.length} columns, and the first file ${first.length}. ${hint}`;
  for (const [at, field] of other.entries()) {
    const { name } = first[at];
    const fault = field.name === name ? faultOf(first[at], field, anyWidths) : "stands in place of";
    if (fault)
      return say`Its column ${columnNamed(field.name)} ${fault} the first file's ${quote(name)}.
        ${hint}`;
  }
  return undefined;
}

/** Lets `first` have nulls wherever `other`, which has its shape, may. */
export function allowNullsOf(first: Field[], other: Field[]): void {
  first.forEach((field, at) => {
    field.nullable ||= other[at].nullable;
    allowNullsOf(field.children, other[at].children);
  });
}
