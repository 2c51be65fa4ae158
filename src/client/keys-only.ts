// When a sort sends only the keys of a table in memory, and which columns those are.

import { ResponseError } from "./errors.js";
import { type SortOptions, hasGroups } from "./options.js";

/** A limit is small below one row in this many. A row costs far more to pick than to send. */
const ROWS_PER_KEPT_ROW = 64;
/** The other columns must be this share of the table, and this large, to repay the picking. */
const LEAST_SAVED_SHARE = 0.25;
const LEAST_SAVED_BYTES = 64 * 2 ** 10;

export interface ColumnSize {
  name: string;
  bytes: number;
}

/** Every column that the server could read in a key, where fields and modifiers follow the name. */
function namesIn(text: string): string[] {
  const parts = text.split(",");
  return [text, ...parts, ...parts.map((part) => part.trim())].flatMap((key) =>
    Array.from(key.matchAll(/[.:]|$/g), ({ index }) => key.slice(0, index)),
  );
}

/**
 * The places of the columns to send, or undefined if the table had better travel whole. They are
 * all that the keys could mean, so under their own names the server reads those as it would have.
 */
export function keyPlaces(
  columns: readonly ColumnSize[],
  rows: number,
  options: SortOptions,
): number[] | undefined {
  const { by = [], per = [], limit, output = "rows" } = options;
  if (options.cluster || limit === undefined || !Number.isInteger(limit)) return undefined;
  if (limit < 0 || limit * ROWS_PER_KEPT_ROW >= rows) return undefined;
  if (output !== "rows" && output !== "indices") return undefined;
  if (output === "rows" && hasGroups(options)) return undefined;
  const names = new Set([per, by].flat().map(String).flatMap(namesIn));
  const places = [...columns.keys()].filter((place) => names.has(columns[place].name));
  const whole = columns.reduce((sum, { bytes }) => sum + bytes, 0);
  const saved = places.reduce((rest, place) => rest - columns[place].bytes, whole);
  const pays = saved >= Math.max(LEAST_SAVED_BYTES, LEAST_SAVED_SHARE * whole);
  return pays && places.length > 0 ? places : undefined;
}

/** A refusal may list the columns, so the one to throw is that of the whole table. */
export function ignoreRefusal(error: unknown): undefined {
  if (error instanceof ResponseError && [400, 413, 415].includes(error.status)) return undefined;
  throw error;
}
