// The fields of plain objects that keys name, and their values.

import type { SortOptions } from "./options.js";

/** Values by the field's name, with undefined for an object that lacks it. */
export type Fields = Map<string, unknown[]>;

const MODIFIER = /:\w+$/;

/** A class's getters count, but not what every object inherits. */
function has(value: unknown, name: string): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  return Object.hasOwn(value, name) || (name in value && !(name in Object.prototype));
}

/** Undefined if no object has the field. */
function valuesAt(objects: readonly unknown[], path: string[]): unknown[] | undefined {
  if (!objects.some((object) => has(object, path[0]))) return undefined;
  const values = objects.map((object) => (has(object, path[0]) ? object[path[0]] : undefined));
  return path.length > 1 ? valuesAt(values, path.slice(1)) : values;
}

/** As with a table's columns, an exact name is tried before a key is taken apart. */
export function keyFields(objects: readonly unknown[], options: SortOptions): Fields {
  const { per = [], cluster = [], by = [] } = options;
  const odd = objects.findIndex((object) => typeof object !== "object" || object === null);
  if (odd >= 0) {
    throw new TypeError(
      `A plain array must hold objects, and item ${odd} is none. For numbers, use Float64Array.from.`,
    );
  }
  const fields: Fields = new Map();
  function add(key: string): boolean {
    if (fields.has(key)) return true;
    const values = valuesAt(objects, [key]) ?? valuesAt(objects, key.split("."));
    if (values) fields.set(key, values);
    return values !== undefined || (MODIFIER.test(key) && add(key.replace(MODIFIER, "")));
  }
  for (const text of [per, cluster, by].flat().map(String)) {
    for (const key of add(text) ? [] : text.split(",")) {
      if (add(key) || add(key.trim())) continue;
      const [name] = key.trim().split(":");
      if (objects.length === 0) fields.set(name, []);
      else throw new TypeError(`No object has the field that ${JSON.stringify(key)} names.`);
    }
  }
  if (fields.size === 0) throw new TypeError("Say which fields to sort the objects by, with by.");
  return fields;
}
