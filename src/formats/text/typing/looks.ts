// Tells from a column's first values whether its being strings would surprise.

import { isAddress } from "../converting/numbers.js";
import { isNullWord, numberWays } from "../converting/reading.js";
import { timeOf } from "../converting/times.js";

/** `padded` strings start with a space. */
export type Look = "numbers" | "dates" | "padded" | "text";

const SAMPLED_VALUES = 100;
/** No number or date that is worth a warning has more bytes. */
export const LOOKED_AT_BYTES = 64;
/** Its zeros, its plus sign or its length are the reason to keep it as it is. */
const ID = /^(?:0\d+|\+\d[\d ]{6,}|-?\d{16,})$/;
/** It is unlikely to be what has made its column strings. */
const PLAIN = /^(?:-?\d+(?:[.,]\d+)?|\d{4}-\d\d-\d\d(?:[T ][\d:.+Z-]+)?)$/;

function lookOfValue(text: string): Look {
  if (!/\d/.test(text) || isAddress(text)) return "text";
  if (numberWays(text).values.some(Boolean)) return "numbers";
  return timeOf(text)?.kind === "date" ? "dates" : "text";
}

/** Past the sample, it reads on only until a value shows whether they are ids. */
export function lookOf(values: Iterable<string>): Look {
  const counts = { numbers: 0, dates: 0, padded: 0, text: 0 };
  let [all, hasCause] = [0, false];
  for (const value of values) {
    const text = value.trim();
    if (ID.test(text)) return "text";
    hasCause ||= !PLAIN.test(text) && !isNullWord(text);
    if (all < SAMPLED_VALUES) {
      if (isNullWord(text)) continue;
      all++;
      counts[lookOfValue(text)]++;
      if (value.startsWith(" ")) counts.padded++;
    } else if (hasCause) break;
  }
  return (["numbers", "dates", "padded"] as const).find((look) => 2 * counts[look] > all) ?? "text";
}
