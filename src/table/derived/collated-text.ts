// Keeps strings clear of two faults in ICU before it compares them.

import { SortError } from "../../spec/errors.js";
import { MAX_COMBINING_MARKS } from "../../spec/limits.js";
import { say } from "../../spec/wording.js";

const OTHER_DIGIT = /[^\P{Nd}0-9]/gu;
const MARKS = new RegExp(`\\p{M}{1,${MAX_COMBINING_MARKS + 1}}`, "gu");
const ASCII_DIGITS = [..."0123456789"];

/**
 * Returns a function that writes each digit of another script as the ASCII digit that it ties with.
 * In many locales ICU cuts a number where two scripts meet, but only if the other string has the
 * same start. That gives "2" < "1١" < "1a" < "2", which no sort can follow.
 */
export function digitUnifier(collator: Intl.Collator): (text: string) => string {
  if (!collator.resolvedOptions().numeric) return (text) => text;
  const known = new Map<string, string>();
  const unify = (digit: string): string => {
    const same =
      known.get(digit) ??
      ASCII_DIGITS.find((ascii) => collator.compare(ascii, digit) === 0) ??
      digit;
    known.set(digit, same);
    return same;
  };
  return (text) => text.replace(OTHER_DIGIT, unify);
}

/** ICU puts the marks on one letter in order for each comparison, in quadratic time. */
export function checkMarks(text: string): void {
  for (const [marks] of text.matchAll(MARKS)) {
    if (marks.length <= MAX_COMBINING_MARKS || [...marks].length <= MAX_COMBINING_MARKS) continue;
    throw new SortError(
      "unsortable_column",
      say`A key has a string with more than ${MAX_COMBINING_MARKS} combining marks in a row, which
        is the most that {locale} allows. {hint}Sort without {locale}, or leave that row out.`,
    );
  }
}
