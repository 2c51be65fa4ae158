// GeoParquet's metadata: which columns are geometries, and what holds for those of several files.

import { isDeepStrictEqual } from "node:util";
import { invalidOption } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { type Json, objectOf, parseObject } from "./metadata.js";

export const GEO = "geo";
/** A file that states no CRS has the first. Longitude always leads, so the second is the same. */
const DEFAULT_CRS = ["OGC:CRS84", "EPSG:4326"];

function columnsIn(geo: Json): [string, Json][] {
  return Object.entries(objectOf(geo.columns)).map(([name, column]) => [name, objectOf(column)]);
}

/** The names of the columns that `text` describes. */
export function geometriesIn(text: string | undefined): string[] {
  return columnsIn(parseObject(text)).map(([name]) => name);
}

/** Versions of PROJ describe one CRS in different words, so its id stands for it if it has one. */
function identityOf(crs: unknown): unknown {
  const { authority, code } = objectOf(objectOf(crs).id);
  const id = typeof authority === "string" ? `${authority}:${String(code)}` : crs;
  return DEFAULT_CRS.some((name) => name === id) ? undefined : id;
}

/** What a column's values mean, as against what is merely known of them. */
function meaningOf({ encoding, crs, edges = "planar", algorithm, epoch }: Json): Json {
  return { encoding, crs: identityOf(crs), edges, algorithm, epoch };
}

/** A box that crosses the antimeridian starts east of its end, and is not one of these. */
function isPlainBox(box: unknown): box is number[] {
  if (!Array.isArray(box) || !box.every((bound) => typeof bound === "number")) return false;
  return box.length % 2 === 0 && box[0] <= box[box.length / 2];
}

function boxAround(ours: unknown, theirs: unknown): number[] | undefined {
  if (!isPlainBox(ours) || !isPlainBox(theirs) || ours.length !== theirs.length) return undefined;
  return ours.map((bound, at) => (at < ours.length / 2 ? Math.min : Math.max)(bound, theirs[at]));
}

/** An empty list says that the types are not known. */
function typesAmong(...lists: unknown[]): unknown[] {
  const areKnown = lists.every((list) => Array.isArray(list) && list.length > 0);
  return areKnown ? [...new Set(lists.flat())] : [];
}

/** How a claim that two files make differently is made true of both. Any other is dropped. */
const WIDENINGS = new Map<string, (ours: unknown, theirs: unknown) => unknown>([
  ["bbox", boxAround],
  ["geometry_types", typesAmong],
  // Its name before version 1.0.
  ["geometry_type", () => "Unknown"],
]);

function joinColumn(name: string, ours: Json, theirs: Json): Json {
  const [meaning, other] = [meaningOf(ours), meaningOf(theirs)];
  const differs = (key: string): boolean => !isDeepStrictEqual(meaning[key], other[key]);
  const differing = Object.keys(meaning).find(differs);
  if (differing) {
    throw invalidOption(say`Its column ${columnNamed(name)} differs from an earlier file's in its
      ${differing}. {hint}Convert one of them.`);
  }
  const claims = Object.entries(ours).map(([key, value]): [string, unknown] => {
    const holds = Object.hasOwn(meaning, key) || isDeepStrictEqual(value, theirs[key]);
    return [key, holds ? value : WIDENINGS.get(key)?.(value, theirs[key])];
  });
  return Object.fromEntries(claims);
}

/** Is told the metadata of each file in turn, and refuses one that contradicts an earlier one. */
export class JoinedGeo {
  private readonly columns = new Map<string, { column: Json; files: number }>();
  private first: string | undefined;
  private areAlike = true;
  private files = 0;

  add(text: string | undefined): void {
    if (this.files === 0) this.first = text;
    this.files++;
    this.areAlike &&= text === this.first;
    for (const [name, own] of columnsIn(parseObject(text))) {
      const known = this.columns.get(name);
      const column = known ? joinColumn(name, known.column, own) : own;
      this.columns.set(name, { column, files: (known?.files ?? 0) + 1 });
    }
  }

  /** The columns that any file calls a geometry. */
  get names(): string[] {
    return [...this.columns.keys()];
  }

  /** Describes the columns that every file does. Undefined if there are none. */
  get text(): string | undefined {
    if (this.areAlike) return this.first;
    const shared = [...this.columns].filter(([, { files }]) => files === this.files);
    if (shared.length === 0) return undefined;
    const geo = parseObject(this.first);
    const [primary] = shared.find(([name]) => name === geo.primary_column) ?? shared[0];
    const columns = Object.fromEntries(shared.map(([name, { column }]) => [name, column]));
    return JSON.stringify({ ...geo, primary_column: primary, columns });
  }
}
