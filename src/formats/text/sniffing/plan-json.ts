// Plans the sort of JSON lines or of a JSON array. The head lends the fields' spelling and the
// array's layout. A field that it lacks may still come later.

import { invalidOption } from "../../../spec/errors.js";
import { type Text, quoteAll, say } from "../../../spec/wording.js";
import { NO_ARRAY } from "../faults.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type Key, keyOn, namesNoKey } from "../../keys.js";
import { decode, utf8Of } from "../charsets/charset.js";
import { unescapeJson } from "../scanning/escapes.js";
import { type Head, lineEndOf } from "./head.js";
import { tokensOf } from "./json-tokens.js";
import { type Field, type Plan, type Planning, type RecordKind, NO_DIALECT } from "../plan.js";
import { SELF, keysOnNames, loosely, positionOf, positionsUpTo } from "./key-names.js";

/** More white space than this between items is not worth repeating for each. */
const MAX_SEPARATOR_BYTES = 64;
const MAX_PATHS = 4096;
const MAX_PATH_LENGTH = 512;

export interface FilePlanning extends Planning {
  records: RecordKind;
  /** It names an array's items too, as it does a column's values. */
  partName: string;
}

interface Outline {
  /** For each path to a field, its bytes as the text has them. */
  paths: Map<string, string>;
  /** The fields of the records themselves. */
  fields: Set<string>;
  /** Where the first comma between two items of an array is. */
  comma?: number;
  /** Of the first record, if that is an array. */
  items: number;
  /** It is one object, which holds the records. */
  isGeoJson?: boolean;
}

function outlineOf({ text, charset }: Head, isArray: boolean): Outline {
  const outline: Outline = { paths: new Map(), fields: new Set(), items: 0 };
  /** For each open bracket, the path to its members, or null if no path reaches them. */
  const open: (string | null)[] = [];
  const recordDepth = Number(isArray);
  const seen = new Set<string>();
  let last: string | null = null;
  let records = 0;
  for (const { token, name, index } of tokensOf(text)) {
    const prefix = open.at(-1) ?? null;
    const opensRecord = open.length === recordDepth && (token === "{" || token === "[");
    if (opensRecord) records++;
    const isInArrayRecord = open.length === recordDepth + 1 && prefix === null;
    const startsItem = token === "[" ? opensRecord : token === "," && isInArrayRecord;
    if (startsItem && records === 1) outline.items++;
    if (token === "{" && opensRecord) open.push("");
    else if (token === "{") open.push(prefix === null || last === null ? null : `${last}.`);
    else if (token === "[") open.push(null);
    else if (token === "}" || token === "]") open.pop();
    else if (token === "," && open.length === 1) outline.comma ??= index;
    if (name === undefined) continue;
    last = prefix !== null && prefix.length + name.length <= MAX_PATH_LENGTH ? prefix + name : null;
    if (last === null || seen.has(last) || seen.size >= MAX_PATHS) continue;
    seen.add(last);
    const path = decode(unescapeJson(utf8Of(decode(last, charset))), "utf-8");
    outline.paths.set(path, last.includes("\\") ? utf8Of(path) : last);
    if (prefix === "") outline.fields.add(path);
  }
  outline.isGeoJson =
    !isArray && records === 1 && ["type", "features"].every((name) => outline.fields.has(name));
  return outline;
}

/** The comma at `comma` with the white space around it, or else one like the array's opening. */
function separatorAt(text: string, comma: number | undefined, opening: string): string {
  if (comma === undefined) return `,${opening.slice(opening.indexOf("[") + 1)}`;
  const before = text.slice(Math.max(0, comma - MAX_SEPARATOR_BYTES), comma);
  return `${/[ \t\r\n]*$/.exec(before)?.[0]}${/^,[ \t\r\n]*/.exec(text.slice(comma))?.[0]}`;
}

function chooseKeys(outline: Outline, { request, partName }: FilePlanning): Key<Field[]>[] {
  const { paths, fields, isGeoJson } = outline;
  if (namesNoKey(request) && fields.size === 0) return [keyOn([{ isSelf: true }], SELF, request)];
  if (namesNoKey(request) && isGeoJson) throw invalidOption(NO_ARRAY);
  if (namesNoKey(request) && fields.size > 1) {
    throw invalidOption(say`The records have several fields, so {by} must name the keys:
      ${quoteAll([...fields])}.`);
  }
  const loose = new Map<string, string | undefined>();
  for (const path of paths.keys())
    loose.set(loosely(path), loose.has(loosely(path)) ? undefined : path);
  const known = (name: string): string | undefined =>
    paths.has(name) ? name : loose.get(loosely(name));
  const keys = namesNoKey(request)
    ? [...fields].map((name) => keyOn(name, name, request))
    : keysOnNames(request, known);
  const families = keys.map(({ place }) => loosely(place));
  return keys.map((key) => {
    const name = key.place;
    // Later records may spell a name as the caller does, where the head's differ.
    const spellings = new Set([utf8Of(name), paths.get(name) ?? utf8Of(name), utf8Of(key.name)]);
    const index = positionOf(name);
    const position = index !== undefined && index < 2 ** 31 - 1 ? index : undefined;
    const isSelf = name === SELF || name === partName;
    const family = families.indexOf(loosely(name));
    const place = [...spellings].map((path) => ({ path, position, isSelf, family }));
    return { ...key, name, place };
  });
}

/** The keys that the head offers: its fields that hold no others, or the positions in its records. */
export function jsonKeysIn(head: Head, isArray: boolean): string[] {
  const { paths, items, isGeoJson } = outlineOf(head, isArray);
  if (isGeoJson) throw invalidOption(NO_ARRAY);
  if (paths.size === 0) return positionsUpTo(Math.min(items, MAX_PATHS));
  const names = [...paths.keys()];
  const parents = new Set(names.map((path) => path.slice(0, Math.max(0, path.lastIndexOf(".")))));
  return names.filter((path) => path === "" || !parents.has(path));
}

function fieldListOf({ paths, isGeoJson }: Outline): Text {
  if (isGeoJson) return NO_ARRAY;
  if (paths.size > 0) return `The first records have ${quoteAll([...paths.keys()])}.`;
  return `A record that is no object is named "${SELF}", and an array's items by their positions, from 1.`;
}

export function planJson(_: WasmMemory, job: FilePlanning): Plan {
  const { head, request, records } = job;
  const isArray = records === "jsonItems";
  if (request.text.header_line)
    throw invalidOption(say`JSON has no header. {hint}Drop {-header_line}.`);
  if ((request.text.header_rows ?? 1) > 1 || (isArray && request.text.footer_rows))
    throw invalidOption(say`JSON has no rows that stay in place.
      {hint}Drop {-header_rows} and {-footer_rows}.`);
  const outline = outlineOf(head, isArray);
  const opening = isArray ? (/^[ \t\r\n]*\[[ \t\r\n]*/.exec(head.text)?.[0] ?? "[") : "";
  const separator = isArray ? separatorAt(head.text, outline.comma, opening) : undefined;
  return {
    syntax: { records, ...NO_DIALECT, lineEnd: lineEndOf(head) },
    top: { preamble: opening, header: "" },
    keys: chooseKeys(outline, job),
    separator: separator && separator.length > MAX_SEPARATOR_BYTES ? "," : separator,
    fieldList: fieldListOf(outline),
  };
}
