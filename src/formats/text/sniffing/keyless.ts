// Delimited text for which the command is given no key. As for GNU sort, it is whole lines.

import { namesNoKey, sortsByAmount } from "../../keys.js";
import type { Planning } from "../plan.js";
import {
  type Division,
  evenness,
  namesDelimiter,
  possibleDivisions,
  statedDivision,
} from "./delimiter.js";
import { startsWithHeader } from "./header.js";

/** The division, if the text could not be sorted as a table without more options. */
export function keylessTable({ head, request }: Planning): Division | undefined {
  const { isCommand, text } = request;
  if (!isCommand || !namesNoKey(request) || sortsByAmount(request)) return undefined;
  if (text.quote !== undefined || namesDelimiter(head)) return undefined;
  const stated = statedDivision(head, text);
  if (!stated) return possibleDivisions(head, text).find(({ records }) => evenness(records) === 1);
  const { records } = stated;
  if (records.some(({ fields }) => fields.length > 1)) return stated;
  const isOpen = records.length > 0 && text.header === undefined;
  return isOpen && startsWithHeader(records, [0], head.charset) === undefined ? stated : undefined;
}

/** Whether the first row has words above numbers or times, or a quote joins lines. */
export function looksLikeTable({ records }: Division, { head, request }: Planning): boolean {
  const spansLines = records.some(({ fields }) => fields.some((field) => field.includes("\n")));
  if (spansLines || request.text.header !== undefined) return spansLines;
  return startsWithHeader(records, [...records[0].fields.keys()], head.charset) === true;
}
