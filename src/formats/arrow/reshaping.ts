// Keeps a table's metadata true when it gains or loses columns, or their types change.

import type { Metadata } from "./metadata.js";
import { withoutTypesOf } from "./pandas.js";
import type { Schema } from "./schema.js";

/** Where other writers repeat the schema. Their readers believe that copy. */
const SCHEMA_COPY =
  /^(org\.apache\.spark\.sql\.parquet\.row\.metadata|(parquet\.)?avro\.schema|iceberg\.schema|parquet\.(proto|thrift)\..*)$/;

/** `names` are those of the columns that have come, gone or changed. */
export function reshaped(metadata: Metadata, names: string[]): Metadata {
  if (names.length === 0) return metadata;
  const kept = metadata.filter(([key]) => !SCHEMA_COPY.test(Buffer.from(key).toString()));
  return withoutTypesOf(kept, names);
}

/** The other columns keep their nodes, and the dictionaries their places. */
export function withoutColumns(schema: Schema, places: number[]): Schema {
  const { fields, columns, metadata } = schema;
  const isKept = (_: unknown, at: number): boolean => !places.includes(at);
  const names = places.map((at) => fields[at].name);
  return {
    ...schema,
    fields: fields.filter(isKept),
    columns: columns.filter(isKept),
    metadata: reshaped(metadata, names),
  };
}
