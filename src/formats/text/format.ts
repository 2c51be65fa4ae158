// The formats whose records are text. A JSON array may be that or a column, so json/ has its format.

import type { Format } from "../../spec/report.js";
import { lazily } from "../../workers/modules.js";
import type { FormatSpec } from "../format.js";
import type { TaskContext } from "../task-context.js";
import { createNumberWriter } from "../packed/number-writer.js";
import type { Part, ReadOptions, TableReader } from "../reader.js";
import type { TextOptions } from "./options.js";
import type { Syntax } from "./plan.js";

export const textCode = lazily(() => import("./open.js"));
const ONE_A_LINE = { opening: "", separator: "\n", ending: "\n", closing: "" };

function textSpec(
  format: Format,
  records: Syntax["records"],
  names: Pick<FormatSpec, "name" | "mediaType" | "aliases">,
  defaults: TextOptions = {},
): FormatSpec {
  const join = async (
    parts: Part[],
    options: ReadOptions,
    context: TaskContext,
  ): Promise<TableReader> =>
    (await textCode()).openText(
      format,
      records,
      parts,
      { ...options, text: { ...defaults, ...options.text } },
      context,
    );
  return {
    ...names,
    holdsTable: true,
    isText: true,
    preload: textCode,
    identify: (signed) => signed ?? format,
    open: async (part, options, context) => ({ table: await join([part], options, context) }),
    join,
    refusal: (kind) =>
      kind.records ? undefined : `${names.mediaType} is only for the results of text`,
    createWriter: (result, context) => createNumberWriter(result, context, ONE_A_LINE),
  };
}

export const csv = textSpec("csv", "rows", {
  name: "CSV",
  mediaType: "text/csv",
  aliases: ["application/csv"],
});

export const tsv = textSpec(
  "tsv",
  "rows",
  { name: "TSV", mediaType: "text/tab-separated-values" },
  { delimiter: "\t" },
);

export const ndjson = textSpec("ndjson", "jsonLines", {
  name: "JSON lines",
  mediaType: "application/x-ndjson",
  aliases: [
    "application/jsonl",
    "application/ndjson",
    "application/jsonlines",
    "application/x-jsonlines",
  ],
});

export const lines = textSpec("lines", "lines", { name: "plain text", mediaType: "text/plain" });
