// Settles the Arrow type that each column of a Parquet file is read as.

import { isDeepStrictEqual } from "node:util";
import { invalidOption } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import type { Ordering } from "../../table/columns.js";
import { type Struct, childAt, countAt, writeStruct } from "./thrift.js";
import { differenceOf } from "../arrow/compare.js";
import { EXTENSION_NAME } from "../arrow/extensions.js";
import { type FieldIds, fieldIdsOf } from "../arrow/field-ids.js";
import { textOf } from "../arrow/metadata.js";
import { type Field, type Schema, leafFields } from "../arrow/schema.js";
import { intType } from "../arrow/types.js";
import { emptyFile } from "./excerpt.js";
import { ELEMENT, LOGICAL, TIME } from "./fields.js";
import { Hinting, schemaIn, writeHint } from "./hint.js";
import { LibraryFailure, withLibrary } from "./library.js";
import { type Leaf, type Node, allLeavesOf, isInterval, logicalOf } from "./tree.js";

const EXTENSIONS = new Map([
  [LOGICAL.uuid, "arrow.uuid"],
  [LOGICAL.json, "arrow.json"],
]);

/** What the footers of all files together tell of how each is to be read. */
export interface Coding {
  /** The leaves whose dictionaries need indices of 32 bits. */
  widened: number[];
  /** The columns that only pandas' metadata calls categorical, and whether each is ordered. */
  categoricals: Map<string, boolean>;
}

export interface Columns {
  fields: Field[];
  ids: FieldIds;
  /** For each, the hint that makes the library give its layout, if it needs one. */
  hints: (string | undefined)[];
  /** The leaves whose bytes do not order their values. */
  unordered: number[];
  /** For the leaves that do not compare as their Arrow type does, the order that they have, if any. */
  orders: Map<number, Ordering | undefined>;
}

/** The schema as the library gets it. It would drop an interval's months, and may not know later types. */
export function bareTree({ element, children }: Node): Node {
  const isBare = isInterval(element) || logicalOf(element) > LOGICAL.float16;
  return {
    element: isBare
      ? { ...element, [ELEMENT.converted]: undefined, [ELEMENT.logical]: undefined }
      : element,
    children: children.map(bareTree),
  };
}

async function fieldsOf(columns: Node[], ceiling: number, hint?: string): Promise<Field[]> {
  const stream = withLibrary(ceiling, (library) =>
    library.readSchema(emptyFile(columns, hint)).intoIPCStream(),
  );
  return (await schemaIn(stream)).fields;
}

function layoutsOf({ type, dictionary, children }: Field): unknown[] {
  return [type.layout, dictionary?.index.layout, children.map(layoutsOf)];
}

/** The hint with which the library reads `column` as `wanted`, or null if there is none. */
async function hintFor(
  column: Node,
  own: Field,
  wanted: Field,
  ceiling: number,
): Promise<string | undefined | null> {
  if (isDeepStrictEqual(layoutsOf(own), layoutsOf(wanted))) return undefined;
  const hint = await writeHint({ fields: [wanted], metadata: [] });
  try {
    const [found] = await fieldsOf([column], ceiling, hint);
    return isDeepStrictEqual(layoutsOf(found), layoutsOf(wanted)) ? hint : null;
  } catch (error) {
    if (error instanceof LibraryFailure) return null;
    throw error;
  }
}

function nameExtensions(fields: Field[], leaves: Leaf[]): void {
  leafFields(fields).forEach((field, leaf) => {
    const name = EXTENSIONS.get(logicalOf(leaves[leaf].element));
    if (!name || textOf(field.metadata, EXTENSION_NAME) !== undefined) return;
    field.metadata = [
      ...field.metadata,
      [Buffer.from(EXTENSION_NAME), Buffer.from(name)],
      [Buffer.from("ARROW:extension:metadata"), Buffer.alloc(0)],
    ];
  });
}

/** What Parquet says of a column and Arrow's type does not: a time's zone, or a geometry's projection. */
export function meaningOf({ element, children }: Node): string {
  const logical = logicalOf(element);
  const details = (): Struct => childAt(childAt(element, ELEMENT.logical), logical);
  const own =
    logical === LOGICAL.time
      ? countAt(details(), TIME.isUtc, 0) || ""
      : logical > LOGICAL.float16
        ? `${logical} ${Buffer.from(writeStruct(details())).toString("hex")}`
        : isInterval(element)
          ? "interval"
          : "";
  return own + children.map(meaningOf).join("");
}

/** For each leaf, whether it is part of a variant. */
function inVariants({ children }: Node, isIn = false): boolean[] {
  return children.flatMap((child) =>
    child.children.length > 0
      ? inVariants(child, isIn || logicalOf(child.element) === LOGICAL.variant)
      : isIn,
  );
}

/** The hint that a writer other than Arrow's has left out. It is followed only for strings. */
function asCategorical(field: Field, { categoricals }: Coding): Field | undefined {
  const ordered = categoricals.get(field.name);
  if (ordered === undefined) return undefined;
  return { ...field, dictionary: { id: 0n, index: intType(32, true), ordered } };
}

/** `first` has the fields of the table, if this is a further file of it. */
export async function columnsOf(
  root: Node,
  hint: Schema | undefined,
  first: Field[] | undefined,
  coding: Coding,
  ceiling: number,
): Promise<Columns> {
  const columns = bareTree(root).children;
  const own = await fieldsOf(columns, ceiling);
  const leaves = allLeavesOf(root);
  const hinting = new Hinting();
  let fields = own.map((field, at) =>
    hinting.apply(
      field,
      hint?.fields[at]?.name === field.name ? hint.fields[at] : asCategorical(field, coding),
    ),
  );
  nameExtensions(fields, leaves);
  for (const { dictionary } of leafFields(fields).filter((_, leaf) =>
    coding.widened.includes(leaf),
  ))
    if (dictionary) dictionary.index = intType(32, dictionary.index.ordering === "signed");
  const difference = first && differenceOf(first, fields, true);
  if (difference) throw invalidOption(difference);
  if (first) fields = own.map((field, at) => new Hinting().apply(field, first[at]));

  const hints = [];
  for (const [at, column] of columns.entries()) {
    const found = await hintFor(column, own[at], fields[at], ceiling);
    if (
      first &&
      (found === null || !isDeepStrictEqual(layoutsOf(fields[at]), layoutsOf(first[at])))
    )
      throw invalidOption(say`Its column ${columnNamed(own[at].name)} cannot be read as the first
        file's is.`);
    if (found === null) fields[at] = own[at];
    hints.push(found ?? undefined);
  }
  nameExtensions(fields, leaves);
  const orders = hinting.opaque;
  leaves.forEach(({ element }, leaf) => {
    if (isInterval(element)) orders.set(leaf, "interval");
    if ([LOGICAL.geometry, LOGICAL.geography].includes(logicalOf(element)))
      orders.set(leaf, undefined);
  });
  const unordered = [...orders.keys()];
  // A type that is later than all known ones compares as it is stored, whatever the hint calls it.
  leafFields(fields).forEach(({ type }, leaf) => {
    if (logicalOf(leaves[leaf].element) > LOGICAL.geography) orders.set(leaf, type.ordering);
  });
  inVariants(root).forEach((isIn, leaf) => isIn && orders.set(leaf, undefined));
  return { fields, ids: fieldIdsOf(own), hints, unordered, orders };
}
