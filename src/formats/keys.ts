// Turns the `by` option into keys. Names may hold commas and colons, so a column's exact name is
// always tried before the text is taken apart.

import { type OgiveError, invalidOption, quote, quoteAll } from "../errors.js";
import type { SortKey } from "../table/columns.js";

export const KEY_TYPES = ["number", "time", "text"] as const;
export type KeyType = (typeof KEY_TYPES)[number];

export interface KeyOptions {
  /** As the caller wrote them. They get their meaning from the upload's columns. */
  by: string[];
  descending: boolean;
  nullsFirst: boolean;
  nansWithNulls: boolean;
  /** For the keys of text that name none. */
  type?: KeyType;
}

export interface KeyOrder {
  descending: boolean;
  nullsFirst: boolean;
  nansFirst: boolean;
}

/** A key on the column at `index`. */
export interface KeyChoice extends KeyOrder {
  index: number;
  lineEnd?: SortKey["lineEnd"];
  /** Whether the column has held nothing so far, so that a sort need not read it. */
  isBlank?: () => boolean;
}

export interface Key<Place> extends KeyOrder {
  place: Place;
  /** As `by` spells it. */
  name: string;
  type?: KeyType;
}

/** The column that has a name, if any. */
export type Lookup<Place> = (name: string) => Place | undefined;

/** What may follow a name, in any order, each once. */
const MODIFIERS = {
  direction: /^(asc|desc)$/,
  placement: /^nulls_(first|last)$/,
  type: new RegExp(`^(${KEY_TYPES.join("|")})$`),
};
type Modifiers = Partial<Record<keyof typeof MODIFIERS, string>>;
const SYNTAX = "A key is name[:asc|:desc][:nulls_first|:nulls_last]";
const AMBIGUOUS = -1;

export function keyOn<Place>(
  place: Place,
  name: string,
  options: KeyOptions,
  { direction, placement, type }: Modifiers = {},
): Key<Place> {
  const descending = direction ? direction === "desc" : options.descending;
  const nullsFirst = placement ? placement === "nulls_first" : options.nullsFirst;
  const nansFirst = options.nansWithNulls ? nullsFirst : descending;
  return { place, name, type: type as KeyType | undefined, descending, nullsFirst, nansFirst };
}

/** Takes modifiers off the end until `find` knows the rest. If it never does, `guess` is asked. */
function parseKey<Place>(
  text: string,
  options: KeyOptions,
  find: Lookup<Place>,
  guess?: Lookup<Place>,
): Key<Place> | undefined {
  const modifiers: Modifiers = {};
  for (let name = text; ;) {
    const colon = name.lastIndexOf(":");
    const word = colon < 0 ? "" : name.slice(colon + 1).toLowerCase();
    const kind = (Object.keys(MODIFIERS) as (keyof Modifiers)[]).find(
      (kind) => !modifiers[kind] && MODIFIERS[kind].test(word),
    );
    const place = find(name) ?? (kind ? undefined : guess?.(name));
    if (place !== undefined) return keyOn(place, name, options, modifiers);
    if (!kind) return undefined;
    modifiers[kind] = word;
    name = name.slice(0, colon);
  }
}

/** The keys, or else the first part of `by` that names nothing. `guess` gets names that `find` lacks. */
export function parseKeys<Place>(
  options: KeyOptions,
  find: Lookup<Place>,
  guess?: Lookup<Place>,
): Key<Place>[] | string {
  const keys: Key<Place>[] = [];
  for (const text of options.by) {
    const whole = parseKey(text, options, find);
    if (whole) keys.push(whole);
    for (const part of whole ? [] : text.split(",")) {
      const key = parseKey(part, options, find) ?? parseKey(part.trim(), options, find, guess);
      if (!key) return part;
      keys.push(key);
    }
  }
  return keys;
}

/** `columns` is a sentence that says which there are. */
export function unknownColumn(part: string, columns: string): OgiveError {
  return invalidOption(`by: ${quote(part)} names no column. ${columns} ${SYNTAX}.`);
}

/** The keys of a table whose columns have types. A second mention could break no tie, and is dropped. */
export function chooseKeys(names: string[], options: KeyOptions): KeyChoice[] {
  if (options.by.length === 0) {
    if (names.length <= 1)
      return names.map((name, index) => ({ ...keyOn(index, name, options), index }));
    throw invalidOption(
      `The table has several columns, so by must name the keys: ${quoteAll(names)}.`,
    );
  }
  const indices = new Map<string, number>();
  names.forEach((name, index) => indices.set(name, indices.has(name) ? AMBIGUOUS : index));
  const keys = parseKeys(options, (name) => indices.get(name));
  if (typeof keys === "string") throw unknownColumn(keys, `The columns are ${quoteAll(names)}.`);
  const chosen = new Map<number, KeyChoice>();
  for (const key of keys) {
    const { place: index, name, type } = key;
    if (index === AMBIGUOUS) {
      throw invalidOption(`by: several columns are named ${quote(name)}. Rename the key's column.`);
    }
    if (type) {
      throw invalidOption(
        `by: :${type} is for text formats, and column ${quote(name)} has a type of its own. Drop it.`,
      );
    }
    if (!chosen.has(index)) chosen.set(index, { ...key, index });
  }
  return [...chosen.values()];
}
