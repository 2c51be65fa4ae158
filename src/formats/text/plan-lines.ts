// Plans the sort of plain lines.

import { keyOn, namesNoKey, parseKeys, unknownColumn } from "../keys.js";
import { decode } from "./charset.js";
import { type Head, lineEndOf } from "./head.js";
import type { TextOptions, TextRequest } from "./options.js";
import { NO_DIALECT, type Plan, SELF, type Top, loosely } from "./plan.js";
import { isNullWord, numberWays, sizeWays } from "./reading.js";
import { HEAD_ROWS, isTrackLine } from "./rows.js";
import { overlongTop } from "./top.js";

/** Lines have a header only if the caller says so. */
export function topOfLines({ text, whole }: Head, lineEnd: string, options: TextOptions): Top {
  const endOfLine = (start: number): number => {
    const end = text.indexOf(lineEnd.slice(-1), start) + 1;
    if (end === 0 && !whole) throw overlongTop();
    return end || text.length;
  };
  let start = 0;
  while (options.header === undefined && isTrackLine(text, start)) start = endOfLine(start);
  let end = start;
  for (let left = options.header ? (options.header_rows ?? 1) : 0; left > 0; left--)
    end = endOfLine(end);
  return { preamble: text.slice(0, start), header: text.slice(start, end) };
}

/** Whether the lines start with the amount that they are to be sorted by, as those of du and uniq -c do. */
export function sortsByFirstWord(head: Head, request: TextRequest): boolean {
  const { type, text: options } = request;
  if (!namesNoKey(request) || (type !== "number" && type !== "size")) return false;
  const isAmount = (text: string): boolean =>
    (type === "size" ? sizeWays(text) : numberWays(text)).values.some(Boolean);
  const { preamble, header } = topOfLines(head, lineEndOf(head), options);
  return head.text
    .slice(preamble.length + header.length)
    .split(/[\r\n]+/, HEAD_ROWS)
    .slice(0, head.whole ? undefined : -1)
    .map((line) => decode(line, head.charset).trim())
    .filter((line) => !isNullWord(line) && !options.na?.includes(line))
    .some(
      (line) => (line.includes("\t") || !isAmount(line)) && isAmount(line.split(/[ \t]/, 1)[0]),
    );
}

export function planLines(head: Head, request: TextRequest): Plan {
  const place = [sortsByFirstWord(head, request) ? { position: 0 } : {}];
  const found = parseKeys(request, (name) => (loosely(name) === SELF ? place : undefined));
  if (typeof found === "string") {
    throw unknownColumn(
      found,
      request,
      `Lines have one, "${SELF}". For columns, use format=csv, with delimiter=blanks if spaces divide them.`,
    );
  }
  const lineEnd = lineEndOf(head);
  return {
    syntax: { records: "lines", ...NO_DIALECT, lineEnd },
    top: topOfLines(head, lineEnd, request.text),
    keys: (found.length > 0 ? found : [keyOn(place, SELF, request)]).map((key) => ({
      ...key,
      name: SELF,
    })),
  };
}
