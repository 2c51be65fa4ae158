// The columns of a table of several files, and how each file's own fit into them.

import { isDeepStrictEqual } from "node:util";
import { Type } from "apache-arrow/fb/type";
import { invalidOption } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { allowNullsOf, differenceOf, faultOf } from "./compare.js";
import { EXTENSION_NAME } from "./extensions.js";
import { textOf } from "./metadata.js";
import { type Widening, numberKindOf, widerOf } from "./numbers.js";
import { type Field, leafFields } from "./schema.js";

/** Where a file's columns go. */
export interface Fit {
  /** For each, its place in the table, or -1 if it has no type and the table's has one. */
  places: number[];
  /** By the number of the file's leaf. */
  widenings: Map<number, Widening>;
  /** The places of the table's columns for which it has no values. */
  missing: number[];
}

/** These have no bitmap in which a row could be null. */
const NEVER_NULL = [Type.Union, Type.RunEndEncoded];

export function copyOfField(field: Field): Field {
  const dictionary = field.dictionary && { ...field.dictionary };
  return { ...field, dictionary, children: field.children.map(copyOfField) };
}

export function allFields(fields: Field[]): Field[] {
  return fields.flatMap((field) => [field, ...allFields(field.children)]);
}

function isUntyped({ type, dictionary }: Field): boolean {
  return type.id === Type.Null && !dictionary;
}

function areAlike(ours: Field, theirs: Field): boolean {
  const [a, b] = [ours, theirs].map(({ type }) => [numberKindOf(type), type.digits]);
  return isDeepStrictEqual(a, b);
}

/** Gives the numbers of both the wider type. */
function widenBoth(ours: Field, theirs: Field): void {
  const isPlain = (field: Field): boolean =>
    !field.dictionary &&
    textOf(field.metadata, EXTENSION_NAME) === undefined &&
    !NEVER_NULL.includes(field.type.id);
  if (!isPlain(ours) || !isPlain(theirs) || ours.children.length !== theirs.children.length) return;
  ours.children.forEach((child, at) => widenBoth(child, theirs.children[at]));
  const wider = areAlike(ours, theirs) ? undefined : widerOf(ours.type, theirs.type);
  if (wider) [ours.type, theirs.type] = [wider, wider];
}

export class Union {
  readonly fields: Field[];
  /** The names of the columns that the first file lacks, or has with another type. */
  readonly changed = new Set<string>();
  private readonly places = new Map<string, number>();
  private nextId = 0n;

  /** Unless they are joined `byName`, all files have the first one's columns. Offsets and indices may have `anyWidths`. */
  constructor(
    first: Field[],
    readonly byName: boolean,
    private readonly anyWidths: boolean,
  ) {
    this.fields = first.map(copyOfField);
    first.forEach(({ name }, at) => this.places.set(name, at));
    for (const { dictionary } of byName ? allFields(first) : [])
      if (dictionary && dictionary.id >= this.nextId) this.nextId = dictionary.id + 1n;
    if (byName) checkNames(first);
  }

  placeOf(name: string): number | undefined {
    return this.places.get(name);
  }

  /** For a further file. Returns the columns that the table has taken from it, by their places in the file. */
  add(own: Field[]): number[] {
    if (!this.byName) {
      const difference = differenceOf(this.fields, own, this.anyWidths);
      if (difference) throw invalidOption(difference);
      allowNullsOf(this.fields, own);
      return [];
    }
    checkNames(own);
    const ids = new Map<bigint, bigint>();
    return [...own.keys()].filter((at) => this.addColumn(own[at], ids));
  }

  /** True if the column is new. `ids` has the table's ids for those of its file's dictionaries. */
  addColumn(given: Field, ids = new Map<bigint, bigint>()): boolean {
    const [theirs, place] = [copyOfField(given), this.places.get(given.name) ?? this.fields.length];
    const ours = this.fields.at(place);
    if (ours && isUntyped(theirs)) return false;
    if (!ours || isUntyped(ours)) {
      for (const { dictionary } of allFields([theirs])) {
        if (!dictionary) continue;
        if (!ids.has(dictionary.id)) ids.set(dictionary.id, this.nextId++);
        dictionary.id = ids.get(dictionary.id) ?? 0n;
      }
      this.fields[place] = theirs;
      this.places.set(theirs.name, place);
      this.changed.add(theirs.name);
      return true;
    }
    const before = copyOfField(ours);
    widenBoth(ours, theirs);
    const fault = faultOf(ours, theirs, this.anyWidths);
    if (fault) {
      throw invalidOption(say`Its column ${columnNamed(theirs.name)} ${fault} an earlier file's, and
        neither holds the values of the other. {hint}Convert one of them.`);
    }
    if (faultOf(before, ours, true)) this.changed.add(ours.name);
    allowNullsOf([ours], [theirs]);
    return false;
  }

  /** Call once all have been added. It lets the table have nulls where the file has no values. */
  fit(own: Field[]): Fit {
    const places = own.map((field, at) => {
      const place = this.byName ? (this.places.get(field.name) ?? -1) : at;
      return isUntyped(field) && !isUntyped(this.fields[place]) ? -1 : place;
    });
    const widenings = new Map<number, Widening>();
    let leaf = 0;
    own.forEach((field, at) => {
      const ours = places[at] < 0 ? [] : leafFields([this.fields[places[at]]]);
      leafFields([field]).forEach((theirs, index) => {
        const [from, to] = [theirs, ours.at(index)].map((each) => each && numberKindOf(each.type));
        if (from && to && !isDeepStrictEqual(from, to))
          widenings.set(leaf, { name: field.name, from, to });
        leaf++;
      });
    });
    const present = new Set(places);
    const missing = [...this.fields.keys()].filter((place) => !present.has(place));
    for (const field of missing.map((place) => this.fields[place])) {
      if (allFields([field]).some(({ type }) => NEVER_NULL.includes(type.id))) {
        throw invalidOption(say`It lacks column ${columnNamed(field.name)}, whose type has no null.
          {hint}Add the column to it.`);
      }
      if (!field.nullable) this.changed.add(field.name);
      field.nullable = true;
    }
    return { places, widenings, missing };
  }
}

/** Whether the file's columns are the table's as they stand. */
export function fitsAsItIs({ places, widenings, missing }: Fit): boolean {
  return widenings.size + missing.length === 0 && places.every((place, at) => place === at);
}

function checkNames(fields: Field[]): void {
  const seen = new Set<string>();
  const twin = fields.find(({ name }) => seen.size === seen.add(name).size);
  if (!twin) return;
  throw invalidOption(say`{union_by_name} cannot tell apart its columns named ${columnNamed(twin.name)}.
    {hint}Rename one.`);
}
