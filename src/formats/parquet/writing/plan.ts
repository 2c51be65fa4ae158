// Plans how each leaf of a result is written, on a worker.

import { serialize } from "node:v8";
import { Type } from "apache-arrow/fb/type";
import { invalidOption } from "../../../spec/errors.js";
import { KiB, MiB } from "../../../spec/limits.js";
import { quote, quoteAll, say } from "../../../spec/wording.js";
import { type Layout, isText } from "../../../table/columns.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type Field, type Schema, leafFields } from "../../arrow/schema.js";
import { type Conversion, resizing, scaling, storedWidthOf } from "../conversion.js";
import { annotationOf, isTime } from "../metadata/annotations.js";
import { LOGICAL, TYPE } from "../metadata/fields.js";
import { holdsStrings, schemaIn } from "../metadata/hint.js";
import { type Step, nestingOf, stepsOf } from "../metadata/nesting.js";
import type { Origin } from "../metadata/origin.js";
import { type Leaf, leavesOf, packTree } from "../metadata/tree.js";
import { treeFor } from "./schema.js";

const MILLISECONDS_A_DAY = 86_400_000;
/** Larger categories are repeated in each row group, or in each partition, only if their order means something. */
const [MAX_UNORDERED_BYTES, MAX_PARTITIONED_BYTES] = [MiB, 4 * KiB];
/** Longer bounds are cut, which a type of a fixed width does not allow. */
export const MAX_BOUND_BYTES = 64;

export interface LeafPlan extends Omit<Leaf, "element"> {
  /** Its column's. */
  name: string;
  column: number;
  steps: Step[];
  /** Of its values, which are a dictionary's if the last step is indices. */
  layout: Layout;
  /** The values are converted as they are taken from their batch, or only once they go into a page. */
  early?: Conversion;
  late?: Conversion;
  /** The bytes of a value between the two, where 0 stands for slices. */
  form: number;
  /** Absent if it gets no bounds. */
  order: "signed" | "unsigned" | "float" | undefined;
  isText: boolean;
  /** Its strings' dictionary is part of its type, so up to this size its order and its unused values are kept. */
  categories?: { mostBytes: number };
  geometry?: "planar" | "spherical";
  hasBloomFilter: boolean;
}

export interface WritePlan {
  tree: Uint8Array;
  /** The LeafPlans, serialised. They cost the main thread less so. */
  leaves: Uint8Array;
  /** For each leaf, whether it gets bounds. */
  isBounded: boolean[];
  omitted: number[];
}

export interface Planning extends Pick<Schema, "columns" | "dictionaries"> {
  /** As an Arrow message. */
  schema: Uint8Array;
  origin: Origin | undefined;
  /** As the option gives them. */
  bloomFilters: string[];
  /** The places of the columns that are not written. */
  omitted: number[];
}

function conversionOf(leaf: Leaf, { type }: Field, held: number): Conversion | undefined {
  const { kind } = annotationOf(leaf.element);
  if (leaf.type === TYPE.int96) return { name: "narrowInt96", args: [], width: leaf.width };
  if (kind === LOGICAL.date && held === 8) return scaling(held, 4, 1, MILLISECONDS_A_DAY);
  if (isTime(kind) && type.unit === 0) return scaling(held, held, 1000, 1);
  return resizing(held, storedWidthOf(leaf), type.ordering !== "unsigned");
}

function orderOf({ type, width, element }: Leaf, field: Field): LeafPlan["order"] {
  const { kind, flag } = annotationOf(element);
  if (type === TYPE.int96 || kind === LOGICAL.interval || width > MAX_BOUND_BYTES) return undefined;
  if (field.type.id === Type.FloatingPoint) return "float";
  if (kind === LOGICAL.integer) return flag ? "signed" : "unsigned";
  const isSigned = kind === LOGICAL.decimal || type === TYPE.int32 || type === TYPE.int64;
  return isSigned ? "signed" : "unsigned";
}

/** A name that is a column's means that one, and may otherwise be several. `a.b` is a field of a struct. */
function filteredLeaves(paths: string[][], given: string[]): Set<number> {
  const known = new Map<string, number[]>();
  for (const [leaf, path] of given.length > 0 ? paths.entries() : []) {
    for (const name of path.map((_, at) => path.slice(0, at + 1).join(".")))
      if (!known.get(name)?.push(leaf)) known.set(name, [leaf]);
  }
  const names = given.flatMap((text) => (known.has(text) ? text : text.split(",").filter(Boolean)));
  const found = names.flatMap((name) => {
    const leaves = known.get(name) ?? known.get(name.trim());
    if (leaves) return leaves;
    const columns = quoteAll([...new Set(paths.map(([column]) => column))]);
    throw invalidOption(
      say`{bloom_filter}: there is no column ${quote(name)}. The columns are ${columns}.`,
    );
  });
  return new Set(found);
}

export async function planResult(_: WasmMemory, job: Planning): Promise<WritePlan> {
  const { fields } = await schemaIn(job.schema);
  const root = treeFor(fields, job.origin);
  const [leaves, types] = [leavesOf(root), leafFields(fields)];
  const paths = leaves.map(({ path }) => path.map((name) => Buffer.from(name).toString()));
  const filtered = filteredLeaves(paths, job.bloomFilters);
  const routes = root.children.flatMap((node, column) =>
    stepsOf(nestingOf(node), job.columns[column]).map((steps) => ({ column, steps })),
  );
  const unorderedBytes = job.omitted.length > 0 ? MAX_PARTITIONED_BYTES : MAX_UNORDERED_BYTES;
  const plans = routes.map(({ column, steps }, at): LeafPlan => {
    const [leaf, field] = [leaves[at], types[at]];
    const { type, width, definitions, repetitions } = leaf;
    const own = steps[steps.length - 1].layout;
    const layout = own.kind === "dictionary" ? job.dictionaries[own.id].values.layout : own;
    const held = layout.kind === "fixed" ? layout.width : 0;
    const conversion = held > 0 ? conversionOf(leaf, field, held) : undefined;
    // Integers are numbered and compared fastest as they are held.
    const isLate = conversion?.name === "resizeIntegers" && held <= 8;
    const isWord = type < TYPE.bytes ? type !== TYPE.int96 : field.type.id === Type.FloatingPoint;
    const { kind } = annotationOf(leaf.element);
    return {
      ...{ type, width, definitions, repetitions, column, steps, layout },
      name: paths[at][0],
      path: leaf.path,
      [isLate ? "late" : "early"]: conversion,
      form: isLate ? held : width * Number(isWord),
      order: job.origin?.unordered.has(at) ? undefined : orderOf(leaf, field),
      isText: isText(layout),
      categories:
        holdsStrings(field.type) && field.dictionary
          ? { mostBytes: field.dictionary.ordered ? Infinity : unorderedBytes }
          : undefined,
      geometry:
        type === TYPE.bytes
          ? ({ [LOGICAL.geometry]: "planar", [LOGICAL.geography]: "spherical" } as const)[kind]
          : undefined,
      hasBloomFilter: filtered.has(at) && type !== TYPE.boolean,
    };
  });
  const { omitted } = job;
  const written = plans.filter(({ column }) => !omitted.includes(column));
  const tree = packTree({
    ...root,
    children: root.children.filter((_, at) => !omitted.includes(at)),
  });
  const isBounded = written.map(({ order }) => order !== undefined);
  return { tree, leaves: serialize(written), isBounded, omitted };
}
