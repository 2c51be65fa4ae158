// Whether a delimiter makes a better table than blanks do. Lines of logs and of commands have commas
// in their numbers, in their sentences and between brackets.

import { type Division, evenness, recordsOf } from "./delimiter.js";
import type { Head } from "./head.js";
import { natureOf } from "./header.js";

/** A longer line is judged by its start. */
const JUDGED_BYTES = 1024;
const ENCLOSED = /\([^()]*\)|\[[^[\]]*\]|\{.*\}|"[^"]*"/g;
const INNOCENT_COMMA = /(?<=\d),(?=\d)|,(?= )/g;

/** `blanks` is the same head, divided at blanks. */
export function beatsBlanks(division: Division, blanks: Division, head: Head): boolean {
  const { delimiter } = division;
  const isMost = <Item>(items: Item[], test: (item: Item) => boolean): boolean =>
    2 * items.filter(test).length > items.length;
  if (delimiter === "\t" || !isMost(recordsOf(blanks), ({ fields }) => fields.length > 1))
    return true;

  const rows = recordsOf(division);
  const lines = rows.map(({ start, end }) =>
    head.text.slice(start, Math.min(end, start + JUDGED_BYTES)).replace(ENCLOSED, "_"),
  );
  const divides = (line = ""): boolean => line.replace(INNOCENT_COMMA, "").includes(delimiter);
  if (isMost(lines, divides) || (evenness(rows) === 1 && divides(lines[0]))) return true;

  // The better way leaves fewer fields that the other would cut, numbers and times aside.
  const uncut = (own: string, other: RegExp | string): number =>
    lines
      .flatMap((line) => line.trim().split(own))
      .map((field) => field.trim())
      .filter((field) => field.split(other).length > 1)
      .filter((field) => natureOf(field, head.charset) !== "value").length;
  return uncut(delimiter, /\s/) <= uncut(" ", delimiter);
}
