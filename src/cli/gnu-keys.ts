// Keys as GNU sort's -k spells them.

import { InvalidArgumentError } from "commander";
import { MAX_TEXT_KEYS } from "../spec/limits.js";

const KEY = /^(\d+)(\.\d+)?([a-z]*)(?:,(\d+)(\.\d+)?([a-z]*))?$/i;

const TYPES: Partial<Record<string, string>> = {
  n: "number",
  g: "number",
  h: "size",
  M: "month",
  V: "natural",
};

/** The same keys as `--by` spells them, one for each column. */
export function keysOfGnu(text: string): string[] {
  const match = KEY.exec(text);
  if (!match)
    throw new InvalidArgumentError("It must be like 2, 2,2n or 3,5r. For a name, use --by.");
  const [, first, firstOffset, firstLetters, last = first, lastOffset, lastLetters = ""] = match;
  if (firstOffset ?? lastOffset) {
    throw new InvalidArgumentError("Character offsets are not supported. A key is a whole column.");
  }
  const letters = firstLetters + lastLetters;
  const [unknown] = /[^nghMrfVb]/.exec(letters) ?? [];
  if (unknown)
    throw new InvalidArgumentError(
      `Its letter ${unknown} is not supported. Use n, g, h, M, V, f, r or b.`,
    );
  const length = Number(last) - Number(first) + 1;
  if (Number(first) < 1 || length < 1 || length > MAX_TEXT_KEYS) {
    throw new InvalidArgumentError(
      `It must run upwards from column 1 or later, over at most ${MAX_TEXT_KEYS}.`,
    );
  }
  const [type, other] = new Set([...letters].flatMap((letter) => TYPES[letter] ?? []));
  if (other) throw new InvalidArgumentError("It may have only one of n, h, M and V.");
  // As in GNU sort, f means nothing for a number.
  const folds = letters.includes("f") && (type ?? "natural") === "natural";
  const modifiers = [type, folds && "nocase", letters.includes("r") && "desc", "lenient"];
  const suffix = modifiers.filter(Boolean).join(":");
  return Array.from({ length }, (_, at) => `#${Number(first) + at}:${suffix}`);
}
