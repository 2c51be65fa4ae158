// What is wrong with a text, in words. They name lines and columns, and never a value.

import { OgiveError, invalidOption, malformed, quote } from "../../spec/errors.js";
import { MAX_RECORD_BYTES, formatSize } from "../../spec/limits.js";
import type { BadLine } from "./scanning/cells.js";
import * as L from "./layout.js";
import type { Reading } from "./converting/reading.js";

export function brokenQuote(
  line: number,
  how = "is not closed at a delimiter or a line end",
): OgiveError {
  return malformed(
    `The quoted field that opens on line ${line} ${how}. Mend its quotes, or if they are ordinary ` +
      "characters in this file, add quote=none.",
  );
}

export function openEscape(line: number): OgiveError {
  return malformed(
    `The last record, on line ${line}, has an escape before its line end. Mend it, or add escape=none.`,
  );
}

export function overlongRecord(line: number, limit: number): OgiveError {
  const hint =
    limit < MAX_RECORD_BYTES
      ? "Raise OGIVE_MEMORY, of which it is an eighth."
      : "Check its line ends.";
  return new OgiveError(
    "limit_exceeded",
    `The record on line ${line} is over the limit of ${formatSize(limit)}. ${hint}`,
  );
}

function tooDeep(line: number): OgiveError {
  return new OgiveError(
    "limit_exceeded",
    `The JSON on line ${line} is nested more than ${L.MAX_DEPTH} levels deep, the limit.`,
  );
}

export function lineFault({ fault, line }: BadLine): OgiveError {
  if (fault === L.FAULT_JOINED_ROWS) {
    return invalidOption(
      `A quote on line ${line} joins several lines, but each is a whole row by itself. Add ` +
        "quote=none if quotes are ordinary characters in this file, or else state the mark with quote=.",
    );
  }
  if (fault === L.FAULT_DEPTH) return tooDeep(line);
  return malformed(
    `Line ${line} is not one whole JSON value. Mend it, or sort the file as text with format=lines.`,
  );
}

export interface ItemFault {
  fault: number;
  line: number;
  index: number;
  /** The item's first character. */
  first: string;
  isCutOff: boolean;
}

export function arrayFault({ fault, line, index, first, isCutOff }: ItemFault): OgiveError {
  if (fault === L.FAULT_DEPTH) return tooDeep(line);
  const item = `The JSON array's item at index ${index} on line ${line}`;
  const otherwise = "For a JSON value on each line, use format=ndjson.";
  const details: Partial<Record<number, string>> = {
    [L.FAULT_NO_ARRAY]: `The JSON body is not an array. Send one, such as [3,1,2]. ${otherwise}`,
    [L.FAULT_NO_COMMA]: `The JSON array's item at index ${index} has no comma after it, on line ${line}. Add one.`,
    [L.FAULT_EXTRA_COMMA]: `The JSON array has a comma too many at index ${index}, on line ${line}. Remove it.`,
    [L.FAULT_TRAILING_COMMA]: `The JSON array has a trailing comma before line ${line}'s bracket, which JSON does not allow. Remove it.`,
    [L.FAULT_TRAILING_TEXT]: `Other text follows the JSON array, on line ${line}. Send one array. ${otherwise}`,
    [L.FAULT_NOT_FINITE]: `${item} is not a number that JSON can hold. Send NaN and infinity as raw, .npy or Arrow.`,
  };
  if (isCutOff) return malformed("The JSON array is truncated. Send one whole array.");
  const what = /[\d.+-]/.test(first)
    ? "a number as JSON writes them, such as 7, -0.5 or 1e9"
    : "valid JSON";
  return malformed(details[fault] ?? `${item} is not ${what}. Correct it.`);
}

/** Why a key's value cannot be read. */
export type KeyFault = "misfit" | "nested" | "decimal" | "dayfirst" | "charset" | "mixed";

function misfit({ type, isSize, decimal, dayfirst }: Reading): string {
  if (isSize) return "sizes";
  if (type === "number") {
    return decimal
      ? `numbers with a decimal ${decimal === "." ? "point" : "comma"} (see decimal=)`
      : "numbers";
  }
  if (type !== "date") return type === "clock" ? "times of day" : "booleans";
  return dayfirst === undefined
    ? "times"
    : `times with the ${dayfirst ? "day" : "month"} first (see dayfirst=)`;
}

export function keyError(
  keyFault: KeyFault,
  line: number,
  name: string,
  reading: Reading,
): OgiveError {
  const column = `column ${quote(name)}`;
  switch (keyFault) {
    case "misfit":
      return malformed(
        `The value on line ${line} does not fit ${column}, which is read as ${misfit(reading)}. Add ` +
          ":text to the key to compare it as text, or name the value as a null with na=. A row of " +
          "units or totals stays in place with header_rows= or footer_rows=.",
      );
    case "nested":
      return new OgiveError(
        "unsortable_column",
        `On line ${line}, ${column} is an object or an array, which has no order. Name a field in ` +
          "it, as a.b, or an item of a record that is an array by its position, from 1.",
      );
    case "decimal":
      return invalidOption(
        `From line ${line} on, the numbers in ${column} read both with a decimal point and with a ` +
          "decimal comma, in different orders. Add decimal=. or decimal=, to say which.",
      );
    case "dayfirst":
      return invalidOption(
        `From line ${line} on, the dates in ${column} do not tell which part is the day. Add ` +
          "dayfirst=true or dayfirst=false, or :text to the key if the year comes first.",
      );
    case "charset":
      return malformed(
        `On line ${line}, ${column} has bytes that its character set lacks. Name the right one with charset=.`,
      );
    case "mixed":
      return malformed(
        `On line ${line}, ${column} is not UTF-8, although earlier keys were. Add charset=utf-8 to ` +
          "compare such keys by their bytes, or charset=windows-1252.",
      );
  }
}
