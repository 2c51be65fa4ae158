// The first bytes of a text, from which its format, its delimiter and its header are told.

import { KiB, MAX_HEAD_BYTES } from "../../../spec/limits.js";
import type { Part } from "../../../io/source.js";
import { overlongTop } from "../faults.js";
import { invalidOption } from "../../../spec/errors.js";
import { lineNumber, say } from "../../../spec/wording.js";
import { type Charset, charsetNamed, markOf, unmarkedUtf16 } from "../charsets/charset.js";
import type { TextOptions } from "../options.js";
import { isRecoded, recodeIn } from "../charsets/recode.js";
import type { Row } from "./rows.js";
import { linesIn } from "../plan.js";

const HEAD_BYTES = 64 * KiB;

/** DOS's mark of a file's end. */
const END_MARK = /\x1a{1,128}(?:\r?\n|\r)?$/; // eslint-disable-line no-control-regex
const END_MARK_BYTES = 130;

export interface Head {
  /** A byte string of what follows the byte-order mark, recoded as the scanners get it. */
  text: string;
  /** It is all of the file. */
  whole: boolean;
  charset: Charset;
  mark: string;
  /** Where in the text the line starts that `header_line` names. */
  headerAt?: number;
  /** Its lines end in NUL, and may hold line feeds. */
  hasNuls: boolean;
}

/** At least `bytes` if there are as many. A form's many files keep none of theirs in memory. */
export async function firstBytes({ source }: Part, bytes: number): Promise<Buffer> {
  const { stored } = source;
  const opened = stored?.open(0, Math.min(stored.size, bytes)) ?? source;
  return (await opened.peek(bytes)).subarray(0, bytes);
}

export function endMarkOf(bytes: Buffer): string {
  if (![1, 2, 3].some((back) => bytes[bytes.length - back] === 0x1a)) return "";
  const tail = bytes.toString("latin1", Math.max(0, bytes.length - END_MARK_BYTES));
  return END_MARK.exec(tail)?.[0] ?? "";
}

function statedCharset({ hints: { charset: label } }: Part, options: TextOptions): Charset {
  return options.charset ?? (label ? charsetNamed(label) : undefined);
}

/** Whether more follows so many lines that are not empty. */
export function hasLines(text: string, lines: number, hasNuls = false): boolean {
  const ends = hasNuls ? /[^\0]\0/g : /[^\r\n][\r\n]/g;
  while (lines > 0 && ends.test(text)) lines--;
  return lines === 0 && ends.lastIndex < text.length;
}

/** The same for rows, whatever divides them. Comments above them and quoted line ends do not count. */
export function hasRows(text: string, rows: number): boolean {
  const first = text.search(/^[^#\r\n]/m);
  return first >= 0 && hasLines(text.slice(first).replace(/"[^"]*"?/g, '"'), rows);
}

/** Lines count from 1. One that the text lacks starts at its end. */
function startOfLine(text: string, line: number, hasNuls: boolean): number {
  const ends = hasNuls ? /\0/g : /\r?\n|\r/g;
  for (let at = 1; at < line; at++) if (!ends.test(text)) return text.length;
  return ends.lastIndex;
}

export function lineOfRow({ text }: Head, { start }: Row): number {
  return 1 + linesIn(text.slice(0, start));
}

/** Reads on until the text is enough, or to MAX_HEAD_BYTES. Consumes nothing. */
export async function readHead(
  part: Part,
  options: TextOptions,
  isEnough = (text: string): boolean => /\S/.test(text),
): Promise<Head> {
  const hasNuls = options.terminator === "nul";
  for (let size = HEAD_BYTES; ; size *= 4) {
    const peeked = await firstBytes(part, size + 1);
    const whole = peeked.length <= size;
    const unmarked = hasNuls ? undefined : unmarkedUtf16(peeked);
    const { mark = "", charset = statedCharset(part, options) ?? unmarked } = markOf(peeked) ?? {};
    let bytes = peeked.subarray(mark.length, size);
    if (isRecoded(charset))
      bytes = Buffer.from(recodeIn(undefined, { bytes, charset, last: whole }).bytes);
    const endMark = whole ? endMarkOf(bytes) : "";
    const text = bytes.toString("latin1", 0, bytes.length - endMark.length);
    const { header_line: line } = options;
    const headerAt = line && text !== "" ? startOfLine(text, line, hasNuls) : undefined;
    if (!whole && size < MAX_HEAD_BYTES && !isEnough(text.slice(headerAt))) continue;
    if (headerAt === text.length && !whole) throw overlongTop();
    return { text, whole, charset, mark, headerAt, hasNuls };
  }
}

/** For the first file. A further one may have the same header on another line. */
export function checkHeaderLine({ text, headerAt }: Head, { header_line = 0 }: TextOptions): void {
  if (headerAt === undefined || /[^\r\n]/.test(text.charAt(headerAt))) return;
  const fault = headerAt < text.length ? "is empty" : "lies past the end of the text";
  throw invalidOption(say`{header_line} is ${lineNumber(header_line)}, but that line ${fault}.
    {hint}For {header_line=}, count the lines from 1, empty ones too.`);
}

/** The line end of a text whose lines hold no quoted ones. A return alone counts only where no line feed does. */
export function lineEndOf({ text, hasNuls }: Head): string {
  if (hasNuls) return "\0";
  const feed = text.indexOf("\n");
  if (feed >= 0) return text[feed - 1] === "\r" ? "\r\n" : "\n";
  return /\r[^]/.test(text) ? "\r" : "\n";
}
