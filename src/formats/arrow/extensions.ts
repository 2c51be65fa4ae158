// The order of extension types. It is that of their storage for arrow.uuid, arrow.json and most
// that libraries define, such as pandas' periods. The other canonical ones but those below are
// stored as lists or structs, which have no order.

import { quote } from "../../errors.js";
import type { Derivation, Ordering } from "../../table/columns.js";
import { type Metadata, textOf } from "./metadata.js";
import { type ArrowType, typeName } from "./types.js";

/** A type that another system could not put in Arrow's terms. */
interface Foreign {
  vendor: string;
  name: string;
}

interface Typed {
  type: ArrowType;
  metadata: Metadata;
}

export const EXTENSION_NAME = "ARROW:extension:name";
/** Sixteen little-endian bytes each. */
const DUCKDB_INTEGERS = new Map<string, Ordering>([
  ["hugeint", "signed"],
  ["uhugeint", "unsigned"],
]);

function foreignTypeOf(metadata: Metadata): Foreign | undefined {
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

/** How a key is made from a type whose bytes do not order it. In arrow.bool8, all but 0 are true. */
export function derivationOf({ type: { layout }, metadata }: Typed): Derivation | undefined {
  const isByte = metadata.length > 0 && layout.kind === "fixed" && layout.width === 1;
  return isByte && textOf(metadata, EXTENSION_NAME) === "arrow.bool8" ? "nonZero" : undefined;
}

/** Undefined if the type has no order, or none that is known. */
export function orderingOf({ type, metadata }: Typed): Ordering | undefined {
  const { layout, ordering } = type;
  if (metadata.length === 0) return ordering;
  const width = layout.kind === "fixed" ? layout.width : undefined;
  if (derivationOf({ type, metadata })) return "bool";
  const foreign = foreignTypeOf(metadata);
  if (!foreign || ordering !== "bytes") return ordering;
  if (foreign.vendor === "DuckDB" && width === 16) return DUCKDB_INTEGERS.get(foreign.name);
  // Text is taken at its word, but for the digits in which ADBC sends PostgreSQL's numbers.
  const isText = "text" in layout && layout.text;
  return isText && foreign.name !== "numeric" ? ordering : undefined;
}

/** The type, for a message. */
export function describeType({ type, metadata }: Typed): string {
  const foreign = foreignTypeOf(metadata);
  if (foreign) return `${quote(foreign.name)} of ${quote(foreign.vendor)}`;
  const extension = textOf(metadata, EXTENSION_NAME);
  return extension === undefined ? typeName(type) : quote(extension);
}
