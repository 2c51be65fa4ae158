// Opens text as a table whose first column is the records, and whose others are the hidden keys.

import { Type } from "apache-arrow/fb/type";
import type { Format } from "../../spec/formats.js";
import type { Part } from "../../io/source.js";
import { type Schema, buildSchema, plainField } from "../arrow/schema.js";
import { intType, plainType } from "../arrow/types.js";
import type { TaskContext } from "../task-context.js";
import type { Key, KeyChoice } from "../keys.js";
import type { ReadOptions, TableReader } from "../reader.js";
import { WESTERN, isLegacy, utf8Of } from "./charsets/charset.js";
import {
  type Furnishing,
  type ScanBuffer,
  planScanBuffers,
  scanBufferBytes,
  setUpScanBuffer,
} from "./scanning/scan-buffer.js";
import { type Text, openFiles } from "./files.js";
import { MIXED_STYLES } from "./layout.js";
import type { Syntax } from "./plan.js";
import { type BatchColumns, TextReader } from "./reader.js";
import { type Spelling, reportedType } from "./converting/reading.js";
import { mayKeepSpelling, inferTypes } from "./converting/type-inference.js";
import { recordWriter, joinedTop } from "./writing/writer.js";

const BYTES = plainType(Type.Binary);
const STRINGS = plainType(Type.Utf8);
const VALUES = intType(64, true);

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
function tableOf(
  text: Text,
  reader: TextReader,
  { hasRecords, recordIsKey }: BatchColumns,
): { schema: Schema; keys: KeyChoice[] } {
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

export async function takeScanBuffers(
  { plan, length }: Text,
  options: ReadOptions,
  context: TaskContext,
  most = Infinity,
): Promise<{ furnishing: Furnishing; scanBuffers: ScanBuffer[] }> {
  const furnishing: Furnishing = {
    syntax: plan.syntax,
    fields: [
      ...plan.keys.map(({ place }) => place),
      ...plan.keys.filter((key) => mayKeepSpelling(key, options)).map(() => []),
    ],
    na: (options.text.na ?? []).map(utf8Of),
    lead: plan.separator ?? "",
  };
  const size = planScanBuffers(length, furnishing, context.tasks.threads, context.budget);
  const scanBuffers = [];
  while (scanBuffers.length < Math.min(size.count, most)) {
    const region = await context.keep(scanBufferBytes(furnishing, size));
    scanBuffers.push(setUpScanBuffer(context.wasm, region, furnishing, size));
  }
  return { furnishing, scanBuffers };
}

export async function openText(
  format: Format,
  records: Syntax["records"],
  parts: Part[],
  options: ReadOptions,
  context: TaskContext,
): Promise<TableReader> {
  const text = await openFiles(records, parts, options, context);
  const { plan, charset, mark } = text;
  const { syntax, separator = "" } = plan;
  const { furnishing, scanBuffers } = await takeScanBuffers(text, options, context);
  const spelling = await inferTypes(context, text, options, scanBuffers[0], furnishing);

  const recordIsKey = isOwnKey(text, spelling);
  const columns = { recordIsKey, hasRecords: recordIsKey || !options.indices };
  const reader = new TextReader(context, text, scanBuffers, furnishing, columns, spelling);
  const { schema, keys } = tableOf(text, reader, columns);
  return {
    schema,
    keys,
    readInto: (sink) => reader.readInto(sink),
    records: {
      formats: format === "csv" && syntax.delimiter === "\t" ? [format, "tsv"] : [format],
      report: () => ({
        keys: spelling.readings.map(({ type }, key) => ({
          name: plan.keys[key].name,
          type: reportedType(type),
        })),
        blank_lines: reader.blankLines,
      }),
      createWriter: (result) =>
        recordWriter(context, result, {
          mark,
          charset,
          top: joinedTop(text),
          closing: reader.closing + reader.footer + reader.endMark,
          leadBytes: separator.length,
          isRanked: recordIsKey && reader.spelling.charset === WESTERN,
        }),
    },
  };
}
