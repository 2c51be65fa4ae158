// Packed columns as the columns of a table.

import { type Schema, buildSchema, plainField } from "../arrow/schema.js";
import { intType } from "../arrow/types.js";
import type { PackedColumn } from "./column.js";

const INT64 = intType(64, true);

/** Times keep their 64 bits unless the result is to be Arrow. */
export function schemaOf(packed: PackedColumn[], toArrow: boolean): Schema {
  return buildSchema(
    packed.map(({ name, type }) =>
      plainField(name, type.temporal && !toArrow ? INT64 : (type.arrow ?? INT64)),
    ),
  );
}
