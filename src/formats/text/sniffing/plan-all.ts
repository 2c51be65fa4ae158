// Plans a text with all of its columns for keys, so that inspect.ts can tell their types.

import type { OptionValues } from "../../../spec/options.js";
import { type Plan, type Planning, linesIn } from "../plan.js";
import type { Format } from "../../../spec/formats.js";
import { type TextOptions, type TextRequest, ANY_DELIMITER } from "../options.js";
import { mayHaveRowNames, positionsOf } from "./header.js";
import { keyOn } from "../../keys.js";
import { type Table, likeliestTable } from "./table.js";
import { dividedBy, evenness } from "./delimiter.js";
import { type Row, usualWidth } from "./rows.js";
import { lineOfRow } from "./head.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { planRows } from "./plan-rows.js";
import { jsonKeysIn, planJson } from "./plan-json.js";
import { planLines } from "./plan-lines.js";
import { SELF, isPosition, keysOnColumns, positionsUpTo } from "./key-names.js";

/** What is not said to be a table is one if its rows are more even than this. Words prove less. */
const LEAST_EVENNESS = { typed: 1 / 2, words: 9 / 10 };

interface Inspecting extends Planning {
  format: Format;
  /** The format is no guess. */
  isStated: boolean;
}

interface FullPlan {
  format: Format;
  plan: Plan;
  /** The options with which a sort would read the text in the same way. */
  detected?: OptionValues;
  /** Another line that could be the header, and what it is taken for. */
  rival?: { line: number; role: string };
  /** The line of a header that has a name too few. */
  shortLine?: number;
}

/** A name that is empty or repeated gives way to the column's position. */
function keysOf(names: string[], request: TextRequest): Plan["keys"] {
  const positions = positionsOf(names);
  return names.map((name, position) => {
    const isUnique = name !== "" && positions.get(name) === position;
    return keyOn([{ position }], isUnique ? name : `#${position + 1}`, request);
  });
}

function looksLikeTable({ header, rows, isTyped }: Table): boolean {
  const least = isTyped ? LEAST_EVENNESS.typed : LEAST_EVENNESS.words;
  return header !== undefined && rows.length > 1 && evenness(rows) > least;
}

/** Undefined if there is none, or the caller has stated both that there is and where. */
function guessedHeader(table: Table, { header, header_line }: TextOptions): Row | undefined {
  if (header === undefined) return table.header;
  return header && !header_line ? (table.header ?? table.rows[0]) : undefined;
}

/** As if the caller had stated the table's delimiter and header, and had a key in it. */
function asIfStated(
  { head, request }: Planning,
  table: Table,
  header?: Row,
  by = ["#1"],
): Planning {
  const { delimiter: given = ANY_DELIMITER, header_line } = request.text;
  const delimiter = given === ANY_DELIMITER ? table.delimiter || undefined : given;
  const line = header ? lineOfRow(head, header) : header_line;
  const text = { ...request.text, delimiter, header_line: line, header: line !== undefined };
  const headerAt = header?.start ?? head.headerAt;
  return { head: { ...head, headerAt }, request: { ...request, by, text } };
}

function planColumns(wasm: WasmMemory, job: Planning): Omit<FullPlan, "format"> {
  const plan = planRows(wasm, job);
  const { syntax, top } = plan;
  const { records } = dividedBy(job.head, syntax);
  const names = top.names ?? positionsUpTo(usualWidth(records).width);
  const below = records.filter(({ start }) => start > top.preamble.length);
  const isShort = top.names && mayHaveRowNames(names, below);
  const keys = keysOf(isShort ? below[0].fields.map(() => "") : names, job.request);
  const line = 1 + linesIn(top.preamble);
  // A name that reads as a position is one only if the header is stated.
  const hasPlainNames = keys.every(({ name }) => !isPosition(name) && !name.startsWith("#"));
  const detected: OptionValues = {
    delimiter: syntax.delimiter || undefined,
    escape: syntax.escape || undefined,
    header: top.names ? undefined : false,
    header_line: top.names && (line > 1 || !hasPlainNames) ? line : undefined,
  };
  return { plan: { ...plan, keys }, detected, shortLine: isShort ? line : undefined };
}

/** A sort takes lines to have no header, so it must be told of a name above numbers or times. */
function planGuessedLines(job: Planning, table?: Table): Omit<FullPlan, "format"> {
  const isNamed = table?.isTyped && !table.delimiter && job.request.text.header === undefined;
  if (!isNamed || !table.header) return { plan: planLines(job) };
  const line = lineOfRow(job.head, table.header);
  const plan = planLines(asIfStated(job, table, table.header, job.request.by));
  return { plan, detected: line > 1 ? { header_line: line } : { header: true } };
}

/** Another line that could be the header. Without one, a title above the table counts as data. */
function rivalOf({ head, request }: Planning, table: Table, header?: Row): FullPlan["rival"] {
  const { rival, records } = table;
  if (header && rival)
    return { line: lineOfRow(head, rival), role: rival.start < header.start ? "a title" : "data" };
  if (header || request.text.header !== undefined || records.length === 0) return undefined;
  const title = dividedBy(head, table).records.findLast(({ start }) => start < records[0].start);
  return title && { line: lineOfRow(head, title), role: "data" };
}

export function planAll(wasm: WasmMemory, job: Inspecting): FullPlan {
  const { format, head, request, isStated } = job;
  if (format === "json" || format === "ndjson") {
    const records = format === "json" ? "jsonItems" : "jsonLines";
    const all = { ...request, by: jsonKeysIn(head, format === "json") };
    return { format, plan: planJson(wasm, { head, request: all, records, partName: SELF }) };
  }
  if (format === "lines" && isStated) return { format, plan: planLines(job) };
  // Keys that are names find their own header. Without them, the table has to be guessed.
  const hasNames = typeof keysOnColumns(request) === "string";
  const table = hasNames ? undefined : likeliestTable(head, request.text);
  if (format === "lines" && !(table && looksLikeTable(table)))
    return { format, ...planGuessedLines(job, table) };
  if (!table) return { format, ...planColumns(wasm, job) };
  const header = guessedHeader(table, request.text);
  const rival = rivalOf(job, table, header);
  const columns = planColumns(wasm, asIfStated(job, table, header));
  return { format: format === "lines" ? "csv" : format, ...columns, rival };
}
