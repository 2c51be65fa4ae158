// Takes one leaf out of some batches: as its levels, and its values with no gaps for nulls.

import { SortError } from "../../../spec/errors.js";
import { columnNamed, say } from "../../../spec/wording.js";
import type { Layout } from "../../../table/columns.js";
import type { Ptr } from "../../../workers/wasm-memory.js";
import { type Buffers, nodeIn } from "../../buffers.js";
import { type Conversion, FAULT, convert } from "../conversion.js";
import { TYPE } from "../metadata/fields.js";
import type { Step } from "../metadata/nesting.js";
import { Area, SLICE_BYTES, type Workspace, copyInto } from "../../workspace.js";
import type { LeafPlan } from "./plan.js";

/** Of kernel/levels.ts. */
const ENTRY_BYTES = 8;

/** The copy of a batch, or if it `isPacked` the values of a lone column. */
export interface Rows {
  bytes: Uint8Array<ArrayBuffer>;
  rows: number;
  isPacked: boolean;
}

export interface Shredded {
  levels: number;
  definitions: Ptr;
  repetitions: Ptr;
  values: Ptr;
  /** The bytes of one of those. */
  width: number;
  /** If they are indices of strings: a slice for each entry, and the dictionary that it is from. */
  entries?: { slices: Ptr; source: Buffers };
}

function cannotHold({ name }: LeafPlan, what: string): SortError {
  const text = say`Parquet cannot hold column ${columnNamed(name)}, which has ${what}. {hint}{Accept Arrow}.`;
  return new SortError("not_acceptable", text);
}

export function converted(
  space: Workspace,
  leaf: LeafPlan,
  conversion: Conversion,
  values: Ptr,
  count: number,
  out: Ptr,
): Ptr {
  const faults = convert(space, conversion, values, count, out);
  if (faults & FAULT.inexact) throw cannotHold(leaf, "a date with a time of day");
  if (faults === 0) return out;
  const isTime = conversion.name === "scaleIntegers";
  throw cannotHold(
    leaf,
    isTime ? "a time beyond its range" : "a decimal with more digits than its type states",
  );
}

class Shredder {
  readonly definitions: Area;
  readonly repetitions: Area;
  readonly values: Area;
  /** Of a value as it is taken from its node. */
  readonly width: number;
  readonly entries: Shredded["entries"];
  private readonly source: Area;
  private readonly spare: Area;
  private readonly lists: [Area, Area];
  /** The values of a dictionary that are to be written out. */
  private readonly dictionary: Ptr = 0;

  constructor(
    private readonly space: Workspace,
    private readonly leaf: LeafPlan,
    private readonly entryNode: Buffers | undefined,
    rows: number,
  ) {
    const { layout } = leaf;
    const own = leaf.steps[leaf.steps.length - 1].layout;
    this.width = layout.kind === "fixed" ? layout.width : layout.kind === "bits" ? 1 : SLICE_BYTES;
    if (entryNode) this.dictionary = this.valuesOf(entryNode, layout, new Area(space));
    if (entryNode && own.kind === "dictionary" && leaf.type === TYPE.bytes) {
      this.entries = { slices: this.dictionary, source: entryNode };
      this.width = entryNode.nulls > 0 ? 4 : own.indexWidth;
    }
    [this.definitions, this.repetitions] = [new Area(space, rows), new Area(space)];
    this.values = new Area(space, rows * this.width);
    [this.source, this.spare, ...this.lists] = [
      new Area(space),
      new Area(space),
      new Area(space),
      new Area(space),
    ];
  }

  add({ bytes, rows, isPacked }: Rows): void {
    const { space, leaf, entryNode, width } = this;
    const { kernel } = space;
    const nodes = leaf.steps.map(({ node, layout }): Buffers =>
      isPacked
        ? { length: rows, nulls: 0, main: bytes }
        : nodeIn(bytes, node, layout.kind === "views"),
    );
    const [node, step] = [nodes[nodes.length - 1], leaf.steps[nodes.length - 1]];
    const isIndirect = entryNode !== undefined && (!this.entries || entryNode.nulls > 0);
    if (leaf.repetitions === 0 && !isIndirect && nodes.every(({ nulls }) => nulls === 0)) {
      kernel.fillBytes(this.definitions.extend(rows), rows, leaf.definitions);
      this.valuesOf(node, step.layout, this.values);
      return;
    }
    let [entries, count] = [this.lists[0].refill(ENTRY_BYTES * rows), rows];
    kernel.numberFrom(entries, rows, 0n);
    for (const [at, own] of leaf.steps.entries()) {
      this.followNulls(entries, count, nodes[at], own);
      if (at + 1 === nodes.length || own.layout.kind === "struct") continue;
      const lists = this.listsOf(nodes[at], own.layout);
      const [from, length] = [entries, count];
      count = kernel.followLists(from, length, lists, 0, 0);
      entries = this.lists.reverse()[0].refill(ENTRY_BYTES * count);
      kernel.followLists(from, length, lists, own.repetition + 1, entries);
    }
    this.source.refill(0);
    let values = this.valuesOf(node, step.layout, this.source);
    if (isIndirect && step.layout.kind === "dictionary") {
      kernel.followIndices(entries, count, values, step.layout.indexWidth, Number(step.isOptional));
      this.followNulls(entries, count, entryNode, step);
      values = this.dictionary;
    }
    const [definitions, repetitions] = [
      this.definitions.extend(count),
      this.repetitions.extend(count),
    ];
    const present = kernel.splitEntries(entries, count, definitions, repetitions);
    const out = this.values.extend(width * present);
    if (isIndirect && this.entries) kernel.copyBytes(out, entries, width * present);
    else kernel.pickFixed(values, width, entries, present, out);
  }

