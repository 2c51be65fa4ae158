// Tells text from other bytes, and one text format from another.

import { isUtf8 } from "node:buffer";
import type { Format } from "../../../spec/formats.js";
import type { Part } from "../../../io/source.js";
import { UTF8, decode, markOf, unmarkedUtf16 } from "../charsets/charset.js";
import { timeReaderOf } from "../converting/time-format.js";
import { evenness, namesDelimiter, possibleDivisions } from "./delimiter.js";
import { type Head, firstBytes, hasRows, readHead } from "./head.js";
import { findHeader } from "./header.js";
import { tokensOf } from "./json-tokens.js";
import { type TextRequest, ANY_DELIMITER } from "../options.js";
import { keylessTable } from "./keyless.js";
import { convertsText } from "../../preferences.js";
import type { ReadOptions } from "../../reader.js";
import { areWholeAmounts, endOfAmount } from "./plan-lines.js";
import { endOfTracks } from "./rows.js";
import { SELF, isPosition, keysOnNames } from "./key-names.js";

export const SNIFFED_BYTES = 256;

/** All but white space, a terminal's escape and DOS's end of file. */
const CONTROL = /[\x00-\x08\x0e-\x19\x1c-\x1f]/g; // eslint-disable-line no-control-regex
/** Some exports pad a value with one. Random bytes have three times as many. */
const STRAY_CONTROL_SHARE = 1 / 32;
/** Every binary format has one among so many first bytes. */
const SIGNATURE_BYTES = 8;
/** What may follow the opening bracket of a JSON array, sound or broken. */
const FIRST_ITEM = /^\[\s*(?:["'{[\],.+\d-]|true|false|null|NaN|Infinity|$)/;
const LOG_STAMP = /^\[\s*\d+[-/:][\dA-Z]/;

/** Whether a file's first SNIFFED_BYTES are text. Numbers pass for a few odd characters too easily. */
export function startsAsText(bytes: Buffer): boolean {
  const marked = markOf(bytes)?.charset;
  const charset = marked ?? unmarkedUtf16(bytes);
  const text = charset
    ? new TextDecoder(charset).decode(bytes, { stream: true })
    : bytes.toString("latin1");
  const controls = [...text.matchAll(CONTROL)];
  if (controls.length > STRAY_CONTROL_SHARE * text.length || controls[0]?.index < SIGNATURE_BYTES)
    return false;
  if (marked || /[\r\n]|^\s*[[{]|^\s*$/.test(text)) return true;
  return !charset && (bytes.length >= SNIFFED_BYTES || isUtf8(bytes) || /[ ,;\t]\w/.test(text));
}

/** The end of the bracket that opens the text, or -1 if it does not close. */
function closingOf(text: string): number {
  let depth = 0;
  for (const { token, index } of tokensOf(text)) {
    if (token === "{" || token === "[") depth++;
    else if ((token === "}" || token === "]") && --depth === 0) return index + 1;
  }
  return -1;
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text.replace(/\bNaN\b|\bInfinity\b/g, "0"));
    return true;
  } catch {
    return false;
  }
}

/** A format whose reader accepts the text, or names the fault in JSON that is broken. */
function jsonFormatOf(head: Head): Format | undefined {
  const text = decode(head.text, UTF8).trim();
  // So much white space is padding, and not a list of empty lines.
  if (text === "" && !head.whole && head.text.includes(" ")) return "json";
  if (text[0] !== "[" && text[0] !== "{") return undefined;
  const lineEnd = text.search(/[\r\n]/);
  const line = lineEnd < 0 ? text : text.slice(0, lineEnd).trimEnd();
  const rest = text.slice(line.length).trimStart();
  if (text[0] === "{") {
    if (!/^\{\s*["}]/.test(text)) return undefined;
    return rest === "" || rest[0] === "{" || isJson(line) ? "ndjson" : "json";
  }
  if (LOG_STAMP.test(text)) return undefined;
  if (rest === "") return FIRST_ITEM.test(text) || text.endsWith("]") ? "json" : undefined;
  if (closingOf(line) < 0) return FIRST_ITEM.test(text) ? "json" : undefined;
  if (!isJson(line)) return undefined;
  return /^[[{]/.test(rest) ? "ndjson" : "json";
}

function isDelimited(head: Head, request: TextRequest): boolean {
  const { delimiter = ANY_DELIMITER, quote, time_format: timeFormat } = request.text;
  const keys = keysOnNames(request);
  if (keys.some(({ name }) => name !== SELF)) return true;
  if (delimiter !== ANY_DELIMITER || quote !== undefined || namesDelimiter(head)) return true;
  const job = { head, request };
  if (endOfTracks(head.text) > 0 || endOfAmount(job) || areWholeAmounts(job)) return false;
  // The commas of a time divide nothing.
  const firstLine = (): string => decode(head.text.split(/[\r\n]/, 1)[0], head.charset).trim();
  if (timeFormat && timeReaderOf(timeFormat)(firstLine())) return false;
  return possibleDivisions(head, request.text).some(({ rows, records }) => {
    // Names and versions, in their natural order, are lines whatever marks they share.
    if (evenness(records) === 1 && !request.natural) return true;
    // A table with a title or ragged rows may have a column of that name.
    const header = keys.length > 0 ? findHeader(rows, job)?.row : undefined;
    if (!header || header.fields.length <= 1) return false;
    return evenness(rows.slice(rows.indexOf(header))) > 1 / 2;
  });
}

/** Whether what is called JSON lines is one array, which as one record would have none of the keys. */
export async function isOneArray(part: Part, request: TextRequest): Promise<boolean> {
  const head = await readHead(part, request.text);
  if (!/^\s*\[/.test(head.text) || jsonFormatOf(head) !== "json") return false;
  return !keysOnNames(request).some(({ name }) => isPosition(name));
}

/** Whether a file has nothing but white space, and little of that. */
export async function isBlank(part: Part): Promise<boolean> {
  const bytes = await firstBytes(part, SNIFFED_BYTES);
  const text = bytes.toString("latin1", markOf(bytes)?.mark.length ?? 0);
  return bytes.length < SNIFFED_BYTES && /^[ \t\r\n]*$/.test(text);
}

/** Undefined if the part is not text. Consumes nothing. */
export async function sniffTextFormat(
  part: Part,
  request: ReadOptions,
): Promise<Format | undefined> {
  const { charset, delimiter = ANY_DELIMITER } = request.text;
  const isSaidToBeText = charset !== undefined || delimiter !== ANY_DELIMITER;
  if (!isSaidToBeText && !startsAsText(await firstBytes(part, SNIFFED_BYTES))) return undefined;
  // A hinted charset has no say over a JSON array of numbers.
  const start = await readHead({ ...part, hints: {} }, request.text);
  const json = jsonFormatOf(start);
  // A title may look like JSON.
  const rest = start.text.slice(start.headerAt);
  if (json && (!start.headerAt || jsonFormatOf({ ...start, text: rest }))) return json;
  const head = await readHead(part, request.text, (text) => hasRows(text, 2));
  // A further file may end above the line that `header_line` names.
  if (head.headerAt === head.text.length) head.headerAt = undefined;
  if (!isDelimited(head, request)) return "lines";
  // Whoever asks for a table's format does not mean whole lines.
  const mayBeLines = !convertsText(request.spec.accept, ["lines"]);
  return mayBeLines && keylessTable({ head, request }) ? "lines" : "csv";
}
