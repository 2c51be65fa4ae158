// What delimited text has above its first record.

import { malformed } from "../../errors.js";
import { MAX_HEAD_BYTES, formatSize } from "../../limits.js";
import type { Heap } from "../../workers/heap.js";
import { runsOnWorkers } from "../../workers/modules.js";
import { firstRowAt } from "./delimiter.js";
import { brokenQuote } from "./faults.js";
import type { Head } from "./head.js";
import { namesIn } from "./header.js";
import { type Top, linesIn } from "./plan.js";
import { type Dialect, type Row, rowsOf } from "./rows.js";

export function lineOfRow({ text }: Head, { start }: Row): number {
  return 1 + linesIn(text.slice(0, start));
}

export function topOf(head: Head, rows: Row[], header: Row | undefined): Top {
  const { text, whole } = head;
  const last = header ?? rows.findLast((row) => row.isComment);
  if (last?.isBroken) throw brokenQuote(lineOfRow(head, last));
  if (last?.end === text.length && !whole) {
    throw malformed(
      `The header and the lines above it are over the limit of ${formatSize(MAX_HEAD_BYTES)}.`,
    );
  }
  if (!header) return { preamble: text.slice(0, last?.end ?? firstRowEnd(head)), header: "" };
  return {
    preamble: text.slice(0, header.start),
    header: text.slice(header.start, header.end),
    names: namesIn(header, head.charset),
  };
}

/** The end of the line that names the delimiter, or 0. */
function firstRowEnd(head: Head): number {
  const at = firstRowAt(head);
  return at + Number(head.text.startsWith("\r\n", at - 1) && at > 0);
}

/** The top of a further file, which must have the first one's header. */
export function findTop(
  _: Heap,
  { head, dialect, names }: { head: Head; dialect: Dialect; names?: string[] },
): Top {
  const rows = rowsOf(head, dialect, firstRowAt(head));
  const isHeader = (row: Row): boolean =>
    row.fields.length === names?.length &&
    namesIn(row, head.charset).every((name, at) => name === names[at]);
  const header = rows.find(isHeader);
  if (!names || header || rows.length === 0) return topOf(head, rows, header);
  throw malformed(
    "Its header differs from the first file's. Send files with the same columns, in the same order.",
  );
}

runsOnWorkers(import.meta.url, findTop);
