/** How a column's values lie in memory. These are Arrow's physical layouts. */
export type Layout =
  | { kind: "null" | "bits" | "struct" | "runEnds" }
  | { kind: "fixed"; width: number }
  | { kind: "bytes"; offsetWidth: number; text: boolean }
  | { kind: "views"; text: boolean }
  | { kind: "list" | "listView"; offsetWidth: number }
  | { kind: "fixedList"; size: number }
  | { kind: "union"; dense: boolean; typeIds: number[] }
  | { kind: "dictionary"; id: number; indexWidth: number; capacity: number; ordered: boolean };

/**
 * How values compare. A dictionary column takes the ordering of its values, and a "nested" one
 * goes by its children. Only derived keys are ranks or slices: see derived/plan.ts.
 */
export type Ordering =
  | "signed"
  | "unsigned"
  | "float"
  | "bytes"
  | "bool"
  | "interval"
  | "constant"
  | "nested"
  | "rank"
  | "slice";

export interface Column {
  name: string;
  layout: Layout;
  /** Absent for a type that has no order. */
  ordering?: Ordering;
  /** It is only a key, which no result has. Such columns come last. */
  isHidden?: boolean;
  /** The column's place among a batch's nodes. */
  node: number;
  children: Column[];
}

export interface KeyOrder {
  descending: boolean;
  nullsFirst: boolean;
  nansFirst: boolean;
}

export const ASCENDING: KeyOrder = { descending: false, nullsFirst: false, nansFirst: false };

/** How strings compare, if not by their bytes. */
export interface Collation {
  nocase: boolean;
  natural: boolean;
  /** A BCP 47 tag. */
  locale?: string;
}

export interface SortKey extends KeyOrder {
  column: Column;
  /** Further nodes, with a value for each of the column's. The key is null where one of them is. */
  parents?: number[];
  /** Each string ends with what is no part of the key: one byte, and for "crlf" any return before it. */
  lineEnd?: "byte" | "crlf";
}

/** The most values in one array: lengths are 32-bit in the kernel, as offsets are in Arrow. */
export const MAX_LENGTH = 2 ** 31 - 1;

/** Whether the key itself asks for another order of its strings. A locale is asked for all keys at once. */
export function isFolded(collation: Collation | undefined): boolean {
  return collation !== undefined && (collation.nocase || collation.natural);
}

export function isText(layout: Layout): boolean {
  return "text" in layout && layout.text;
}

export function hasValidity({ kind }: Layout): boolean {
  return kind !== "null" && kind !== "union" && kind !== "runEnds";
}

/** The number of buffers after the validity bitmap, the data buffers of views aside. */
export function bufferCount(layout: Layout): number {
  switch (layout.kind) {
    case "null":
    case "struct":
    case "runEnds":
    case "fixedList":
      return 0;
    case "bytes":
    case "listView":
      return 2;
    case "union":
      return layout.dense ? 2 : 1;
    default:
      return 1;
  }
}

/** The bytes that the first two of those buffers need for `length` values, where that is fixed. */
export function bufferSizes(layout: Layout, length: number): [number, number] {
  switch (layout.kind) {
    case "bits":
      return [Math.ceil(length / 8), 0];
    case "fixed":
      return [length * layout.width, 0];
    case "bytes":
    case "list":
      return [(length + 1) * layout.offsetWidth, 0];
    case "views":
      return [length * 16, 0];
    case "listView":
      return [length * layout.offsetWidth, length * layout.offsetWidth];
    case "union":
      return [length, layout.dense ? 4 * length : 0];
    case "dictionary":
      return [length * layout.indexWidth, 0];
    default:
      return [0, 0];
  }
}

/** Columns and their descendants, in node order. */
export function flatten(columns: Column[], into: Column[] = []): Column[] {
  for (const column of columns) {
    into.push(column);
    flatten(column.children, into);
  }
  return into;
}

/** The layouts of a column whose values are numbers of a dictionary's entries. */
export type DictionaryLayout = Extract<Layout, { kind: "dictionary" }>;

/** Thrown for an upload whose buffers contradict one another. */
export class BadBatch extends Error {}

export function widthOf({ layout }: Pick<Column, "layout">): number {
  return layout.kind === "fixed" ? layout.width : 0;
}
