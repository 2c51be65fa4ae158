// Opens the files of a text as far as their heads, and sees that they make one table.

import { malformed, overLimit } from "../../spec/errors.js";
import { KiB, MAX_HEAD_BYTES, MAX_TEXT_KEYS, formatSize } from "../../spec/limits.js";
import { wholeOf } from "../../io/byte-source.js";
import type { Part } from "../../io/source.js";
import { say } from "../../spec/wording.js";
import type { TaskContext } from "../task-context.js";
import { statedType } from "../keys.js";
import { inPart, pathOf } from "../parts.js";
import { type Charset, UTF8 } from "./charsets/charset.js";
import { timeReaderOf } from "./converting/time-format.js";
import { Feed } from "./scanning/feed.js";
import {
  type Head,
  checkHeaderLine,
  firstBytes,
  hasLines,
  hasRows,
  lineEndOf,
  readHead,
} from "./sniffing/head.js";
import type { TextRequest } from "./options.js";
import { type FilePlanning, planJson } from "./sniffing/plan-json.js";
import { planLines, topOfLines } from "./sniffing/plan-lines.js";
import { planRows } from "./sniffing/plan-rows.js";
import {
  type Plan,
  type Planning,
  type RecordKind,
  type Syntax,
  type Top,
  linesIn,
} from "./plan.js";
import { HEAD_ROWS } from "./sniffing/rows.js";
import { Splitter } from "./scanning/splitter.js";
import { findTop } from "./sniffing/top.js";
import { TextWarnings } from "./warnings.js";

/** Text of this size is scanned in about the time that the hops to the workers take. */
const INLINE_BYTES = 4 * KiB;

export interface TextFile {
  part: Part;
  /** Its name, if it is one of several. */
  label: string | undefined;
  syntax: Syntax;
  /** Each `open` starts anew. Otherwise the next goes on from what the last has put back. */
  reopens: boolean;
  open(syntax: Syntax): Promise<Splitter>;
  oddLine: Top["oddLine"];
}

export interface Text {
  context: TaskContext;
  request: TextRequest;
  plan: Plan;
  warnings: TextWarnings;
  files: TextFile[];
  /** The titles and comments of the files, each once. */
  preambles: Set<string>;
  charset: Charset;
  mark: string;
  /** Of all the files, or Infinity. */
  length: number;
}

function hasNoRecord(records: RecordKind, { text, whole }: Head): boolean {
  const blank = records === "lines" ? /^$/ : records === "rows" ? /^[\r\n]*$/ : /^[ \t\r\n]*$/;
  return whole && blank.test(text);
}

function planOf(job: FilePlanning, { tasks }: TaskContext): Plan | Promise<Plan> {
  const { records, head, request } = job;
  if (records === "lines") return planLines(job);
  if (records !== "rows") return tasks.run(planJson, job);
  if (!hasNoRecord(records, head)) return tasks.run(planRows, job);
  // A text with no rows has no columns that `by` could miss.
  return tasks.run(planRows, { head, request: { ...request, by: [], per: [], cluster: [] } });
}

/** A second mention that compares as the first could break no tie. */
function withoutRepeats(plan: Plan, request: TextRequest): Plan {
  const seen = new Set<string>();
  const keys = plan.keys.filter((key) => {
    const id = JSON.stringify([key.place, statedType(key, request), key.collation, !key.axis]);
    return seen.size < seen.add(id).size;
  });
  if (keys.length <= MAX_TEXT_KEYS) return { ...plan, keys };
  throw overLimit(
    say`{by} names over ${MAX_TEXT_KEYS} keys, the limit for text. {hint}Name fewer.`,
  );
}

async function furtherTop(plan: Plan, job: Planning, { tasks }: TaskContext): Promise<Top> {
  const { syntax, top } = plan;
  const { head, request } = job;
  const headerRows = request.text.header_rows;
  if (syntax.records === "rows")
    return tasks.run(findTop, { head, dialect: syntax, first: top, headerRows });
  if (syntax.records !== "lines") return { preamble: "", header: "" };
  for (const headerAt of [head.headerAt, undefined]) {
    const found = topOfLines({ request, head: { ...head, headerAt } });
    if (found.header.trimEnd() === top.header.trimEnd()) return found;
  }
  throw malformed(say`Its header differs from the first file's.
    {hint}{Send} files with the same header.`);
}

function commonCharset(first: Charset, other: Charset): Charset {
  if (first === other) return first;
  if ((first ?? UTF8) === (other ?? UTF8)) return undefined;
  throw malformed(say`It is in ${other ?? UTF8}, and the first file in ${first ?? UTF8}.
    {hint}Save them in one encoding.`);
}

