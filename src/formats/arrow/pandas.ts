// What pandas says of a table in its metadata, as far as sorting makes it false. Python's JSON may hold
// NaN and huge integers, so the text is changed only where it must be.

import { Type } from "apache-arrow/fb/type";
import { tokensOf } from "../text/sniffing/json-tokens.js";
import { type Json, type Metadata, objectOf, parseObject, textOf, withText } from "./metadata.js";
import type { Field } from "./schema.js";
import { type ArrowType, TIME_UNITS } from "./types.js";

const PANDAS = "pandas";
const PLAIN = { pandas_type: "object", numpy_type: "object", metadata: null };

/** Each object in the list of this name, with where its text starts and ends. */
function* itemsOf(text: string, list: string): Generator<{ item: Json; from: number; to: number }> {
  let [depth, from, isInList] = [0, 0, false];
  for (const { token, index, name } of tokensOf(text)) {
    if (depth === 1 && name !== undefined) isInList = name === list;
    if (token === "{") depth++;
    if (token === "}") depth--;
    if (token === "{" && depth === 2) from = index;
    if (token === "}" && depth === 1 && isInList)
      yield { item: parseObject(text.slice(from, index + 1)), from, to: index + 1 };
  }
}

/** Gives the new text of an item, or undefined to leave it. */
type Amend = (item: Json) => string | undefined;

function amended(metadata: Metadata, list: string, amend: Amend): Metadata {
  const text = textOf(metadata, PANDAS) ?? "";
  let [result, end] = ["", 0];
  for (const { item, from, to } of itemsOf(text, list)) {
    result += text.slice(end, from) + (amend(item) ?? text.slice(from, to));
    end = to;
  }
  return withText(metadata, PANDAS, result + text.slice(end));
}

/** pandas keeps evenly spaced row labels as a range, which would put them on other rows. 0, 1, 2… stays. */
export function withoutLabels(metadata: Metadata, rows?: number): Metadata {
  return amended(metadata, "index_columns", (range) => {
    if (range.kind !== "range") return undefined;
    if (range.name !== null || range.start !== 0 || range.step !== 1) return "";
    if ((rows ?? range.stop) === range.stop) return undefined;
    return JSON.stringify({ ...range, stop: rows });
  });
}

/** The name of a column, if pandas calls it categorical. */
function categoricalName({ pandas_type: type, name, field_name: stored = name }: Json): unknown {
  return type === "categorical" ? stored : undefined;
}

/** For the name of each categorical column, whether it is ordered. */
export function categoricalsIn(metadata: Metadata): Map<string, boolean> {
  const found = new Map<string, boolean>();
  for (const { item } of itemsOf(textOf(metadata, PANDAS) ?? "", "columns")) {
    const name = categoricalName(item);
    if (typeof name === "string") found.set(name, objectOf(item.metadata).ordered === true);
  }
  return found;
}

/** Readers take a plain column's type from the schema, but a timestamp's unit and zone from here. */
function asPlain({ id, unit = 0, zone }: ArrowType): Json {
  if (id !== Type.Timestamp) return PLAIN;
  return {
    pandas_type: zone ? "datetimetz" : "datetime",
    numpy_type: `datetime64[${TIME_UNITS[unit]}]`,
    metadata: zone ? { timezone: zone } : null,
  };
}

/** Lets the schema alone say what these columns are. */
export function withoutTypesOf(metadata: Metadata, names: string[]): Metadata {
  const named = new Set<unknown>(names);
  return amended(metadata, "columns", (column) =>
    named.has(column.field_name ?? column.name)
      ? JSON.stringify({ ...column, ...PLAIN })
      : undefined,
  );
}

/**
 * fastparquet labels all rows of a categorical column from the last row group's dictionary. So a column
 * stays categorical only if `counts` has for it the size of a dictionary that all row groups share.
 */
export function withCategories(
  metadata: Metadata,
  fields: Field[],
  counts: (number | undefined)[],
): Metadata {
  const places = new Map<unknown, number>(fields.map(({ name }, at) => [name, at]));
  return amended(metadata, "columns", (column) => {
    const at = places.get(categoricalName(column));
    if (at === undefined) return undefined;
    const [count, details] = [counts[at], objectOf(column.metadata)];
    if (count === undefined) return JSON.stringify({ ...column, ...asPlain(fields[at].type) });
    if (count === details.num_categories) return undefined;
    return JSON.stringify({ ...column, metadata: { ...details, num_categories: count } });
  });
}
