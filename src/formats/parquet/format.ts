// Parquet. Its reader and its writer are loaded when a job first needs them.

import { Type } from "apache-arrow/fb/type";
import { type Text, quote } from "../../spec/wording.js";
import type { Part } from "../../io/source.js";
import { lazily } from "../../workers/lazily.js";
import { describeType } from "../arrow/extensions.js";
import { missingType } from "../arrow/format.js";
import type { Field } from "../arrow/schema.js";
import type { FormatSpec } from "../format.js";
import type { TaskContext } from "../task-context.js";
import type { ReadOptions, TableReader } from "../reader.js";
import type { ResultContents, ResultKind } from "../writer.js";

const parquetCode = {
  reader: lazily(() => import("./reading/open.js")),
  writer: lazily(() => import("./writing/writer.js")),
};

const UNWRITTEN = [Type.Union, Type.RunEndEncoded, Type.Interval];

/** The field or the descendant whose type Parquet lacks. */
function unwritten(field: Field): Field | undefined {
  const { type, children, dictionary } = field;
  const { layout } = type;
  const width = layout.kind === "fixed" ? layout.width : undefined;
  const isOdd =
    UNWRITTEN.includes(type.id) ||
    width === 0 ||
    (type.digits && (type.digits.scale < 0 || type.digits.scale > type.digits.precision)) ||
    (type.id === Type.Int && width === 16) ||
    (layout.kind === "struct" && children.length === 0) ||
    (dictionary !== undefined &&
      (children.length > 0 || [Type.Null, Type.FixedSizeBinary].includes(type.id)));
  return isOdd ? field : children.map(unwritten).find(Boolean);
}

function refusal(kind: ResultKind, { outgrownDictionary }: ResultContents): Text | undefined {
  const fields = kind.indices ? undefined : kind.fields;
  if (fields?.length === 0) return "Parquet cannot hold a table with no columns";
  for (const field of fields ?? []) {
    const odd = unwritten(field);
    const type =
      odd && `${odd.dictionary ? "a dictionary of" : "this type of"} ${describeType(odd)}`;
    if (type) return `Parquet cannot hold ${type}, which column ${quote(field.name)} has`;
  }
  if (outgrownDictionary) return "Parquet cannot hold a dictionary larger than its index type";
  return missingType(kind);
}

async function join(
  parts: Part[],
  { spec }: ReadOptions,
  context: TaskContext,
): Promise<TableReader> {
  return (await parquetCode.reader()).openParquet(parts, spec, context);
}

export const parquet: FormatSpec = {
  name: "Parquet",
  holdsTable: true,
  marksNulls: true,
  preload: () => Promise.all([parquetCode.reader(), parquetCode.writer()]),
  signature: Buffer.from("PAR1"),
  open: async (part, options, context) => ({ table: await join([part], options, context) }),
  join,
  refusal,
  createWriter: async (result, context) =>
    (await parquetCode.writer()).createParquetWriter(result, context),
};
