// Plans a result's schema. The library stores each Arrow type in a way of its own. An upload in Parquet
// gets its own schema back, and the values are changed to fit where the two store them differently.

import { Type } from "apache-arrow/fb/type";
import { SortError } from "../../spec/errors.js";
import { quote, say } from "../../spec/wording.js";
import { type Struct, child, countAt, i32, truth, writeStruct } from "./thrift.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { EXTENSION_NAME } from "../arrow/extensions.js";
import { FIELD_ID } from "../arrow/field-ids.js";
import { schemaMessage } from "../arrow/message-writer.js";
import { textOf } from "../arrow/metadata.js";
import { type Field, leafFields } from "../arrow/schema.js";
import { plainType } from "../arrow/types.js";
import type { Change, Storage } from "./changes.js";
import { CONVERTED, ELEMENT, FILE, LOGICAL, REPETITION, TIME, TYPE } from "./fields.js";
import { footerIn } from "./file.js";
import type { Origin } from "./footer.js";
import { holdsStrings, schemaIn } from "./hint.js";
import { LibraryFailure, withLibrary } from "./library.js";
import type { Sizes } from "./sizes.js";
import {
  type Leaf,
  type Node,
  isDecimal,
  leavesOf,
  logicalOf,
  packTree,
  treeOf,
  unpackTree,
  plainWidthOf,
} from "./tree.js";

export interface LeafPlan {
  change?: Change;
  /** The library's least and greatest value would mislead. */
  hidesBounds?: boolean;
  isFloat: boolean;
  /** The bytes that are kept of a decimal, if Arrow's has more. */
  narrowedTo?: number;
  /** The id of its strings' dictionary, whose order and unused values are kept. */
  dictionary?: bigint;
}

export interface WritePlan {
  /** The result's schema as the library is to see it, and that of each column alone, as Arrow messages. */
  schema: Uint8Array;
  columns: Uint8Array[];
  tree: Uint8Array;
  leaves: LeafPlan[];
  /** The footer's fields that do not depend on the rows, encoded. */
  footer: Uint8Array;
}

/** The library needs no metadata but the ids, and panics at a dictionary of views. */
function workingField(field: Field): Field {
  const { layout } = field.type;
  const isViews = field.dictionary && layout.kind === "views";
  return {
    ...field,
    type: isViews ? plainType(layout.text ? Type.LargeUtf8 : Type.LargeBinary) : field.type,
    children: field.children.map(workingField),
    metadata: field.metadata.filter(([key]) => Buffer.from(FIELD_ID).equals(key)),
  };
}

function annotate(element: Struct, logical: number, converted?: number, details?: Struct): void {
  element[ELEMENT.logical] = child({ [logical]: child(details) });
  element[ELEMENT.converted] = converted === undefined ? undefined : i32(converted);
}

/** Annotates what the library would leave as bare integers or bytes, as pyarrow does. */
function describe({ element }: Leaf, { type, metadata }: Field): Change | undefined {
  const extension = textOf(metadata, EXTENSION_NAME);
  const { layout } = type;
  const width = layout.kind === "fixed" ? layout.width : 0;
  if (extension === "arrow.uuid" && type.id === Type.FixedSizeBinary && width === 16)
    annotate(element, LOGICAL.uuid);
  if (extension === "arrow.json" && "text" in layout && layout.text)
    annotate(element, LOGICAL.json, CONVERTED.json);
  if (logicalOf(element) !== 0) return undefined;
  if (type.id === Type.Date) {
    annotate(element, LOGICAL.date, CONVERTED.date);
    element[ELEMENT.type] = i32(TYPE.int32);
    return { kind: "days" };
  }
  if (type.id !== Type.Time && type.id !== Type.Timestamp) return undefined;
  const details = {
    [TIME.isUtc]: truth(Boolean(type.zone)),
    [TIME.unit]: child({ [TIME.millis]: child() }),
  };
  if (type.id === Type.Time) annotate(element, LOGICAL.time, undefined, details);
  else
    annotate(
      element,
      LOGICAL.timestamp,
      type.zone ? CONVERTED.timestampMillis : undefined,
      details,
    );
  return { kind: "milliseconds", width };
}

