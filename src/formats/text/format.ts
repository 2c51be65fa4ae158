// The formats whose records are text. A JSON array may be that or a column, so json/ has its format.

import type { Format } from "../../spec/formats.js";
import type { Part } from "../../io/source.js";
import { formatNamed, say } from "../../spec/wording.js";
import { lazily } from "../../workers/lazily.js";
import type { FormatSpec } from "../format.js";
import type { TaskContext } from "../task-context.js";
import { createNumberWriter } from "../packed/number-writer.js";
import type { ReadOptions, TableReader } from "../reader.js";
import type { TextOptions } from "./options.js";
import type { RecordKind } from "./plan.js";

export const textCode = lazily(() => import("./open.js"));
export const inspectionCode = lazily(() => import("./inspect.js"));
const ONE_A_LINE = { opening: "", separator: "\n", ending: "\n", closing: "" };

type Join = (parts: Part[], options: ReadOptions, context: TaskContext) => Promise<TableReader>;

function textSpec(
  format: Format,
  records: RecordKind,
  name: string,
  defaults: TextOptions = {},
): FormatSpec {
  const withDefaults = (options: ReadOptions): ReadOptions => ({
    ...options,
    text: { ...defaults, ...options.text },
  });
  const join: Join = async (parts, options, context) =>
    (await textCode()).openText(format, records, parts, withDefaults(options), context);
  return {
    name,
    holdsTable: true,
    isText: true,
    preload: textCode,
    identify: (signed) => signed ?? format,
    open: async (part, options, context) => ({ table: await join([part], options, context) }),
    join,
    inspect: async (part, options, context) =>
      (await inspectionCode()).inspectText(format, part, withDefaults(options), context),
    refusal: (kind) =>
      kind.records
        ? undefined
        : say`${formatNamed(format, `--to ${format}`)} is only for the results of text`,
    createWriter: (result, context) => createNumberWriter(result, context, ONE_A_LINE),
  };
}

export const csv = textSpec("csv", "rows", "CSV");
export const tsv = textSpec("tsv", "rows", "TSV", { delimiter: "\t" });
export const ndjson = textSpec("ndjson", "jsonLines", "JSON lines");
export const lines = textSpec("lines", "lines", "plain text");
