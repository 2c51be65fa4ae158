// The order of extension types. It is that of their storage for arrow.uuid, arrow.json, the tensors
// and most that libraries define, such as pandas' periods and intervals.

import { quote } from "../../spec/wording.js";
import { type Ordering, isText } from "../../table/columns.js";
import { type Metadata, textOf } from "./metadata.js";
import { typeName } from "./types.js";
import type { Field } from "./schema.js";

/** A type that another system could not put in Arrow's terms. */
interface Foreign {
  vendor: string;
  name: string;
}

type Typed = Pick<Field, "type" | "metadata">;

export const EXTENSION_NAME = "ARROW:extension:name";
/** GeoArrow's types, and the name that GDAL gives to WKB. */
const GEOMETRY = /^(geoarrow\.|ogc\.wkb$)/;
/** Sixteen little-endian bytes each. */
const DUCKDB_INTEGERS = new Map<string, Ordering>([
  ["hugeint", "signed"],
  ["uhugeint", "unsigned"],
]);

/** Makes a field one of an extension type, unless it is one already. */
export function withExtension(metadata: Metadata, name: string, details?: object): Metadata {
  if (textOf(metadata, EXTENSION_NAME) !== undefined) return metadata;
  return [
    ...metadata,
    [Buffer.from(EXTENSION_NAME), Buffer.from(name)],
    [Buffer.from("ARROW:extension:metadata"), Buffer.from(details ? JSON.stringify(details) : "")],
  ];
}

export function foreignTypeOf(metadata: Metadata): Foreign | undefined {
  const extension = textOf(metadata, EXTENSION_NAME);
  // DuckDB 1.1 had names of its own for what it now marks as opaque.
  if (extension?.startsWith("duckdb.")) return { vendor: "DuckDB", name: extension.slice(7) };
  if (extension !== "arrow.opaque") return undefined;
  try {
    const stated = textOf(metadata, "ARROW:extension:metadata") ?? "";
    const { vendor_name = "", type_name = "" } = JSON.parse(stated) as Record<string, unknown>;
    return { vendor: String(vendor_name), name: String(type_name) };
  } catch {
    return { vendor: "", name: "" };
  }
}

/** Undefined if the type has no order, or none that is known. */
export function orderingOf({ type, metadata }: Typed): Ordering | undefined {
  const { layout, ordering } = type;
  if (metadata.length === 0) return ordering;
  const width = layout.kind === "fixed" ? layout.width : undefined;
  const extension = textOf(metadata, EXTENSION_NAME);
  if (GEOMETRY.test(extension ?? "")) return undefined;
  // All its bytes but 0 are true.
  if (extension === "arrow.bool8" && width === 1) return "bool";
  const foreign = foreignTypeOf(metadata);
  // A variant's fields, and those of a foreign type, are an encoding that only its maker can read.
  if (ordering === "nested" && (foreign || extension?.endsWith(".variant"))) return undefined;
  if (!foreign || ordering !== "bytes") return ordering;
  if (foreign.vendor === "DuckDB" && width === 16) return DUCKDB_INTEGERS.get(foreign.name);
  // Text is taken at its word, but for the digits in which ADBC sends PostgreSQL's numbers.
  return isText(layout) && foreign.name !== "numeric" ? ordering : undefined;
}

/** The type, for a message. */
export function describeType({ type, metadata }: Typed): string {
  const foreign = foreignTypeOf(metadata);
  if (foreign) return `${quote(foreign.name)} of ${quote(foreign.vendor)}`;
  const extension = textOf(metadata, EXTENSION_NAME);
  return extension === undefined ? typeName(type) : quote(extension);
}
