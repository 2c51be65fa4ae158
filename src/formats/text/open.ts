// Opens text as a table whose first column is the records, and whose others are the hidden keys.

import { Type } from "apache-arrow/fb/type";
import type { Format } from "../../spec/formats.js";
import type { Part } from "../../io/source.js";
import { buildSchema, plainField } from "../arrow/schema.js";
import { intType, plainType } from "../arrow/types.js";
import type { TaskContext } from "../task-context.js";
import type { Key, KeyChoice } from "../keys.js";
import type { ReadOptions, TableReader } from "../reader.js";
import { WESTERN, isLegacy, utf8Of } from "./charsets/charset.js";
import { type ScanSetup, takeScanBuffers } from "./scanning/scan-buffer.js";
import { type Text, openFiles } from "./files.js";
import { MIXED_STYLES } from "./layout.js";
import { type BatchColumns, TextReader } from "./reader.js";
import { type Spelling, reportedKeys } from "./converting/reading.js";
import { TypeInference, mayKeepSpelling } from "./converting/type-inference.js";
import { recordWriter } from "./writing/writer.js";
import type { RecordKind } from "./plan.js";

const BYTES = plainType(Type.Binary);
const STRINGS = plainType(Type.Utf8);
const VALUES = intType(64, true);

type KeyedSchema = Pick<TableReader, "schema" | "keys">;

/** Whether the lines' own bytes give their order. */
function isOwnKey({ plan }: Text, { readings, na, charset }: Spelling): boolean {
  const isText =
    plan.syntax.records === "lines" && readings.length === 1 && readings[0].type === "text";
  const isPlain = isText && !plan.keys[0].collation;
  return isPlain && na.length === 0 && (!isLegacy(charset) || charset === WESTERN);
}

function choiceOf(key: Key<unknown>, index: number, more?: Partial<KeyChoice>): KeyChoice {
  const { descending, nullsFirst, nansFirst, isGroup } = key;
  return Object.assign({ descending, nullsFirst, nansFirst, isGroup, index }, more);
}

/** The columns are as pack.ts writes them. */
function tableOf(text: Text, reader: TextReader, columns: BatchColumns): KeyedSchema {
  const { hasRecords, recordIsKey } = columns;
  const types = hasRecords ? [BYTES] : [];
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
      onDeciding: () => text.warnings.keptApart(key),
    }),
  );
  const schema = buildSchema(types.map((type) => plainField("", type)));
  for (const column of schema.columns.slice(Number(hasRecords))) column.isHidden = true;
  // The spellings of the groups follow the groups' own keys, and the others come last.
  const all = [...keys, ...spellings];
  return { schema, keys: all.sort((a, b) => Number(b.isGroup) - Number(a.isGroup)) };
}

export function scanSetupOf({ plan, request }: Text): ScanSetup {
  const { syntax, keys, separator = "" } = plan;
  const copied = keys.filter((key) => mayKeepSpelling(key, request));
  const fields = [...keys.map(({ place }) => place), ...copied.map(() => [])];
  return { syntax, fields, na: (request.text.na ?? []).map(utf8Of), lead: separator };
}

export async function openText(
  format: Format,
  records: RecordKind,
  parts: Part[],
  options: ReadOptions,
  context: TaskContext,
): Promise<TableReader> {
  const text = await openFiles(records, parts, options, context);
  const { plan } = text;
  const setup = scanSetupOf(text);
  const scanBuffers = await takeScanBuffers(context, setup, text.length);
  const spelling = await new TypeInference(text, setup).infer(scanBuffers[0]);

  const recordIsKey = isOwnKey(text, spelling);
  const columns = { recordIsKey, hasRecords: recordIsKey || !options.indices };
  const reader = new TextReader(text, scanBuffers, setup, columns, spelling);
  const { schema, keys } = tableOf(text, reader, columns);
  return {
    schema,
    keys,
    readInto: (sink) => reader.readInto(sink),
    records: {
      formats: format === "csv" && plan.syntax.delimiter === "\t" ? [format, "tsv"] : [format],
      report: () => ({
        keys: reportedKeys(plan, spelling.readings),
        blank_lines: reader.blankLines,
      }),
      createWriter(result) {
        const isRanked = recordIsKey && reader.spelling.charset === WESTERN;
        return recordWriter(text, result, reader, isRanked);
      },
    },
  };
}
