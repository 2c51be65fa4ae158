// JSON arrays. One of numbers that float64 holds is a column. The items of any other are records.

import { malformed, overLimit } from "../../spec/errors.js";
import { KiB, MAX_JSON_COLUMN_BYTES, formatSize } from "../../spec/limits.js";
import type { Part } from "../../io/source.js";
import { say } from "../../spec/wording.js";
import { isFolded } from "../../table/columns.js";
import { transformed } from "../transformed.js";
import type { FormatSpec } from "../format.js";
import type { TaskContext } from "../task-context.js";
import { parseKeys } from "../keys.js";
import { PackedColumn } from "../packed/column.js";
import { createNumberWriter } from "../packed/number-writer.js";
import { FLOAT64 } from "../packed/value-types.js";
import { refusalOfColumn } from "../packed/writer.js";
import type { Opened, ReadOptions } from "../reader.js";
import { type Stored, ByteSource, wholeOf } from "../../io/byte-source.js";
import { UTF8, decode } from "../text/charsets/charset.js";
import { inspectionCode, textCode } from "../text/format.js";
import { readHead } from "../text/sniffing/head.js";
import { parseArray } from "./parse.js";

const PUNCTUATION = { opening: "[", separator: ",", ending: "", closing: "]" };
/** An array of this size is parsed in about the time that a hop to a worker takes. */
const SMALL_BYTES = 4 * KiB;

/** What an array's first item is. An array with none in its head may yet be one of numbers. */
async function firstItemOf(part: Part): Promise<"number" | "other" | "none"> {
  const { text } = await readHead({ ...part, hints: {} }, {});
  const [, first] = /^\s*\[?\s*([^]?)/.exec(decode(text, UTF8)) ?? [];
  return first === "" || first === "]" ? "none" : /[\d-]/.test(first) ? "number" : "other";
}

/** Whether a column could follow all that the options say, and the first item allows one. */
async function mayBeColumn(part: Part, options: ReadOptions): Promise<boolean> {
  const keys = parseKeys(options, (name) => (name === part.name ? 0 : undefined));
  if (typeof keys === "string" || Object.keys(options.text).length > 0 || options.spec.schema)
    return false;
  if (keys.some(({ type, collation }) => type ?? isFolded(collation))) return false;
  return (await firstItemOf(part)) !== "other";
}

/** The column, or else the index of the first item that does not fit one. */
async function parseColumn(
  name: string,
  text: Stored,
  context: TaskContext,
): Promise<PackedColumn | number> {
  let misfit: number | undefined;
  const small = context.tasks.inline || text.size <= SMALL_BYTES;
  const done = (index: number | undefined): void => {
    misfit = index;
  };
  const parsing = { transform: parseArray, args: undefined, small, done };
  const values = await context.stage(transformed(context, wholeOf(text), parsing));
  return misfit ?? new PackedColumn(name, FLOAT64, false, wholeOf(values));
}

async function* joined(...sources: ByteSource[]): AsyncGenerator<Buffer> {
  for (const source of sources) yield* source;
}

async function open(part: Part, options: ReadOptions, context: TaskContext): Promise<Opened> {
  let { source } = part;
  const { isColumn } = options;
  const isShort = (source.remaining ?? 0) <= MAX_JSON_COLUMN_BYTES;
  let misfit: number | undefined;
  if (isShort && (isColumn || (await mayBeColumn(part, options)))) {
    const text = source.stored ?? (await context.stage(source.take(MAX_JSON_COLUMN_BYTES + 1)));
    const parsed =
      text.size > MAX_JSON_COLUMN_BYTES ? undefined : await parseColumn(part.name, text, context);
    if (parsed instanceof PackedColumn) return { columns: [parsed] };
    misfit = parsed;
    const start = wholeOf(text);
    source = misfit === undefined ? ByteSource.of(joined(start, source)) : start;
  }
  if (!isColumn) {
    const { openText } = await textCode();
    return { table: await openText("json", "jsonItems", [{ ...part, source }], options, context) };
  }
  const hint = say`{hint}{Send} the column as raw or .npy, or the whole table as Arrow, CSV or JSON
    lines.`;
  if (misfit === undefined) {
    throw overLimit(say`A column in JSON has a limit of ${formatSize(MAX_JSON_COLUMN_BYTES)}.
      ${hint}`);
  }
  throw malformed(say`A column in JSON is an array of numbers that float64 holds exactly, which this
    is not from index ${misfit} on. ${hint}`);
}

export const json: FormatSpec = {
  name: "a JSON array",
  needsFinite: true,
  open,
  async inspect(part, options, context) {
    if (options.isColumn && (await firstItemOf(part)) === "number") return undefined;
    return (await inspectionCode()).inspectText("json", part, options, context);
  },
  async join(parts, options, context) {
    const items = new Set<string>();
    for (const part of parts) items.add(await firstItemOf(part));
    if (items.has("number") || !items.has("other")) return undefined;
    return (await textCode()).openText("json", "jsonItems", parts, options, context);
  },
  refusal: (kind, contents) =>
    refusalOfColumn("json", kind, contents, true) ??
    (contents.nonFinite ? "JSON cannot hold NaN or infinity" : undefined),
  createWriter: (result, context) => createNumberWriter(result, context, PUNCTUATION),
};
