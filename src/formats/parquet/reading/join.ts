// Makes one table's schema of those of its files, on a worker.

import { invalidOption } from "../../../spec/errors.js";
import { columnNamed, say } from "../../../spec/wording.js";
import { boundsOf } from "../../../workers/numbers.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type FieldIds, addFieldIds } from "../../arrow/field-ids.js";
import { schemaMessage } from "../../arrow/message-writer.js";
import type { Metadata } from "../../arrow/metadata.js";
import { reshaped } from "../../arrow/reshaping.js";
import { type Field, type Schema, leafFields } from "../../arrow/schema.js";
import { type Fit, Union, allFields, copyOfField, fitsAsItIs } from "../../arrow/union.js";
import { type FolderColumns, addFolderColumns } from "../../hive/columns.js";
import { inPart } from "../../parts.js";
import { type Columns, columnsOf } from "../metadata/columns.js";
import { parsing } from "../metadata/faults.js";
import { metadataWith, readHint, withHint } from "../metadata/hint.js";
import type { Origin } from "../metadata/origin.js";
import { type Node, packTree, unpackTree } from "../metadata/tree.js";
import { nodeOf } from "../writing/schema.js";

/** What the files with one schema have in common, as the first of them states it. */
export interface Variant {
  label: string | undefined;
  tree: Uint8Array;
  metadata: Metadata;
}

export interface LeafFit extends Fit {
  /** For each of the file's leaves, the table's, or -1. */
  leaves: number[];
}

export interface Joined {
  /** As the first message of an Arrow stream. */
  schema: Uint8Array;
  origin: Omit<Origin, "codec">;
  /** For each variant. Absent where its columns are the table's. */
  fits: (LeafFit | undefined)[];
}

interface Parsed extends Variant, Columns {
  root: Node;
  hint: Schema | undefined;
  /** For each column, the number of its first leaf. */
  firsts: number[];
}

/** The column of a file that has given the table its own. */
type Model = { file: Parsed; at: number } | undefined;

function firstLeaves(fields: Field[]): number[] {
  return boundsOf(fields.map((field) => leafFields([field]).length));
}

function numberDictionaries(fields: Field[]): void {
  for (const [at, { dictionary }] of fields.entries()) if (dictionary) dictionary.id = BigInt(at);
}

async function parse(variant: Variant): Promise<Parsed> {
  const [root, hint] = [unpackTree(variant.tree), await readHint(variant.metadata)];
  const columns = parsing("its schema", () => columnsOf(root, hint));
  return { ...variant, ...columns, root, hint, firsts: firstLeaves(columns.fields) };
}

class Joiner {
  readonly union: Union;
  readonly models: Model[];
  /** The table's leaves whose type only INT96 has given so far. */
  private readonly bare = new Set<Field>();

  constructor(first: Parsed, byName: boolean) {
    this.union = new Union(first.fields, byName, true);
    this.models = [];
    for (const at of first.fields.keys()) this.adopt(first, at, at);
  }

  /** Where only one has INT96, the other's timestamp names the type. */
  add(file: Parsed): void {
    const { union, models, bare } = this;
    const placeOf = (at: number): number =>
      union.byName ? (union.placeOf(file.fields[at].name) ?? -1) : at;
    const fields = file.fields.map((given, at) => {
      const [field, known] = [copyOfField(given), union.fields[placeOf(at)] as Field | undefined];
      const theirs = leafFields([field]);
      leafFields(known ? [known] : []).forEach((ours, index) => {
        const isInt96 = file.int96.has(file.firsts[at] + index);
        if (ours.type.id !== theirs[index]?.type.id || bare.has(ours) === isInt96) return;
        if (isInt96) theirs[index].type = ours.type;
        else ours.type = theirs[index].type;
        bare.delete(ours);
      });
      return field;
    });
    for (const at of union.add(fields)) this.adopt(file, at, placeOf(at));
    const odd = fields.find(({ type }, at) => {
      const model = models[placeOf(at)];
      return type.layout.kind !== "null" && file.meanings[at] !== model?.file.meanings[model.at];
    });
    if (odd)
      throw invalidOption(say`Its column ${columnNamed(odd.name)} has another type than the first
        file's. {hint}Convert one of them.`);
  }

