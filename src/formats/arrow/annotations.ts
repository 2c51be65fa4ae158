// What libraries say of a table in its metadata, as far as sorting or joining files makes it false.

import { isDeepStrictEqual } from "node:util";
import { invalidOption, quote } from "../../errors.js";
import { type Metadata, textOf } from "./metadata.js";

type Json = Partial<Record<string, unknown>>;

const INDEX = '"index_columns":';
/** Python's JSON may hold NaN and huge integers, so only this part of pandas' is parsed and changed. */
const RANGE = /^\s*\[\s*(\{(?:"(?:[^"\\]|\\.)*"|[^{}"])*\})/;
const RANGE_BYTES = 4096;
/** What GeoParquet's coordinates mean. */
const GEO_MEANING = ["encoding", "crs", "edges", "epoch"];

function objectOf(value: unknown): Json {
  return typeof value === "object" && value !== null ? value : {};
}

function parse(text = ""): Json {
  try {
    return objectOf(JSON.parse(text));
  } catch {
    return {};
  }
}

function replaced(metadata: Metadata, key: string, value: Buffer): Metadata {
  return metadata.map((entry) => (Buffer.from(key).equals(entry[0]) ? [entry[0], value] : entry));
}

/** pandas keeps evenly spaced row labels as a range, which would put them on other rows. 0, 1, 2… stays. */
function withoutLabels(metadata: Metadata, rows: number | undefined): Metadata {
  const text = textOf(metadata, "pandas") ?? "";
  const at = text.indexOf(INDEX) + INDEX.length;
  const [lead, found] = (at >= INDEX.length && RANGE.exec(text.slice(at, at + RANGE_BYTES))) || [];
  const range = parse(found);
  if (!lead || !found || range.kind !== "range") return metadata;
  const isDefault = range.name === null && range.start === 0 && range.step === 1;
  if (isDefault && (rows ?? range.stop) === range.stop) return metadata;
  const kept = isDefault ? JSON.stringify({ ...range, stop: rows }) : "";
  const end = at + lead.length;
  return replaced(
    metadata,
    "pandas",
    Buffer.from(text.slice(0, end - found.length) + kept + text.slice(end)),
  );
}

/** The metadata of a sorted table of so many rows. A key that is also in `joined` has its value there. */
export function afterSorting(metadata: Metadata, joined: Metadata = [], rows?: number): Metadata {
  const geo = textOf(joined, "geo");
  const isStale = geo !== undefined && geo !== textOf(metadata, "geo");
  return withoutLabels(isStale ? replaced(metadata, "geo", Buffer.from(geo)) : metadata, rows);
}

/** The first file's metadata, with GeoParquet's bounds and types of geometry made true of both. */
export function joinMetadata(first: Metadata, other: Metadata): Metadata {
  const [ours, theirs] = [textOf(first, "geo"), textOf(other, "geo")];
  if (ours === theirs || ours === undefined) return first;
  const geo = parse(ours);
  for (const [name, value] of Object.entries(objectOf(geo.columns))) {
    const [column, twin] = [objectOf(value), objectOf(objectOf(parse(theirs).columns)[name])];
    const differing = GEO_MEANING.find((key) => !isDeepStrictEqual(column[key], twin[key]));
    if (differing)
      throw invalidOption(
        `Its column ${quote(name)} has another ${differing} than the first file's. Convert one of them.`,
      );
    if (!isDeepStrictEqual(column.bbox, twin.bbox)) delete column.bbox;
    const types = [column, twin].map(({ geometry_types: list }): unknown[] =>
      Array.isArray(list) ? list : [],
    );
    column.geometry_types = types.some(({ length }) => length === 0)
      ? []
      : [...new Set(types.flat())];
  }
  return geo.columns ? replaced(first, "geo", Buffer.from(JSON.stringify(geo))) : first;
}
