// Whether a delimiter makes a better table than blanks do. Lines of logs and of commands have commas
// in their numbers, in their sentences and between brackets.

import { type Division, evenness } from "./delimiter.js";
import type { Head } from "./head.js";
import { natureOf } from "./header.js";

/** A longer line is judged by its start. */
const JUDGED_BYTES = 1024;
const ENCLOSED = /\([^()]*\)|\[[^[\]]*\]|\{.*\}|"[^"]*"/g;
/** A line of `uniq -c`, whose count is padded to seven places. */
const COUNTED = /^(?= +\d+ )[ \d]{6}\d /;
const IN_NUMBER = /(?<=\d),(?=\d)/g;
const IN_SENTENCE = /[,;] /g;
/** A time of day among a line's first words, and the word after it. */
const STAMP = /^(?:\S+ +){0,4}?\S*\d:\d\d:\d\d\S* +\S+ /;

export function isMost<Item>(items: Item[], test: (item: Item) => boolean): boolean {
  return 2 * items.filter(test).length > items.length;
}

export function areCounted(lines: string[]): boolean {
  return COUNTED.test(lines[0] ?? "") && lines.every((line) => line === "" || COUNTED.test(line));
}

/** Whether the line opens with a time and more words, before any delimiter that is in no number. */
function isLogged(line: string, delimiter: string, { charset }: Head): boolean {
  const stamp = STAMP.exec(line)?.[0];
  if (stamp === undefined || stamp.replace(/(:\d\d),\d+\S?(?= )/, "$1").includes(delimiter))
    return false;
  return stamp.includes(delimiter) || natureOf(line.split(delimiter, 1)[0], charset) !== "value";
}

/** `blanks` is the same head, divided at blanks. */
export function beatsBlanks(division: Division, blanks: Division, head: Head): boolean {
  const { delimiter, records: rows } = division;
  const whole = rows.map(({ start, end }) =>
    head.text.slice(start, Math.min(end, start + JUDGED_BYTES)),
  );
  if (areCounted(whole)) return false;
  if (delimiter === "\t" || !isMost(blanks.records, ({ fields }) => fields.length > 1)) return true;
  if (isMost(whole, (line) => isLogged(line, delimiter, head))) return false;

  const lines = whole.map((line) => line.replace(ENCLOSED, "_"));
  const marks = lines.map((line) => line.replace(IN_NUMBER, ""));
  const isEven = evenness(rows) === 1;
  if (isEven && marks[0].includes(delimiter)) return true;
  if (isMost(marks, (line) => line.replace(IN_SENTENCE, "").includes(delimiter))) return true;

  // Commas between digits are a number's if the same count of decimals or thousands follows each.
  const digits = new Set(lines.map((line) => /\d,(\d+)/.exec(line)?.[1].length));
  if (isEven && digits.size > 1) return true;

  // The better way leaves fewer fields that the other would cut, numbers and times aside.
  const uncut = (own: string, other: RegExp | string): number =>
    lines
      .flatMap((line) => line.trim().split(own))
      .map((field) => field.trim())
      .filter((field) => field.split(other).length > 1)
      .filter((field) => natureOf(field, head.charset) !== "value").length;
  return uncut(delimiter, /\s/) <= uncut(" ", delimiter);
}
