// Says what is in an upload, from its headers.

import { Type } from "apache-arrow/fb/type";
import type { Field } from "./arrow/schema.js";
import { valueTypeOf } from "./packed/value-types.js";
import { typeName } from "./arrow/types.js";
import type { Contents } from "./format.js";
import type { Part } from "../io/source.js";
import type { ReadOptions } from "./reader.js";
import type { TaskContext } from "./task-context.js";
import { identifyUpload, openUpload } from "./upload.js";
import { SPECS } from "./registry.js";

/** As NumPy and pyarrow call them, but without the parameters of Arrow's types. */
function typeOf({ type }: Field): string {
  if (type.id === Type.Int || type.id === Type.FloatingPoint)
    return valueTypeOf(type.npy ?? "")?.name ?? "int128";
  return typeName(type)
    .replace(/Utf8/, "String")
    .replace(/\B[A-Z]/g, "_$&")
    .toLowerCase();
}

function columnsOf(fields: Field[], prefix = ""): Contents["columns"] {
  return fields.flatMap((field) => {
    const name = prefix + field.name;
    const hasFields = field.type.id === Type.Struct_ && field.children.length > 0;
    return hasFields ? columnsOf(field.children, `${name}.`) : { name, type: typeOf(field) };
  });
}

/** Of several files of text, the first speaks for all. */
export async function inspectUpload(
  parts: Part[],
  given: ReadOptions,
  context: TaskContext,
): Promise<Contents> {
  // Only `by` is of use, to find a header.
  const options = { ...given, per: [], distinct: false };
  const files = await identifyUpload(parts, options, context);
  const [first] = files;
  const contents = await SPECS[first.format].inspect?.(first.part, first.options, context);
  if (contents) return contents;
  const upload = await openUpload(files, options, context);
  if ("table" in upload) {
    const { rows = null, schema } = upload.table;
    return { format: upload.format, rows, columns: columnsOf(schema.fields), options: {} };
  }
  const columns = upload.columns.map(({ name, type }) => ({ name, type: type.name }));
  const { stated, remaining } = upload.columns[0];
  return { format: first.format, rows: stated ?? remaining ?? null, columns, options: {} };
}
