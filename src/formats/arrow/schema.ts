// A schema as plain values, and the columns that the sort sees in it.

import { quote } from "../../spec/wording.js";
import { type Column, MAX_LENGTH, flatten } from "../../table/columns.js";
import { orderingOf } from "./extensions.js";
import { damaged } from "./flatbuffer.js";
import { GEO, geometriesIn } from "./geo.js";
import { type Metadata, textOf } from "./metadata.js";
import type { ArrowType } from "./types.js";

export interface Field {
  name: string;
  nullable: boolean;
  /** With a dictionary, `type` and `children` are those of its values. */
  type: ArrowType;
  children: Field[];
  dictionary?: { id: bigint; index: ArrowType; ordered: boolean };
  metadata: Metadata;
}

export interface DictionarySchema {
  /** As the upload numbers it. */
  id: bigint;
  values: Column;
  ordered: boolean;
  /** The most entries that the indices of all its users can name. */
  capacity: number;
}

export interface Schema {
  fields: Field[];
  metadata: Metadata;
  /** That of an Arrow file's footer. */
  fileMetadata?: Metadata;
  /** The names of the columns that the metadata of any of its files calls geometries. */
  geometries: string[];
  /** One for each field. */
  columns: Column[];
  /** A layout's `id` counts through these. A dictionary follows those that its values use. */
  dictionaries: DictionarySchema[];
}

export function plainField(name: string, type: ArrowType): Field {
  return { name, nullable: true, type, children: [], metadata: [] };
}

/** Those that have no children, depth first. */
export function leafFields(fields: Field[]): Field[] {
  return fields.flatMap((field) =>
    field.children.length > 0 ? leafFields(field.children) : field,
  );
}

/** A column for each of the leafFields. */
export function leafColumns(schema: Schema, columns: Column[]): Column[] {
  return columns.flatMap((column) => {
    const { layout } = column;
    const { children } =
      layout.kind === "dictionary" ? schema.dictionaries[layout.id].values : column;
    return children.length > 0 ? leafColumns(schema, children) : column;
  });
}

/** The entries that an index of this type can name. */
export function capacityOf({ layout, ordering }: ArrowType): number {
  const bits = 8 * (layout.kind === "fixed" ? layout.width : 0) - Number(ordering === "signed");
  return Math.min(MAX_LENGTH, 2 ** bits);
}

function layoutsOf(column: Column): string {
  return JSON.stringify(flatten([column]).map((c) => [c.layout, c.ordering, c.children.length]));
}

export function buildSchema(fields: Field[], metadata: Metadata = []): Schema {
  const dictionaries: DictionarySchema[] = [];
  const places = new Map<bigint, number>();

  const toColumn = (field: Field, nodes: { next: number }): Column => {
    const { name, type, dictionary } = field;
    const node = nodes.next++;
    if (!dictionary) {
      const children = field.children.map((child) => toColumn(child, nodes));
      return { name, node, layout: type.layout, ordering: orderingOf(field), children };
    }

    const { id, index, ordered } = dictionary;
    const values = toColumn({ ...field, dictionary: undefined }, { next: 0 });
    const indexWidth = index.layout.kind === "fixed" ? index.layout.width : 0;
    const capacity = capacityOf(index);
    const place = places.get(id) ?? dictionaries.push({ id, values, ordered, capacity }) - 1;
    places.set(id, place);

    const shared = dictionaries[place];
    if (shared.values !== values && layoutsOf(shared.values) !== layoutsOf(values)) {
      throw damaged(`column ${quote(name)} shares a dictionary with one of another type`);
    }
    shared.ordered ||= ordered;
    shared.capacity = Math.min(shared.capacity, capacity);
    const layout = { kind: "dictionary", id: place, indexWidth, capacity, ordered } as const;
    const ordering = ordered ? type.ordering : values.ordering;
    return { name, node, layout, ordering, children: [] };
  };

  const nodes = { next: 0 };
  const columns = fields.map((field) => toColumn(field, nodes));
  const geometries = geometriesIn(textOf(metadata, GEO));
  return { fields, metadata, geometries, columns, dictionaries };
}
