// Plans the sort of plain lines.

import { malformed } from "../../errors.js";
import { MAX_HEAD_BYTES, formatSize } from "../../limits.js";
import { keyOn, parseKeys, unknownColumn } from "../keys.js";
import { type Head, lineEndOf } from "./head.js";
import type { TextRequest } from "./options.js";
import { NO_DIALECT, type Plan, SELF, type Top, loosely } from "./plan.js";

/** Lines have a header only if the caller says so. */
export function topOfLines({ text, whole }: Head, lineEnd: string, hasHeader = false): Top {
  const end = text.indexOf(lineEnd.slice(-1)) + 1;
  if (hasHeader && end === 0 && !whole) {
    throw malformed(`The header is over the limit of ${formatSize(MAX_HEAD_BYTES)}.`);
  }
  return { preamble: "", header: hasHeader ? text.slice(0, end || undefined) : "" };
}

export function planLines(head: Head, request: TextRequest): Plan {
  const found = parseKeys(request, (name) => (loosely(name) === SELF ? [{}] : undefined));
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
    top: topOfLines(head, lineEnd, request.text.header),
    keys: (found.length > 0 ? found : [keyOn([{}], SELF, request)]).map((key) => ({
      ...key,
      name: SELF,
    })),
  };
}
