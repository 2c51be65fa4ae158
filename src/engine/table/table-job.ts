// What is settled about a table's job before its first batch: its keys, and its shapes.

import { setImmediate } from "node:timers/promises";
import { chooseKeys } from "../../formats/column-keys.js";
import type { TableReader } from "../../formats/reader.js";
import { MiB } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";
import { headerSize } from "../../table/batch.js";
import { flatten } from "../../table/columns.js";
import type { CurveSample } from "../../table/derived/deriving.js";
import type { Ptr } from "../../workers/wasm-memory.js";
import { ROWS, type Shape, publishShapes } from "../../table/shapes.js";
import { HEADERS_TO_SPILL, SCHEMA_BYTES_PER_COLUMN } from "../memory/estimates.js";
import { CAUSE_SHARE, LARGE_ROWS, type Shortage } from "../memory/job-memory.js";
import type { JobContext } from "../external-sorter.js";
import { Checker } from "./checker.js";
import { Dictionaries } from "./dictionaries.js";
import { KeyPlan } from "./key-plan.js";
import { SharedStrings } from "./shared-strings.js";
import type { Upload } from "../../formats/upload.js";
import { readAsTable } from "../../formats/packed/table-reader.js";

export interface Sample extends CurveSample {
  /**
   * Until the upload has ended, rows spill unsorted. The sorts that follow place them on the curve, and
   * their runs keep those places, so a merge needs no sample.
   */
  stage: "unsorted" | "placing" | "merging";
  /** If the job has spilled: the sampled keys, which come before the rows in every sort. */
  batches: Ptr[];
  /** What deriving those takes, and learning from them. */
  keyBytes: number;
}

export interface TableJob extends JobContext {
  reader: TableReader;
  shape: Shape;
  shapes: Shape[];
  plan: KeyPlan;
  checker: Checker;
  dictionaries: Dictionaries;
  shared: SharedStrings;
  /** Only under `cluster`. */
  sample?: Sample;
}

/** A smaller schema is not worth counting against the budget, nor turns of the event loop. */
const FREE_SCHEMA_BYTES = MiB / 4;

function shortageOf(bytes: number, columns: number, dictionaryBytes: number): Shortage {
  if (dictionaryBytes >= CAUSE_SHARE * bytes) {
    return { what: "The dictionaries' values", hint: "decode the dictionaries" };
  }
  if (HEADERS_TO_SPILL * headerSize(columns) < CAUSE_SHARE * bytes) return LARGE_ROWS;
  const hint = say`{send} only the keys, with {output=indices}`;
  return { what: `A few rows of the schema's ${columns} columns`, hint };
}

export async function prepareTableJob(context: JobContext, upload: Upload): Promise<TableJob> {
  const { resources, options, negotiation } = context;
  const { marksNulls } = negotiation;
  const reader =
    "table" in upload ? upload.table : readAsTable(upload.columns, marksNulls, resources);
  const { schema } = reader;
  const { wasm, memory } = resources;
  const plan = new KeyPlan(schema, reader.keys ?? chooseKeys(schema, options));
  // A collator takes too long for the main thread, however small the upload.
  if (options.locale !== undefined) resources.tasks.inline = false;

  const nodes = flatten(schema.columns).length + plan.specs[ROWS].derived;
  memory.explain = (bytes) => shortageOf(bytes, nodes, 0);
  memory.checkLimit(HEADERS_TO_SPILL * headerSize(nodes));
  const schemaBytes = SCHEMA_BYTES_PER_COLUMN * (nodes + 4 * schema.dictionaries.length);
  const isWide = schemaBytes > FREE_SCHEMA_BYTES;
  if (isWide) await Promise.all([resources.hold().resize(schemaBytes), setImmediate()]);

  const shapes = await publishShapes(wasm, plan.specs, (bytes) => resources.keep(bytes));
  if (isWide) await setImmediate();

  const shape = shapes[ROWS];
  const checker = new Checker(resources);
  const dictionaries = new Dictionaries(resources, checker, schema.dictionaries, shapes, plan);
  memory.explain = (bytes) => shortageOf(bytes, nodes, dictionaries.bytes + dictionaries.overhead);
  const shared = new SharedStrings(resources, checker);
  const sample = plan.curve && {
    stage: "unsorted" as const,
    rows: [],
    batches: [],
    keyBytes: plan.curve.bytes,
    models: [],
  };
  memory.pin(sample?.keyBytes ?? 0);
  return { ...context, reader, shape, shapes, plan, checker, dictionaries, shared, sample };
}