function storageOf(leaf: Leaf): Storage {
  return { width: plainWidthOf(leaf), isBigEndian: leaf.type === TYPE.fixed };
}

/** Makes the upload's leaf fit what the library writes, where no change can do the reverse. */
function restore(written: Leaf, original: Leaf): Change | undefined {
  if (written.type === original.type && plainWidthOf(written) === plainWidthOf(original))
    return undefined;
  if (original.type === TYPE.int96) return { kind: "int96" };
  if (isDecimal(original) && plainWidthOf(original) > 0)
    return { kind: "decimal", from: storageOf(written), to: storageOf(original) };
  for (const id of [ELEMENT.type, ELEMENT.length]) original.element[id] = written.element[id];
  return undefined;
}

/** A further file of the table may have nulls where the first has none. */
function allowNulls(own: Node, written: Node): void {
  if (own.children.length !== written.children.length) return;
  const [ours, theirs] = [own, written].map(({ element }) => countAt(element, ELEMENT.repetition));
  if (ours === REPETITION.required && theirs === REPETITION.optional)
    own.element[ELEMENT.repetition] = i32(theirs);
  own.children.forEach((node, at) => allowNulls(node, written.children[at]));
}

function levelsOf(column: Node): string {
  return leavesOf(column)
    .map(({ definitions, repetitions }) => [definitions, repetitions])
    .join();
}

function footerFor(schema: Uint8Array, ceiling: number): Struct {
  try {
    return footerIn(
      withLibrary(ceiling, (library) => library.writeParquet(library.Table.fromIPCStream(schema))),
    );
  } catch (error) {
    if (!(error instanceof LibraryFailure)) throw error;
    throw new SortError(
      "not_acceptable",
      say`Parquet cannot hold the result's types (${quote(error.message)}). {hint}{Accept Arrow}.`,
    );
  }
}

export async function planResult(
  _: WasmMemory,
  job: { schema: Uint8Array; origin: Origin | undefined; sizes: Sizes },
): Promise<WritePlan> {
  const { origin, sizes } = job;
  const { fields } = await schemaIn(job.schema);
  const working = fields.map(workingField);
  const schema = await schemaMessage({ fields: working, metadata: [] });
  const footer = footerFor(schema, sizes.library);
  const [written, original] = [treeOf(footer), origin && unpackTree(origin.tree)];
  const leaves: LeafPlan[] = [];
  const children = written.children.map((column, at) => {
    const own = original?.children[at];
    if (own) allowNulls(own, column);
    const kept = own && levelsOf(own) === levelsOf(column) ? own : undefined;
    const [theirs, types] = [kept && leavesOf(kept), leafFields([fields[at]])];
    leavesOf(column).forEach((leaf, index) => {
      const { type, dictionary } = types[index];
      const bytes = Math.min(
        plainWidthOf(leaf),
        (theirs && plainWidthOf(theirs[index])) || Infinity,
      );
      const isNarrowed =
        type.id === Type.Decimal && "width" in type.layout && type.layout.width > bytes;
      const change = theirs ? restore(leaf, theirs[index]) : describe(leaf, types[index]);
      const hidesBounds = change?.kind === "int96" || origin?.unordered.includes(leaves.length);
      leaves.push({
        change,
        hidesBounds,
        isFloat: type.id === Type.FloatingPoint,
        narrowedTo: isNarrowed ? bytes : undefined,
        dictionary: holdsStrings(type) ? dictionary?.id : undefined,
      });
    });
    return kept ?? column;
  });
  const columns = [];
  // Each is copied, or it would take all of Node's pool of small buffers along.
  for (const field of working)
    columns.push(new Uint8Array(await schemaMessage({ fields: [field], metadata: [] })));
  const rest = { ...footer, [FILE.schema]: undefined, [FILE.metadata]: undefined };
  return {
    schema,
    columns,
    tree: packTree({ ...(original ?? written), children }),
    leaves,
    footer: writeStruct(rest),
  };
}

runsOnWorkers(import.meta.url, planResult);