  private adopt(file: Parsed, at: number, place: number): void {
    this.models[place] = { file, at };
    leafFields([this.union.fields[place]]).forEach((leaf, index) => {
      if (file.int96.has(file.firsts[at] + index)) this.bare.add(leaf);
    });
  }
}

/** What is known of each of the table's leaves. Only the model tells an order. */
function leavesOf(
  { union, models }: Joiner,
  files: Parsed[],
  fits: LeafFit[],
  folders: FolderColumns,
): Omit<Joined["origin"], "tree" | "metadata"> {
  const [firsts, ours] = [firstLeaves(union.fields), leafFields(union.fields)];
  const [int96, others, unordered, retyped] = [0, 1, 2, 3].map(() => new Set<number>());
  const [orders, widths] = [new Map() as Columns["orders"], ours.map(() => 0)];
  files.forEach((file, index) => {
    const { leaves, places, widenings, missing } = fits[index];
    const theirs = leafFields(file.fields);
    places.forEach((place, at) => {
      for (let own = file.firsts[at]; place >= 0 && own < file.firsts[at + 1]; own++) {
        const leaf = leaves[own];
        (file.int96.has(own) ? int96 : others).add(leaf);
        widths[leaf] = Math.max(widths[leaf], file.widths[own]);
        if (
          widenings.has(own) ||
          theirs[own].type.digits?.precision !== ours[leaf].type.digits?.precision
        )
          retyped.add(leaf);
        if (models[place]?.file !== file) continue;
        if (file.orders.has(own)) orders.set(leaf, file.orders.get(own));
        if (file.unordered.has(own)) unordered.add(leaf);
      }
    });
    for (const place of missing)
      if (folders.has(union.fields[place].name)) retyped.add(firsts[place]);
  });
  const mixed = new Set([...int96].filter((leaf) => others.has(leaf)));
  for (const leaf of mixed) int96.delete(leaf);
  return { orders, unordered, int96, widths, mixed, retyped };
}

/** A file's own hint says more than its fields do, such as that some bytes are Polars' integers. */
function hintOf({ union, models }: Joiner, retyped: Set<number>): Field[] {
  const firsts = firstLeaves(union.fields);
  const fields = union.fields.map((field, place) => {
    const model = models[place];
    const hinted = model?.file.hint?.fields.at(model.at);
    const isRetyped = leafFields([field]).some((_, index) => retyped.has(firsts[place] + index));
    return copyOfField(hinted?.name === field.name && !isRetyped ? hinted : field);
  });
  numberDictionaries(allFields(fields));
  return fields;
}

export async function joinVariants(
  _: WasmMemory,
  { variants, byName, folders }: { variants: Variant[]; byName: boolean; folders: FolderColumns },
): Promise<Joined> {
  const [files, ids] = [[] as Parsed[], new Map() as FieldIds];
  let joiner!: Joiner;
  for (const variant of variants) {
    await inPart(variant.label, async () => {
      const file = await parse(variant);
      if (files.push(file) === 1) joiner = new Joiner(file, byName);
      else joiner.add(file);
      addFieldIds(ids, file.ids);
    });
  }
  const [{ union, models }, [first]] = [joiner, files];
  addFolderColumns(
    union,
    folders,
    files.map(({ fields }) => fields),
  );
  const firsts = firstLeaves(union.fields);
  const fits: LeafFit[] = [];
  for (const { label, fields } of files) {
    const fit = await inPart(label, () => union.fit(fields));
    const leaves = fit.places.flatMap((place, at) =>
      leafFields([fields[at]]).map((_, index) => (place < 0 ? -1 : firsts[place] + index)),
    );
    fits.push({ ...fit, leaves });
  }
  numberDictionaries(leafFields(union.fields));

  const known = leavesOf(joiner, files, fits, folders);
  const changed = [...union.changed];
  const metadata = reshaped(metadataWith(first.hint, first.metadata), changed);
  const origin = { ...known, tree: first.tree, metadata: first.metadata };
  if (changed.length > 0) {
    const children = union.fields.map((field, place) => {
      const model = models[place];
      return model?.file.root.children[model.at] ?? nodeOf(field);
    });
    origin.tree = packTree({ ...first.root, children });
    origin.metadata = await withHint(metadata, { fields: hintOf(joiner, known.retyped), metadata });
  }
  const schema = await schemaMessage({ fields: union.fields, metadata });
  return { schema, origin, fits: fits.map((fit) => (fitsAsItIs(fit) ? undefined : fit)) };
}
