// Plans the sort of plain lines.

import { keyOn, parseKeys, sortsByAmount, unknownColumn } from "../../keys.js";
import { decode } from "../charsets/charset.js";
import { lineEndOf } from "./head.js";
import { BLANKS } from "../options.js";
import { type Plan, type Planning, type Top, NO_DIALECT } from "../plan.js";
import { isAmountOf, isNullWord } from "../converting/reading.js";
import { areCounted, isMost } from "./blanks.js";
import { keylessTable, looksLikeTable } from "./keyless.js";
import { HEAD_ROWS, endOfTracks } from "./rows.js";
import { overlongTop } from "../faults.js";
import { say } from "../../../spec/wording.js";
import { SELF, loosely } from "./key-names.js";

/** A line of `grep -n`, unless it starts with a time. */
const NUMBERED = /^\d+:/;
const CLOCK = /^\d+:\d\d(?!\d)/;

/** Lines have a header only if the caller says so. */
export function topOfLines({ head, request }: Planning): Top {
  const { text, whole, headerAt } = head;
  const options = request.text;
  const lineEnd = lineEndOf(head);
  const endOfLine = (start: number): number => {
    const end = text.indexOf(lineEnd.slice(-1), start) + 1;
    if (end === 0 && !whole) throw overlongTop();
    return end || text.length;
  };
  const start = headerAt ?? (options.header === undefined && !head.hasNuls ? endOfTracks(text) : 0);
  let end = start;
  for (let left = options.header ? (options.header_rows ?? 1) : 0; left > 0; left--)
    end = endOfLine(end);
  return { preamble: text.slice(0, start), header: text.slice(start, end) };
}

/** Those below the header, as byte strings. */
function firstLines({ head, request }: Planning): string[] {
  const { preamble, header } = topOfLines({ head, request });
  return head.text
    .slice(preamble.length + header.length)
    .split(head.hasNuls ? "\0" : /[\r\n]+/, HEAD_ROWS)
    .slice(0, head.whole ? undefined : -1);
}

function filled(lines: string[], { head, request }: Planning): string[] {
  return lines
    .map((line) => decode(line, head.charset).trim())
    .filter((line) => !isNullWord(line) && !request.text.na?.includes(line));
}

/** Whether the commas of the lines are those of the amounts that they are to be sorted by. */
export function areWholeAmounts({ head, request }: Planning): boolean {
  if (!sortsByAmount(request)) return false;
  const isAmount = (line = ""): boolean => isAmountOf(request.type, line);
  // A header with a comma names several columns.
  if (topOfLines({ head, request }).header.includes(",")) return false;
  const lines = filled(firstLines({ head, request }), { head, request });
  return isAmount(lines.find((line) => line.includes(","))) && isMost(lines, isAmount);
}

/**
 * Where lines start with the amount or the month that they are to be sorted by, as those of du and uniq -c do, the
 * delimiter that ends it.
 */
export function endOfAmount({ head, request }: Planning): string | undefined {
  const { type } = request;
  if (!sortsByAmount(request)) return undefined;
  const isAmount = (text = ""): boolean => isAmountOf(type, text);
  const given = firstLines({ head, request });
  // A count and a number of three digits would otherwise pass for one number.
  if (areCounted(given)) return type === "month" ? undefined : BLANKS;
  const lines = filled(given, { head, request });
  const isNumbered = lines.length > 0 && lines.every((line) => NUMBERED.test(line));
  if (type === "number" && isNumbered && !isMost(lines, (line) => CLOCK.test(line))) return ":";
  const hasTabs = lines.some((line) => line.includes("\t"));
  if (hasTabs && lines.every((line) => isAmount(line.split("\t", 1)[0].trim()))) return "\t";

  const wordsOf = (line: string): string[] => line.split(/[ \t]+/, 2);
  const hasUnit = (line: string): boolean => type === "size" && isAmount(wordsOf(line).join(" "));
  const others = lines.filter((line) => !isAmount(line) && isAmount(wordsOf(line)[0]));
  // Amounts such as 1 000 and 2 GB would be cut, unless another line shows that it has two numbers.
  const spaced = lines.filter((line) => line.includes(" ") && (isAmount(line) || hasUnit(line)));
  const hasWords =
    others.length > spaced.length || others.some((line) => isAmount(wordsOf(line)[1]));
  return hasWords ? BLANKS : undefined;
}

export function planLines(job: Planning): Plan {
  const { head, request } = job;
  const delimiter = endOfAmount(job) ?? "";
  const place = [delimiter ? { position: 0 } : {}];
  const found = parseKeys(request, (name) => (loosely(name) === SELF ? place : undefined));
  if (typeof found === "string") {
    const advice = head.hasNuls
      ? "Those that end in NUL can only be sorted whole."
      : say`For columns, use {format=csv}, with {delimiter=blanks} if spaces divide them.`;
    throw unknownColumn(found, request, say`Lines have one, "${SELF}". ${advice}`);
  }
  const keys = found.length > 0 ? found : [keyOn(place, SELF, request)];
  const table = request.format || head.hasNuls ? undefined : keylessTable(job);
  return {
    syntax: { records: "lines", ...NO_DIALECT, delimiter, lineEnd: lineEndOf(head) },
    top: topOfLines(job),
    mayLead: sortsByAmount(request) && !firstLines(job).some((line) => /\S[ \t]+\S/.test(line)),
    keys: keys.map((key) => ({ ...key, name: SELF, ...(table && { isLenient: true }) })),
    firstRow: table && looksLikeTable(table, job) ? { line: 1, role: "line" } : undefined,
  };
}
