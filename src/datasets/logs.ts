// Refuses the tables of Delta Lake, Hudi and Iceberg, whose files alone do not give their rows.

import { type Store, ifDenied } from "../io/store.js";
import { type SortError, invalidOption } from "../spec/errors.js";
import { ICEBERG, LOGS, nameOf, parentOf } from "../spec/locations.js";
import { quote, say } from "../spec/wording.js";

function logged(folder: string, log: string): SortError {
  return invalidOption(say`${quote(folder)} is a table of Delta Lake, Hudi or Iceberg, whose log
    (${log}) says which of its files count. {hint}Read and write it through its own library.`);
}

/** For each name that a walk of `root` meets. */
export function checkName(root: string, name: string): void {
  const own = nameOf(`/${name}`);
  const folder = parentOf(root + name) ?? root;
  if (LOGS.includes(own)) throw logged(folder, own);
  if (ICEBERG.log.test(own) && nameOf(folder) === ICEBERG.metadata)
    throw logged(parentOf(folder) ?? folder, ICEBERG.metadata);
}

/** A folder that may not be listed is taken to have none. */
async function hasEntry(store: Store, folder: string, pattern = /^/): Promise<boolean> {
  try {
    for await (const { name } of store.walk(folder, { wants: () => true }))
      if (pattern.test(name)) return true;
  } catch (error) {
    ifDenied(error);
  }
  return false;
}

/** Looks in a location's folder and in those above it. `checked` has the folders that need no second look. */
export async function checkAbove(
  store: Store,
  location: string,
  checked: Set<string>,
): Promise<void> {
  let folder = location.endsWith("/") ? location : parentOf(location);
  for (; folder && checked.size < checked.add(folder).size; folder = parentOf(folder)) {
    checkName("", folder);
    for (const log of LOGS)
      if (await hasEntry(store, `${folder}${log}/`)) throw logged(folder, log);
    const table = nameOf(folder) === ICEBERG.data && parentOf(folder);
    if (table && (await hasEntry(store, `${table}${ICEBERG.metadata}/`, ICEBERG.log)))
      throw logged(table, ICEBERG.metadata);
  }
}
