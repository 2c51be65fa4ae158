// Turns the `by` option into keys. Names may hold commas and colons, so a column's exact name is
// always tried before the text is taken apart.

import { invalidOption, quote, quoteAll } from "../errors.js";
import type { SortOptions } from "./options.js";

/** A key on the column at `index`. */
export interface KeyChoice {
  index: number;
  descending: boolean;
  nullsFirst: boolean;
  nansFirst: boolean;
}

const DIRECTION = /^(asc|desc)$/i;
const PLACEMENT = /^nulls_(first|last)$/i;
const SYNTAX = "A key is name[:asc|:desc][:nulls_first|:nulls_last]";
const AMBIGUOUS = -1;

class KeyParser {
  private readonly indices = new Map<string, number>();

  constructor(
    private readonly names: string[],
    private readonly options: SortOptions,
  ) {
    names.forEach((name, index) => {
      this.indices.set(name, this.indices.has(name) ? AMBIGUOUS : index);
    });
  }

  keyOn(index: number, direction?: string, placement?: string): KeyChoice {
    const { options } = this;
    const descending = direction ? /desc/i.test(direction) : options.descending;
    const nullsFirst = placement ? /first/i.test(placement) : options.nullsFirst;
    const nansFirst = options.nansWithNulls ? nullsFirst : descending;
    return { index, descending, nullsFirst, nansFirst };
  }

  list(text: string): KeyChoice[] {
    const whole = this.single(text);
    if (whole) return [whole];
    return text.split(",").map((part) => {
      const key = this.single(part) ?? this.single(part.trim());
      if (key) return key;
      const columns = quoteAll(this.names);
      throw invalidOption(
        `by: ${quote(part)} names no column. The columns are ${columns}. ${SYNTAX}.`,
      );
    });
  }

  private single(text: string): KeyChoice | undefined {
    let direction: string | undefined;
    let placement: string | undefined;
    for (let name = text; ;) {
      const index = this.indices.get(name);
      if (index === AMBIGUOUS) {
        throw invalidOption(
          `by: several columns are named ${quote(name)}. Rename the key's column.`,
        );
      }
      if (index !== undefined) return this.keyOn(index, direction, placement);
      const colon = name.lastIndexOf(":");
      const word = colon < 0 ? "" : name.slice(colon + 1);
      if (!direction && DIRECTION.test(word)) direction = word;
      else if (!placement && PLACEMENT.test(word)) placement = word;
      else return undefined;
      name = name.slice(0, colon);
    }
  }
}

/** A column's second mention could break no tie, and is dropped. */
export function chooseKeys(names: string[], options: SortOptions): KeyChoice[] {
  const parser = new KeyParser(names, options);
  if (options.by.length === 0) {
    if (names.length <= 1) return names.map((_, index) => parser.keyOn(index));
    throw invalidOption(
      `The table has several columns, so by must name the keys: ${quoteAll(names)}.`,
    );
  }
  const keys = new Map<number, KeyChoice>();
  for (const key of options.by.flatMap((text) => parser.list(text))) {
    if (!keys.has(key.index)) keys.set(key.index, key);
  }
  return [...keys.values()];
}
