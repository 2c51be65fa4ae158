// Parquet's field ids. Iceberg and Delta Lake know a column by its id, and its name may pass to another.

import { invalidOption } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { textOf } from "./metadata.js";
import type { Field } from "./schema.js";

export const FIELD_ID = "PARQUET:field_id";

/** Of the fields that have one, by their columns' names and their places in a walk of those. */
export type FieldIds = Map<string, { path: string[]; id: number }>;

export function fieldIdsOf(fields: Field[]): FieldIds {
  const ids: FieldIds = new Map();
  let place = 0;
  const visit = ({ name, metadata, children }: Field, above: string[]): void => {
    const path = [...above, name];
    // Arrow's C++ library writes -1 for none.
    const id = Number(textOf(metadata, FIELD_ID) ?? -1);
    if (id >= 0) ids.set(`${place} ${path[0]}`, { path, id });
    place++;
    for (const child of children) visit(child, path);
  };
  const twins = new Map<string, number>();
  for (const field of fields) {
    place = twins.get(field.name) ?? 0;
    visit(field, []);
    twins.set(field.name, place);
  }
  return ids;
}

/** Adds a file's ids to those of earlier files. A field with no id contradicts none. */
export function addFieldIds(known: FieldIds, own: FieldIds): void {
  for (const [place, field] of own) {
    if ((known.get(place) ?? field).id !== field.id) {
      throw invalidOption(say`Its column ${columnNamed(field.path.join("."))} has another field id
        than in an earlier file, and so may be another column. Export the table, or write the files
        with the same ids.`);
    }
    known.set(place, field);
  }
}
