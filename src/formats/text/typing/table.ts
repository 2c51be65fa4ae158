// Reads a text as a table of typed columns, which are followed by the hidden keys of any text.

import { Type } from "apache-arrow/fb/type";
import type { Part } from "../../../io/source.js";
import { SortError } from "../../../spec/errors.js";
import { flatten } from "../../../table/columns.js";
import { type Field, type Schema, buildSchema } from "../../arrow/schema.js";
import { Union } from "../../arrow/union.js";
import { addFolderColumns, constantsOf, folderColumnsOf } from "../../hive/columns.js";
import { partitionKeys } from "../../hive/keys.js";
import { type Key, type KeyChoice, statedType } from "../../keys.js";
import type { TableReader } from "../../reader.js";
import { type Spelling, reportedKeys } from "../converting/reading.js";
import type { Text } from "../files.js";
import { keyedSchemaOf } from "../keyed-schema.js";
import * as L from "../layout.js";
import type { Field as Place } from "../plan.js";
import { TextReader } from "../reader.js";
import type { ScanBuffer, ScanSetup } from "../scanning/scan-buffer.js";
import { Conversion } from "./conversion.js";
import { converterOf } from "./converter.js";
import { floatWith, formOf } from "./findings.js";
import { type Stated, columnNamesOf } from "./stated.js";

export { Conversion };

/** The place of the column that a key reads, or -1 if it is no whole column. */
function columnOf({ plan }: Text, { place, name }: Key<Place[]>, fields: Field[]): number {
  const [{ position = -1 }] = place;
  if (plan.syntax.records === "rows") return position;
  if (plan.syntax.records === "lines") return position < 0 ? 0 : -1;
  // Where a record has no "a.b", the key is the b of its a.
  const mayDescend = fields.some((field) => name.startsWith(`${field.name}.`));
  return place.length === 1 && !mayDescend ? fields.findIndex((field) => field.name === name) : -1;
}

/** The leading keys whose order is that of their columns' values. */
function orderOf(
  text: Text,
  conversion: Conversion,
  { readings, spelled, na }: Spelling,
): KeyChoice[] {
  const [{ typing, columns, fields }, order] = [conversion, [] as KeyChoice[]];
  for (const [at, key] of text.plan.keys.entries()) {
    const [index, { type, isSize, timeFormat, decimal = "." }] = [
      columnOf(text, key, fields),
      readings[at],
    ];
    // The spellings of groups come before the further keys.
    if (
      !columns[index] ||
      na.length > 0 ||
      (!key.isGroup && spelled.some((own) => text.plan.keys[own].isGroup))
    )
      break;
    const [, finding] = columns[index];
    const form = formOf(finding, typing);
    const isString = form === "string" && (finding.traits & L.HAS_KINDS) === L.HAS_STRING;
    const agrees = {
      number: !isSize && (form === L.NOT_INTEGER || form === floatWith(decimal)),
      date: !timeFormat && (form === L.NOT_DATE || form === L.NOT_LOCAL || form === L.NOT_ZONED),
      // A key takes an empty field for null, even in quotes.
      text: isString && (typing.keepsEmpty || !(finding.traits & L.HAS_EMPTY)),
      boolean: form === L.NOT_BOOL,
      clock: false,
      month: false,
    };
    if (!agrees[type]) break;
    order.push({ ...key, index, path: [] });
    // Numbers that differ as they are written may be one float.
    if (fields[index].type.id === Type.FloatingPoint) break;
  }
  return order;
}

function partitionsOf(text: Text, schema: Schema): KeyChoice[] {
  const { plan, request } = text;
  if (!request.partitionBy?.length) return [];
  const named = plan.keys.map((key) => ({ ...key, place: [columnOf(text, key, schema.fields)] }));
  return partitionKeys(schema, named, request).map((key) => ({
    ...key,
    index: key.place[0],
    path: [],
  }));
}

/** A key that is said to be text, such as a version, would lose its spelling as a number. */
function withTextKeys(text: Text, given: Stated): Stated {
  const { plan, request } = text;
  if (plan.syntax.records.startsWith("json")) return given;
  const names = columnNamesOf(plan);
  const keys = plan.keys.filter((key) => statedType(key, request) === "text");
  const own = keys.flatMap((key) => names[columnOf(text, key, [])] ?? []);
  return new Map([...own.map((name) => [name, "string"] as const), ...given]);
}

export async function convertText(
  text: Text,
  parts: Part[],
  stated: Stated,
  scan: { setup: ScanSetup; scanBuffers: ScanBuffer[]; spelling: Spelling },
): Promise<TableReader> {
  const { context, plan } = text;
  const [conversion, folders] = [
    new Conversion(text, withTextKeys(text, stated)),
    folderColumnsOf(parts),
  ];
  context.tasks.inline = false;
  await context.hold().resize(conversion.heldBytes(scan.scanBuffers.length));
  await conversion.guess(scan.scanBuffers[0], scan.spelling);

  const tableFor = (spelling: Spelling, isGuess: boolean): TableReader => {
    conversion.begin();
    const own = conversion.fields;
    const union = new Union(own, true, false);
    addFolderColumns(union, folders, [own]);
    const fit = union.fit(own);
    const constants = (part: Part): ReturnType<typeof constantsOf> =>
      constantsOf(fit, union.fields, folders, part);
    const scanBuffers = scan.scanBuffers.map((scanBuffer) => conversion.fitted(scanBuffer));
    const columns = { hasRecords: false, recordIsKey: false };
    const converter = converterOf(
      context,
      conversion,
      flatten(buildSchema(union.fields).columns).length,
      constants,
    );
    const reader = new TextReader(text, scanBuffers, scan.setup, columns, spelling, converter);
    const { schema, keys } = keyedSchemaOf(text, reader, columns, union.fields);
    try {
      keys.unshift(...partitionsOf(text, schema));
    } catch (error) {
      // A later record may bring the column, or another type.
      if (!isGuess || !conversion.typing.isJson || !(error instanceof SortError)) throw error;
      conversion.isOutdated = true;
    }
    return {
      schema,
      keys,
      readInto: (sink) => reader.readInto(sink),
      revised() {
        conversion.conclude();
        const isOutdated = conversion.isOutdated || reader.isOutdated;
        return isOutdated ? tableFor(reader.spelling, false) : undefined;
      },
      converted: {
        report: () => ({
          keys: reportedKeys(plan, spelling.readings),
          blank_lines: reader.blankLines,
        }),
        isNameless: !plan.top.names && !conversion.typing.isJson,
        order: () => orderOf(text, conversion, reader.spelling),
      },
    };
  };
  return tableFor(scan.spelling, true);
}
