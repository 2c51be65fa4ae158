// How a key of text names its column.

import { type Key, type Lookup, parseKeys } from "../../keys.js";
import type { TextRequest } from "../options.js";

/** The name of a key that is the whole line or item. */
export const SELF = "value";

/** From 0, if the name is a position. With `#` before it, a number is not taken for a name. */
export function positionOf(name: string): number | undefined {
  return /^#?\d+$/.test(name) ? Number(name.replace("#", "")) - 1 : undefined;
}

/** The names "1", "2" and so on. */
export function positionsUpTo(count: number): string[] {
  return Array.from({ length: count }, (_, at) => String(at + 1));
}

export function isPosition(name: string): boolean {
  return positionOf(name) !== undefined;
}

const NO_NAMES = (): undefined => undefined;

/** The keys on the columns that `find` knows or that are positions, or else the first that is neither. */
export function keysOnColumns(request: TextRequest, find?: Lookup<number>): Key<number>[] | string {
  return parseKeys(request, find ?? NO_NAMES, positionOf);
}

/** The keys on their own names, as `find` spells them if it knows them. None can be missed. */
export function keysOnNames(request: TextRequest, find?: Lookup<string>): Key<string>[] {
  return parseKeys(request, find ?? NO_NAMES, (name) => name) as Key<string>[];
}

/** How a name is compared where none matches exactly. */
export function loosely(name: string): string {
  return name.trim().normalize().toLowerCase();
}
