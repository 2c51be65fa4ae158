// Packed columns as the columns of a table.

import { type Field, type Schema, buildSchema, plainField } from "../arrow/schema.js";
import { intType } from "../arrow/types.js";
import type { PackedColumn } from "./column.js";

const INT64 = intType(64, true);

/** Times keep their 64 bits unless the result is to be Arrow. */
export function schemaOf(packed: PackedColumn[], toArrow: boolean): Schema {
  const fieldOf = ({ name, type }: PackedColumn): Field =>
    plainField(name, type.temporal && !toArrow ? INT64 : (type.arrow ?? INT64));
  return buildSchema(packed.map(fieldOf));
}
