// What is settled about a table's job before its first batch: its keys, and its shapes.

import { setImmediate } from "node:timers/promises";
import { OgiveError, quote } from "../../errors.js";
import { describeType } from "../../formats/arrow/extensions.js";
import type { Schema } from "../../formats/arrow/schema.js";
import { type KeyChoice, chooseKeys } from "../../formats/keys.js";
import type { TableReader } from "../../formats/reader.js";
import { MiB } from "../../limits.js";
import { headerSize } from "../../table/batch.js";
import { type SortKey, flatten } from "../../table/columns.js";
import { ROWS, type Shape, publishShapes } from "../../table/shapes.js";
import { HEADERS_TO_SPILL, SCHEMA_BYTES_PER_COLUMN } from "../memory/estimates.js";
import { LARGE_ROWS, type Shortage } from "../memory/job-memory.js";
import type { JobContext } from "../store.js";
import { Checker } from "./checker.js";
import { Dictionaries } from "./dictionaries.js";
import { SharedStrings } from "./shared-strings.js";

export interface TableJob extends JobContext {
  shape: Shape;
  shapes: Shape[];
  /** Each on the column that the sort reads, which may be a derived one. */
  keys: (SortKey & KeyChoice)[];
  checker: Checker;
  dictionaries: Dictionaries;
  shared: SharedStrings;
}

/** A smaller schema is not worth counting against the budget, nor turns of the event loop. */
const FREE_SCHEMA_BYTES = MiB / 4;
/** The cause of a shortage takes at least this share of the memory that is needed. */
const CAUSE_SHARE = 1 / 3;

function checkSortable({ columns, fields }: Schema, index: number): void {
  if (columns[index].ordering) return;
  throw new OgiveError(
    "unsortable_column",
    `Column ${quote(columns[index].name)} has type ${describeType(fields[index])}, which has no ` +
      "order that Ogive knows. Sort by a column of numbers, times, strings, binaries or booleans.",
  );
}

function shortageOf(bytes: number, columns: number, dictionaryBytes: number): Shortage {
  if (dictionaryBytes >= CAUSE_SHARE * bytes) {
    return { what: "The dictionaries' values", remedy: "decode the dictionaries" };
  }
  if (HEADERS_TO_SPILL * headerSize(columns) < CAUSE_SHARE * bytes) return LARGE_ROWS;
  const remedy = "send only the keys, with output=indices";
  return { what: `A few rows of the schema's ${columns} columns`, remedy };
}

export async function prepareTableJob(context: JobContext, reader: TableReader): Promise<TableJob> {
  const { schema } = reader;
  const { resources, options } = context;
  const { heap, memory } = resources;
  const { columns } = schema;
  const choices =
    reader.keys ??
    chooseKeys(
      columns.map(({ name }) => name),
      options,
    );
  const places = choices.map(({ index }) => index);
  for (const place of places) checkSortable(schema, place);

  const nodes = flatten(columns).length;
  memory.explain = (bytes) => shortageOf(bytes, nodes, 0);
  memory.checkLimit(HEADERS_TO_SPILL * headerSize(nodes));
  const schemaBytes = SCHEMA_BYTES_PER_COLUMN * (nodes + 4 * schema.dictionaries.length);
  const isWide = schemaBytes > FREE_SCHEMA_BYTES;
  if (isWide) await Promise.all([memory.hold().resize(schemaBytes), setImmediate()]);

  const keyed = new Set(
    places
      .map((place) => columns[place].layout)
      .map((layout) => (layout.kind === "dictionary" ? layout.id : -1)),
  );
  const specs = schema.dictionaries.map(({ values }, id) => ({
    columns: [values],
    keys: keyed.has(id) ? [0] : [],
  }));
  const shapes = await publishShapes(heap, [{ columns, keys: places }, ...specs], (bytes) =>
    resources.keep(bytes),
  );
  if (isWide) await setImmediate();

  const shape = shapes[ROWS];
  const keys = choices.map((choice, at) => ({ ...choice, column: shape.keys[at] }));
  const checker = new Checker(resources);
  const dictionaries = new Dictionaries(resources, checker, schema.dictionaries, shapes);
  memory.explain = (bytes) => shortageOf(bytes, nodes, dictionaries.bytes + dictionaries.overhead);
  return {
    ...context,
    shape,
    shapes,
    keys,
    checker,
    dictionaries,
    shared: new SharedStrings(resources),
  };
}
