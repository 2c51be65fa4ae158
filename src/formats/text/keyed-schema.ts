// The columns of a text's batches: its records or its typed fields, and then its keys, which are hidden.

import { Type } from "apache-arrow/fb/type";
import { type Field, buildSchema, plainField } from "../arrow/schema.js";
import { intType, plainType } from "../arrow/types.js";
import type { Key, KeyChoice } from "../keys.js";
import type { TableReader } from "../reader.js";
import type { Text } from "./files.js";
import { MIXED_STYLES } from "./layout.js";
import type { BatchColumns, TextReader } from "./reader.js";

const BYTES = plainType(Type.Binary);
const STRINGS = plainType(Type.Utf8);
const VALUES = intType(64, true);

type KeyedSchema = Required<Pick<TableReader, "schema" | "keys">>;

function choiceOf(key: Key<unknown>, index: number, more?: Partial<KeyChoice>): KeyChoice {
  const { descending, nullsFirst, nansFirst, isGroup, axis } = key;
  return Object.assign({ descending, nullsFirst, nansFirst, isGroup, axis, index }, more);
}

/** The `typed` columns come first, and the others are as pack.ts writes them. */
export function keyedSchemaOf(
  text: Text,
  reader: TextReader,
  columns: BatchColumns,
  typed: Field[] = [],
): KeyedSchema {
  const { hasRecords, recordIsKey } = columns;
  const types = hasRecords ? [BYTES] : typed.map(({ type }) => type);
  const shown = types.length;
  const keys = text.plan.keys.flatMap((planned, key): KeyChoice[] => {
    if (recordIsKey) {
      const lineEnd = text.files.some(({ syntax }) => syntax.lineEnd === "\r\n") ? "crlf" : "byte";
      return [choiceOf(planned, 0, { lineEnd })];
    }
    if (reader.spelling.readings[key].type === "text")
      return [choiceOf(planned, types.push(STRINGS) - 1, { collation: planned.collation })];
    const index = types.push(VALUES, BYTES) - 2;
    const isBlank = (): boolean => !reader.hasBytes[key];
    return [choiceOf(planned, index), choiceOf(planned, index + 1, { isBlank })];
  });
  const spellings = reader.spelling.spelled.map((key, at) =>
    choiceOf(text.plan.keys[key], types.push(STRINGS) - 1, {
      nullsFirst: !text.plan.keys[key].descending,
      isBlank: () => reader.styles[at] !== MIXED_STYLES,
      onDeciding: () => text.warnings.keptApart(key, reader.spelling.readings[key]),
    }),
  );
  const schema = buildSchema(types.map((type, at) => typed[at] ?? plainField("", type)));
  for (const column of schema.columns.slice(shown)) column.isHidden = true;
  schema.fields = schema.fields.slice(0, shown);
  // The spellings of the groups follow the groups' own keys, and the others come last.
  const all = [...keys, ...spellings];
  return { schema, keys: all.sort((a, b) => Number(b.isGroup) - Number(a.isGroup)) };
}
