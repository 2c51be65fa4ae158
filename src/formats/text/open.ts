// Opens text as a table: of its records, or of typed columns if it is converted.

import type { Format } from "../../spec/formats.js";
import type { Part } from "../../io/source.js";
import { wholeOf } from "../../io/byte-source.js";
import { say } from "../../spec/wording.js";
import { lazily } from "../../workers/lazily.js";
import { checkFolderColumns } from "../folder.js";
import { keyTexts } from "../keys.js";
import { convertsText } from "../preferences.js";
import type { TaskContext } from "../task-context.js";
import type { ReadOptions, TableReader } from "../reader.js";
import { WESTERN, isLegacy, utf8Of } from "./charsets/charset.js";
import { type ScanSetup, takeScanBuffers } from "./scanning/scan-buffer.js";
import { type Text, makeReopenable, openFiles } from "./files.js";
import { keyedSchemaOf } from "./keyed-schema.js";
import { keysFollowing, parseStated } from "./typing/stated.js";
import { TextReader } from "./reader.js";
import { type Spelling, reportedKeys } from "./converting/reading.js";
import { TypeInference, mayKeepSpelling } from "./converting/type-inference.js";
import { recordWriter } from "./writing/writer.js";
import type { RecordKind } from "./plan.js";

export const typingCode = lazily(() => import("./typing/table.js"));

/** Whether the lines' own bytes give their order. */
function isOwnKey({ plan }: Text, { readings, na, charset }: Spelling): boolean {
  const isText =
    plan.syntax.records === "lines" && readings.length === 1 && readings[0].type === "text";
  const isPlain = isText && !plan.keys[0].collation;
  return isPlain && na.length === 0 && (!isLegacy(charset) || charset === WESTERN);
}

export function scanSetupOf({ plan, request }: Text): ScanSetup {
  const { syntax, keys, separator = "" } = plan;
  const copied = keys.filter((key) => mayKeepSpelling(key, request));
  const fields = [...keys.map(({ place }) => place), ...copied.map(() => [])];
  return { syntax, fields, na: (request.text.na ?? []).map(utf8Of), lead: separator };
}

/** A text that is converted may have to be read twice. */
async function stored(parts: Part[], context: TaskContext): Promise<Part[]> {
  const all = [];
  for (const part of parts)
    all.push(
      part.source.stored ? part : { ...part, source: wholeOf(await context.stage(part.source)) },
    );
  return all;
}

export async function openText(
  format: Format,
  records: RecordKind,
  given: Part[],
  options: ReadOptions,
  context: TaskContext,
): Promise<TableReader> {
  const { spec, partitionBy = [] } = options;
  const stated = parseStated(spec.schema);
  const mayConvert = !options.indices && convertsText(spec.accept, [format]);
  const parts = mayConvert ? await stored(given, context) : given;
  const request = keyTexts(options).length > 0 ? options : { ...options, by: partitionBy };
  const text = await openFiles(records, parts, request, context);
  const { plan } = text;
  plan.keys = keysFollowing(plan, stated);
  const formats: Format[] =
    format === "csv" && plan.syntax.delimiter === "\t" ? [format, "tsv"] : [format];
  const converts = mayConvert && convertsText(spec.accept, formats);
  if (!converts) checkFolderColumns(parts[0], plan.top.names ?? [], true);
  if (!converts && !options.indices && spec.formulas === "escape") {
    const message = say`Text that keeps its format keeps its bytes, so no formula was escaped.
      {hint}Name another format with {to=}, or drop {-formulas}.`;
    context.warn({ code: "formula_cells", message });
  }
  const setup = scanSetupOf(text);
  const scanBuffers = await takeScanBuffers(context, setup, text.length);
  const spelling = await new TypeInference(text, setup).infer(scanBuffers[0], stated.size > 0);
  if (converts)
    return (await typingCode()).convertText(text, parts, stated, { setup, scanBuffers, spelling });

  const mayChange = ({ readings }: Spelling): boolean => readings.some((own) => own.mayBeText);
  if (mayChange(spelling)) await makeReopenable(text);
  const tableFor = (known: Spelling): TableReader => {
    const recordIsKey = isOwnKey(text, known);
    const columns = { recordIsKey, hasRecords: recordIsKey || !options.indices };
    const reader = new TextReader(text, scanBuffers, setup, columns, known);
    const { schema, keys } = keyedSchemaOf(text, reader, columns);
    const revised = (): TableReader | undefined =>
      reader.isOutdated ? tableFor(reader.spelling) : undefined;
    return {
      schema,
      keys,
      readInto: (sink) => reader.readInto(sink).then(() => text.warnings.tellMisfits()),
      revised: mayChange(known) ? revised : undefined,
      records: {
        formats,
        report: () => ({
          keys: reportedKeys(plan, known.readings),
          blank_lines: reader.blankLines,
        }),
        createWriter(result) {
          const isRanked = recordIsKey && reader.spelling.charset === WESTERN;
          return recordWriter(text, result, reader, isRanked);
        },
      },
    };
  };
  return tableFor(spelling);
}