  private followNulls(
    entries: Ptr,
    count: number,
    { length, nulls, validity }: Buffers,
    step: Step,
  ): void {
    const { kernel, wasm } = this.space;
    const size = Math.ceil(length / 8);
    const bitmap = wasm.bytes(this.spare.refill(size), size);
    // A node of the null type has no bitmap.
    if (nulls > 0) copyInto(bitmap, validity ?? new Uint8Array(1));
    const found = kernel.followNulls(
      entries,
      count,
      nulls > 0 ? bitmap.byteOffset : 0,
      step.definition,
    );
    if (found > 0 && !step.isOptional)
      throw cannotHold(this.leaf, "a null, although its field allows none");
  }

  private copy(bytes: Uint8Array | undefined, area: Area): Ptr {
    const { length = 0 } = bytes ?? {};
    const ptr = area.extend(length);
    if (bytes) copyInto(this.space.wasm.bytes(ptr, length), bytes);
    return ptr;
  }

  /** Gives a slice for each list, of its items. */
  private listsOf({ length, main, data }: Buffers, layout: Layout): Ptr {
    const { space } = this;
    const slices = this.source.refill(SLICE_BYTES * length);
    if (layout.kind === "fixedList") return space.sliceEvenly(0, length, layout.size, slices);
    const width = "offsetWidth" in layout ? layout.offsetWidth : 0;
    this.spare.refill(0);
    if (layout.kind === "list")
      space.kernel.sliceOffsets(this.copy(main, this.spare), width, length, 0, slices);
    for (const [half, bytes] of layout.kind === "listView" ? [main, data].entries() : []) {
      const ptr = this.copy(bytes, this.spare);
      for (let at = 0; at < length; at++)
        space.wasm.setU32(slices + SLICE_BYTES * at + 4 * half, space.wasm.u32(ptr + width * at));
    }
    return slices;
  }

  /** Adds all of a node's values to `area`, and returns where they start. */
  private valuesOf({ length, main, data }: Buffers, layout: Layout, area: Area): Ptr {
    const { space } = this;
    if (layout.kind !== "bits" && layout.kind !== "bytes" && layout.kind !== "views")
      return this.copy(main, area);
    // Slices may name short strings inside their views, so these stay too.
    const [own, out] = [
      space.put(main),
      area.extend((layout.kind === "bits" ? 1 : SLICE_BYTES) * length),
    ];
    if (layout.kind === "bytes")
      space.kernel.sliceOffsets(own, layout.offsetWidth, length, space.put(data), out);
    else if (layout.kind === "views") space.kernel.sliceViews(own, length, space.put(data), out);
    else space.kernel.unpackBits(own, 0, length, out);
    return out;
  }
}

/** `dictionaries` has the copy of each one's batch. */
export function shred(
  space: Workspace,
  leaf: LeafPlan,
  batches: Rows[],
  rows: number,
  dictionaries: Uint8Array[],
): Shredded {
  const own = leaf.steps[leaf.steps.length - 1].layout;
  const entryNode =
    own.kind === "dictionary"
      ? nodeIn(dictionaries[own.id], 0, leaf.layout.kind === "views")
      : undefined;
  const shredder = new Shredder(space, leaf, entryNode, rows);
  for (const batch of batches) shredder.add(batch);
  const { definitions, repetitions, entries, width } = shredder;
  const count = shredder.values.used / width;
  let values = shredder.values.ptr;
  if (leaf.early)
    values = converted(space, leaf, leaf.early, values, count, space.take(leaf.width * count));
  if (leaf.form === 0 && leaf.width > 0) values = space.sliceEvenly(values, count, leaf.width);
  return {
    levels: definitions.used,
    definitions: definitions.ptr,
    repetitions: repetitions.ptr,
    values,
    width: entries ? width : leaf.form || SLICE_BYTES,
    entries,
  };
}
