// What is known of a table in Parquet beyond its Arrow schema, and how a result in Arrow says it.

import { withExtension } from "../../arrow/extensions.js";
import { parseObject } from "../../arrow/metadata.js";
import type { Field, Schema } from "../../arrow/schema.js";
import { annotationOf, detailsOf } from "./annotations.js";
import type { Columns } from "./columns.js";
import { LOGICAL } from "./fields.js";
import type { Footer } from "./footer.js";
import { type Nested, nestingOf } from "./nesting.js";
import { bytesAt, countAt } from "./thrift.js";
import { unpackTree } from "./tree.js";

/** That of the first file that has each column, but for the leaves: `int96` are that in all files, and `mixed` in some. */
export interface Origin
  extends
    Pick<Footer, "tree" | "metadata" | "codec">,
    Pick<Columns, "orders" | "unordered" | "int96" | "widths"> {
  mixed: Set<number>;
  /** Those that some file has with a narrower type, or in its folder's name. */
  retyped: Set<number>;
}

/** For the schema of an upload in Parquet. */
export const ORIGINS = new WeakMap<Schema, Origin>();

/** The annotations for which Arrow has only its opaque type, with their names there. */
export const OPAQUE = new Map([
  [LOGICAL.interval, "INTERVAL"],
  [LOGICAL.enum, "ENUM"],
]);
export const VENDOR = "Parquet";
export const VARIANT = "arrow.parquet.variant";
const EDGES = ["spherical", "vincenty", "thomas", "andoyer", "karney"];

/** As GeoArrow states it. Parquet's default is longitude and latitude, and GeoArrow has none. */
function geometryOf({ node: { element } }: Nested, isSpherical: boolean): object {
  const details = detailsOf(element);
  const text = Buffer.from(bytesAt(details, 1, new Uint8Array())).toString() || "OGC:CRS84";
  const crs = text.startsWith("{") ? parseObject(text) : text;
  return { crs, edges: isSpherical ? EDGES[countAt(details, 2, 0)] : undefined };
}

function addExtension(field: Field, nested: Nested): void {
  const { kind } = annotationOf(nested.node.element);
  const extend = (name: string, details?: object): void => {
    // A repeated element is both a list and its item.
    if (nested.kind !== "list") field.metadata = withExtension(field.metadata, name, details);
  };
  if (OPAQUE.has(kind))
    extend("arrow.opaque", { type_name: OPAQUE.get(kind), vendor_name: VENDOR });
  if (kind === LOGICAL.variant) extend(VARIANT);
  if (kind === LOGICAL.geometry || kind === LOGICAL.geography)
    extend("geoarrow.wkb", geometryOf(nested, kind === LOGICAL.geography));
  field.children.forEach((child, at) => addExtension(child, nested.children[at]));
}

/** Gives extension types to the fields whose meaning Arrow's own types would lose. */
export function addExtensions(fields: Field[], tree: Uint8Array): void {
  unpackTree(tree).children.forEach((node, at) => addExtension(fields[at], nestingOf(node)));
}