/** `skipped` is the text above the first record. */
function openerOf(part: Part, head: Head, skipped: string, context: TaskContext): TextFile["open"] {
  const { stored } = part.source;
  // Only these are kept, so that a form's many heads can be freed.
  const { mark, charset } = head;
  const [skippedBytes, firstLine] = [skipped.length, 1 + linesIn(skipped, head.hasNuls)];
  let feed: Feed | undefined;
  return async (syntax) => {
    if (stored || !feed) {
      const source = stored?.open(0, stored.size) ?? part.source;
      feed = await Feed.open(source, { mark, charset }, skippedBytes, context.tasks);
    }
    return new Splitter(context, syntax, feed, firstLine);
  };
}

function addPreamble({ preambles }: Text, preamble: string): void {
  const bytes = [...preambles.add(preamble)].reduce((sum, { length }) => sum + length, 0);
  if (bytes <= MAX_HEAD_BYTES) return;
  throw overLimit(
    say`The files' titles and comments are together over the limit of ${formatSize(MAX_HEAD_BYTES)}.
      {hint}{Send} fewer files at a time.`,
  );
}

/** Puts aside the files that could be read only once, so that each `open` starts anew. */
export async function makeReopenable({ files, context, request }: Text): Promise<void> {
  for (const file of files.filter(({ reopens }) => !reopens)) {
    const { feed, line } = await file.open(file.syntax);
    const stored = await context.stage(feed.rest(), request.isCheck ? Infinity : 0);
    file.reopens = true;
    file.open = (syntax) =>
      Promise.resolve(new Splitter(context, syntax, feed.over(wholeOf(stored)), line));
  }
}

/** With `given`, that is the plan. */
export async function openFiles(
  records: RecordKind,
  parts: Part[],
  request: TextRequest,
  context: TaskContext,
  given?: Plan,
): Promise<Text> {
  // A wrong pattern is refused even if no value is read by it.
  if (request.text.time_format !== undefined) timeReaderOf(request.text.time_format);
  const isEnough = (text: string): boolean => {
    if (given && records === "jsonItems") return true;
    return records === "rows"
      ? hasRows(text, HEAD_ROWS)
      : hasLines(text, request.text.header_rows ?? 1, request.text.terminator === "nul");
  };
  let text: Text | undefined;
  /** Files with no record wait for one that can give the plan. */
  const waiting = new Set<Part>();
  const add = async (part: Part): Promise<void> => {
    if (parts.length > 1 || (await firstBytes(part, INLINE_BYTES + 1)).length > INLINE_BYTES)
      context.tasks.inline = false;
    const head = await readHead(part, request.text, isEnough);
    if (hasNoRecord(records, head)) {
      if (!text && part !== parts.at(-1)) return void waiting.add(part);
      if (text && (head.text === "" || records === "jsonItems")) return;
    }
    if (!text) checkHeaderLine(head, request.text);
    const { charset, mark } = head;
    const job = { records, head, request, partName: part.name, hint: part.hints.format };
    const plan = text?.plan ?? given ?? withoutRepeats(await planOf(job, context), request);
    const top = text ? await furtherTop(plan, job, context) : plan.top;
    const ownEnd = records !== "rows" && /[\r\n]/.test(head.text);
    if (!text) {
      plan.syntax.footerRows = request.text.footer_rows;
      const warnings = new TextWarnings(context, plan, request);
      if (plan.firstRow) warnings.firstRow(plan.firstRow);
      const preambles = new Set<string>();
      text = { context, request, plan, warnings, files: [], preambles, charset, mark, length: 0 };
    }
    const syntax = ownEnd ? { ...plan.syntax, lineEnd: lineEndOf(head) } : plan.syntax;
    text.charset = commonCharset(text.charset, charset);
    text.length += part.source.length ?? Infinity;
    addPreamble(text, top.preamble);
    // The scanner of an array reads its opening bracket itself.
    const skipped =
      records === "jsonItems" ? "" : top.preamble + top.header + (top.subheader ?? "");
    const open = openerOf(part, head, skipped, context);
    const reopens = part.source.stored !== undefined;
    text.files.push({ part, label: labelOf(part), syntax, reopens, open, oddLine: top.oddLine });
  };
  const labelOf = (part: Part): string | undefined => (parts.length > 1 ? pathOf(part) : undefined);
  for (const part of parts) await inPart(labelOf(part), () => add(part));
  for (const part of waiting) await inPart(labelOf(part), () => add(part));
  return text as Text;
}
