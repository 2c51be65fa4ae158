// Says what is in a text, from its first records, read as a sort would read them.

import { MiB } from "../../spec/limits.js";
import type { Format } from "../../spec/formats.js";
import { type Plan, SELF, isPosition, linesIn, positionOf } from "./plan.js";
import type { OptionValues } from "../../spec/options.js";
import { type Head, hasRows, readHead } from "./sniffing/head.js";
import { ANY_DELIMITER, type TextRequest } from "./options.js";
import { keyOn, parseKeys } from "../keys.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { likeliestTable } from "./sniffing/table.js";
import { evenness, firstRows } from "./sniffing/delimiter.js";
import { lineOfRow } from "./sniffing/top.js";
import { planRows } from "./sniffing/plan-rows.js";
import { HEAD_ROWS, usualWidth } from "./sniffing/rows.js";
import { jsonKeysIn, planJson } from "./sniffing/plan-json.js";
import { planLines } from "./sniffing/plan-lines.js";
import type { Part } from "../../io/source.js";
import type { ReadOptions } from "../reader.js";
import type { TaskContext } from "../task-context.js";
import type { Contents } from "../format.js";
import { openFiles } from "./files.js";
import { takeScanBuffers } from "./open.js";
import { TypeInference } from "./converting/type-inference.js";
import { isTextByDefault, readingOf } from "./converting/type-stats.js";
import { UTF8 } from "./charsets/charset.js";
import { reportedType } from "./converting/reading.js";
import { runsOnWorkers } from "../../workers/modules.js";

/** A column that is empty for longer than this is called text. */
const SAMPLED_BYTES = MiB;

interface Layout {
  format: Format;
  /** Its keys are all the columns. */
  plan: Plan;
  detected: OptionValues;
  rivalLine?: number;
}

interface Looking {
  format: Format;
  head: Head;
  request: TextRequest;
  /** The format is no guess. */
  isStated: boolean;
}

/** A name that is empty or repeated gives way to the column's position. */
function keysOf(names: string[], request: TextRequest): Plan["keys"] {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return names.map((name, position) =>
    keyOn([{ position }], name && counts.get(name) === 1 ? name : `#${position + 1}`, request),
  );
}

function layOutRows(
  wasm: WasmMemory,
  { format, head, request, isStated }: Looking,
): Layout | undefined {
  const { text } = request;
  const namesColumns = typeof parseKeys(request, () => undefined, positionOf) === "string";
  let planned = request;
  let rivalLine: number | undefined;
  if (!namesColumns) {
    const table = likeliestTable(head, text);
    const isTable =
      table.header &&
      evenness(table.rows) > (table.isTyped ? 1 / 2 : 9 / 10) &&
      table.rows.length > 1;
    if (format === "lines" && (isStated || !isTable)) return undefined;
    const header =
      text.header === undefined
        ? table.header
        : text.header && !text.header_line
          ? (table.header ?? table.rows[0])
          : undefined;
    const delimiter =
      text.delimiter && text.delimiter !== ANY_DELIMITER
        ? text.delimiter
        : table.delimiter || undefined;
    const line = header ? lineOfRow(head, header) : text.header_line;
    if (header) head = { ...head, headerAt: header.start };
    if (header && table.rival) rivalLine = lineOfRow(head, table.rival);
    planned = {
      ...request,
      by: ["#1"],
      text: { ...text, delimiter, header_line: line, header: line !== undefined },
    };
  } else if (format === "lines") return undefined;

  const plan = planRows(wasm, { head, request: planned });
  const { syntax, top } = plan;
  const width =
    top.names?.length ?? usualWidth(firstRows(head, syntax).filter((row) => !row.isComment)).width;
  const keys = keysOf(
    top.names ?? Array.from({ length: width }, (_, at) => String(at + 1)),
    request,
  );
  const line = 1 + linesIn(top.preamble);
  // A name that reads as a position is one only if the header is stated.
  const isPlain =
    line === 1 && keys.every(({ name }) => !isPosition(name) && !name.startsWith("#"));
  const detected: OptionValues = {
    delimiter: syntax.delimiter || undefined,
    escape: syntax.escape || undefined,
    header: top.names ? undefined : false,
    header_line: top.names && !isPlain ? line : undefined,
  };
  return {
    format: format === "lines" ? "csv" : format,
    plan: { ...plan, keys },
    detected,
    rivalLine,
  };
}

export function layOut(wasm: WasmMemory, looking: Looking): Layout {
  const { format, head, request } = looking;
  if (format === "json" || format === "ndjson") {
    const isArray = format === "json";
    const all = { ...request, by: jsonKeysIn(head, isArray) };
    return {
      format,
      plan: planJson(wasm, { head, request: all, isArray, partName: SELF }),
      detected: {},
    };
  }
  return layOutRows(wasm, looking) ?? { format, plan: planLines(head, request), detected: {} };
}

/** The setting of all the columns that have one, if they agree. */
function agreed<Value>(values: (Value | undefined)[]): Value | undefined {
  const [first, other] = new Set(values.filter((value) => value !== undefined));
  return other === undefined ? first : undefined;
}

export async function inspectText(
  format: Format,
  part: Part,
  options: ReadOptions,
  context: TaskContext,
): Promise<Contents> {
  const head = await readHead(part, options.text, (text) => hasRows(text, HEAD_ROWS));
  const isStated = (options.format ?? part.hints.format) !== undefined;
  const { plan, rivalLine, ...layout } = await context.tasks.run(layOut, {
    format,
    head,
    request: options,
    isStated,
  });
  const text = await openFiles(plan.syntax.records, [part], options, context, plan);
  const { furnishing, scanBuffers } = await takeScanBuffers(
    { ...text, length: Math.min(text.length, SAMPLED_BYTES) },
    options,
    context,
    1,
  );
  const inference = new TypeInference(context, text, options, SAMPLED_BYTES);
  await inference.read(text.files[0], 0, scanBuffers[0], furnishing);

  if (rivalLine) text.warnings.rivalHeader(rivalLine);
  if (plan.top.oddLine) text.warnings.oddFirstRow(plan.top.oddLine);
  const readings = inference.stats.map((stats, key) => {
    if (isTextByDefault(stats)) text.warnings.readAsText(key);
    return readingOf(stats, true);
  });
  const { charset } = inference;
  const detected = Object.entries({
    ...layout.detected,
    charset: charset === UTF8 ? undefined : charset,
    decimal: agreed(readings.map(({ decimal }) => decimal)) === "," ? "," : undefined,
    dayfirst: agreed(readings.map(({ dayfirst }) => dayfirst)),
  });
  const isNew = (name: string): boolean =>
    [undefined, ANY_DELIMITER].includes(Reflect.get(options.spec, name) as string);
  return {
    format: layout.format,
    rows: null,
    columns: plan.keys.map(({ name }, key) => ({ name, type: reportedType(readings[key].type) })),
    options: Object.fromEntries(
      detected.filter(([name, value]) => value !== undefined && isNew(name)),
    ),
  };
}

runsOnWorkers(import.meta.url, layOut);
