// Opens the files of a text as far as their heads, and sees that they make one table.

import { OgiveError, malformed } from "../../errors.js";
import { KiB, MAX_TEXT_KEYS } from "../../limits.js";
import type { Host } from "../host.js";
import { inPart } from "../parts.js";
import type { Part } from "../reader.js";
import { type Charset, UTF8 } from "./charset.js";
import { Feed } from "./feed.js";
import { type Head, firstBytes, lineEndOf, readHead } from "./head.js";
import type { TextRequest } from "./options.js";
import { planJson } from "./plan-json.js";
import { planLines, topOfLines } from "./plan-lines.js";
import { findTop, planRows } from "./plan-rows.js";
import { type Plan, type Syntax, type Top, linesIn } from "./plan.js";
import { HEAD_ROWS } from "./rows.js";
import { Splitter } from "./splitter.js";

/** Text of this size is scanned in about the time that the hops to the workers take. */
const INLINE_BYTES = 4 * KiB;

export interface TextFile {
  /** Its name, if it is one of several. */
  label: string | undefined;
  syntax: Syntax;
  top: Top;
  /** Each `open` starts anew. Otherwise the next goes on from what the last has put back. */
  reopens: boolean;
  open(): Promise<Splitter>;
}

export interface Text {
  plan: Plan;
  files: TextFile[];
  charset: Charset;
  mark: string;
  /** Of all the files, or Infinity. */
  length: number;
}

async function planOf(
  records: Syntax["records"],
  part: Part,
  head: Head,
  request: TextRequest,
  host: Host,
): Promise<Plan> {
  if (records === "lines") return planLines(head, request);
  if (records !== "rows")
    return host.tasks.run(planJson, {
      head,
      request,
      isArray: records === "jsonItems",
      partName: part.name,
    });
  // A text with no rows has no columns that `by` could miss.
  if (head.whole && /^[\r\n]*$/.test(head.text)) request = { ...request, by: [] };
  return host.tasks.run(planRows, { head, request });
}

/** A second mention of a key could break no tie. */
function withoutRepeats(plan: Plan): Plan {
  const seen = new Set<string>();
  const keys = plan.keys.filter(
    ({ place, type }) => seen.size < seen.add(JSON.stringify([place, type])).size,
  );
  if (keys.length <= MAX_TEXT_KEYS) return { ...plan, keys };
  throw new OgiveError(
    "limit_exceeded",
    `by names over ${MAX_TEXT_KEYS} keys, the limit for text.`,
  );
}

async function furtherTop(
  { syntax, top }: Plan,
  head: Head,
  request: TextRequest,
  host: Host,
): Promise<Top> {
  if (syntax.records === "rows")
    return host.tasks.run(findTop, { head, dialect: syntax, names: top.names });
  if (syntax.records !== "lines") return { preamble: "", header: "" };
  const found = topOfLines(head, lineEndOf(head), request.text.header);
  if (found.header.trimEnd() === top.header.trimEnd()) return found;
  throw malformed("Its header differs from the first file's. Send files with the same header.");
}

function commonCharset(first: Charset, other: Charset): Charset {
  if (first === other) return first;
  if ((first ?? UTF8) === (other ?? UTF8)) return undefined;
  throw malformed(
    `It is in ${other ?? UTF8}, and the first file in ${first ?? UTF8}. Save them in one encoding.`,
  );
}

function fileOf(
  part: Part,
  { mark, charset }: Head,
  syntax: Syntax,
  top: Top,
  host: Host,
): Omit<TextFile, "label"> {
  const { stored } = part.source;
  // The scanner of an array reads its opening bracket itself.
  const skipped = syntax.records === "jsonItems" ? "" : top.preamble + top.header;
  let feed: Feed | undefined;
  return {
    syntax,
    top,
    reopens: stored !== undefined,
    async open() {
      if (stored || !feed) {
        const source = stored?.open(0, stored.size) ?? part.source;
        feed = await Feed.open(source, { mark, charset }, skipped.length, host.tasks);
      }
      return new Splitter(host, syntax, feed, 1 + linesIn(skipped));
    },
  };
}

export async function openFiles(
  records: Syntax["records"],
  parts: Part[],
  request: TextRequest,
  host: Host,
): Promise<Text> {
  let text: Text | undefined;
  for (const part of parts) {
    const label = parts.length > 1 ? part.name : undefined;
    await inPart(label, async () => {
      if (parts.length > 1 || (await firstBytes(part, INLINE_BYTES + 1)).length > INLINE_BYTES)
        host.tasks.inline = false;
      const head = await readHead(part, request.text, records === "rows" ? HEAD_ROWS : 1);
      if (head.text === "" && (text || part !== parts.at(-1))) return;
      const { charset, mark } = head;
      const plan = text?.plan ?? withoutRepeats(await planOf(records, part, head, request, host));
      const top = text ? await furtherTop(plan, head, request, host) : plan.top;
      const ownEnd = records !== "rows" && /[\r\n]/.test(head.text);
      const syntax = ownEnd ? { ...plan.syntax, lineEnd: lineEndOf(head) } : plan.syntax;
      text ??= { plan, files: [], charset, mark, length: 0 };
      text.charset = commonCharset(text.charset, charset);
      text.length += part.source.length ?? Infinity;
      text.files.push({ label, ...fileOf(part, head, syntax, top, host) });
    });
  }
  return text as Text;
}
