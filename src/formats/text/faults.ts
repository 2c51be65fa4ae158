// What is wrong with a text, in words. They name lines and columns, and never a value.

import { SortError, invalidOption, malformed, overLimit } from "../../spec/errors.js";
import { MAX_HEAD_BYTES, MAX_RECORD_BYTES, formatSize } from "../../spec/limits.js";
import { type Text, columnNamed, lineNumber, say } from "../../spec/wording.js";
import type { BadLine } from "./scanning/cells.js";
import * as L from "./layout.js";
import type { Reading } from "./converting/reading.js";

const NOT_CLOSED = "is not closed at a delimiter or a line end";

export function brokenQuote(line: number, how = NOT_CLOSED): SortError {
  return malformed(say`The quoted field that opens on line ${lineNumber(line)} ${how}.
    {hint}Mend its quotes, or if they are ordinary characters in this file, {add} {quote=none}.`);
}

export function openEscape(line: number): SortError {
  return malformed(say`The last record, on line ${lineNumber(line)}, has an escape before its line
    end. {hint}Mend it, or {add} {escape=none}.`);
}

export function overlongTop(): SortError {
  return malformed(
    say`The header and the lines above it are over the limit of ${formatSize(MAX_HEAD_BYTES)}.
      {hint}Shorten them, or check the line ends.`,
  );
}

export function overlongRecord(line: number, limit: number): SortError {
  const hint =
    limit < MAX_RECORD_BYTES
      ? say`Raise {OGIVE_MEMORY}, of which it is an eighth.`
      : "Check its line ends.";
  return overLimit(say`The record on line ${lineNumber(line)} is over the limit of
    ${formatSize(limit)}. {hint}${hint}`);
}

function tooDeep(line: number): SortError {
  return overLimit(say`The JSON on line ${lineNumber(line)} is nested more than ${L.MAX_DEPTH}
    levels deep, the limit. {hint}Flatten it, or sort the file as text with {format=lines}.`);
}

export function lineFault({ fault, line }: BadLine): SortError {
  if (fault === L.FAULT_JOINED_ROWS) {
    return invalidOption(say`A quote on line ${lineNumber(line)} joins several lines, but each is a
      whole row by itself. {hint}{Add} {quote=none} if quotes are ordinary characters in this file,
      or {quote="} if they are not.`);
  }
  if (fault === L.FAULT_DEPTH) return tooDeep(line);
  return malformed(say`Line ${lineNumber(line)} is not one whole JSON value.
    {hint}Mend it, or sort the file as text with {format=lines}.`);
}

export const NO_ARRAY = say`The JSON {body} is not an array, and an array of records is needed.
  {hint}{Send} one, such as [3,1,2], or of GeoJSON its features: jq .features.`;

export function truncatedArray(): SortError {
  return malformed(say`The JSON array is truncated. {hint}{Send} one whole array.`);
}

/** `first` is the first character of the item at `index`. */
export function arrayFault(fault: number, line: number, index: number, first = ""): SortError {
  if (fault === L.FAULT_DEPTH) return tooDeep(line);
  const item = say`The JSON array's item at index ${index} on line ${lineNumber(line)}`;
  const otherwise = say`For a JSON value on each line, use {format=ndjson}.`;
  const details: Partial<Record<number, Text>> = {
    [L.FAULT_NO_ARRAY]: say`${NO_ARRAY} ${otherwise}`,
    [L.FAULT_NO_COMMA]: say`The JSON array's item at index ${index} has no comma after it, on line
      ${lineNumber(line)}. {hint}Add one.`,
    [L.FAULT_EXTRA_COMMA]: say`The JSON array has a comma too many at index ${index}, on line
      ${lineNumber(line)}. {hint}Remove it.`,
    [L.FAULT_TRAILING_COMMA]: say`The JSON array has a trailing comma before line
      ${lineNumber(line)}'s bracket, which JSON does not allow. {hint}Remove it.`,
    [L.FAULT_TRAILING_TEXT]: say`Other text follows the JSON array, on line ${lineNumber(line)}.
      {hint}{Send} one array. ${otherwise}`,
    [L.FAULT_NOT_FINITE]: say`${item} is not a number that JSON can hold.
      {hint}{Send} NaN and infinity as raw, .npy or Arrow.`,
  };
  const what = /[\d.+-]/.test(first)
    ? "a number as JSON writes them, such as 7, -0.5 or 1e9"
    : "valid JSON";
  return malformed(details[fault] ?? say`${item} is not ${what}. {hint}Correct it.`);
}

export function unfitTimeFormat(name: string): SortError {
  return invalidOption(say`Column ${columnNamed(name)} has times, but {time_format} does not fit most
    of them. {hint}Correct {time_format=}, or drop {-time_format}.`);
}

/** Why a key's value cannot be read. */
export type KeyFault = "misfit" | "nested" | "decimal" | "dayfirst" | "charset" | "mixed";

const IF_HEADER = say`If that line is a header, {add} {header=true}. `;

function misfit({ type, isSize, decimal, dayfirst, timeFormat }: Reading): Text {
  if (timeFormat) return say`times in {time_format}`;
  if (type === "month") return "names of months";
  if (isSize) return "sizes";
  const mark = decimal === "." ? "point" : "comma";
  if (type === "number")
    return decimal ? say`numbers with a decimal ${mark} (see {decimal=})` : "numbers";
  if (type !== "date") return type === "clock" ? "times of day" : "booleans";
  if (dayfirst === undefined) return "times";
  return say`times with the ${dayfirst ? "day" : "month"} first (see {dayfirst=})`;
}

export function keyError(fault: KeyFault, line: number, name: string, reading: Reading): SortError {
  const column = say`column ${columnNamed(name)}`;
  switch (fault) {
    case "misfit":
      return malformed(say`The value on line ${lineNumber(line)} does not fit ${column}, which is
        read as ${misfit(reading)}. {hint}${line === 1 ? IF_HEADER : ""}{Add} {misfits=null} to sort such values as nulls, or
        name one as a null with {na=}. To compare the key as text, {add} {:text}. A row of units or totals stays in place with {header_rows=} or
        {footer_rows=}.`);
    case "nested":
      return new SortError(
        "unsortable_column",
        say`On line ${lineNumber(line)}, ${column} is an object or an array, which has no order.
          {hint}Name a field in it, as a.b, or an item of a record that is an array by its position,
          from 1.${reading.type === "text" ? "" : say` To sort it as a null, {add} {misfits=null}.`}`,
      );
    case "decimal":
      return invalidOption(say`From line ${lineNumber(line)} on, the numbers in ${column} read both
        with a decimal point and with a decimal comma, in different orders.
        {hint}{Add} {decimal=.} or {decimal=,} to say which.`);
    case "dayfirst":
      return invalidOption(say`From line ${lineNumber(line)} on, the dates in ${column} do not tell
        which part is the day. {hint}{Add} {dayfirst=true} or {dayfirst=false}. If the year
        comes first, give a pattern such as %y-%m-%d in {time_format=}.`);
    case "charset":
      return malformed(say`On line ${lineNumber(line)}, ${column} has bytes that its character set
        lacks. {hint}Name the right one with {charset=}.`);
    case "mixed":
      return malformed(say`On line ${lineNumber(line)}, ${column} is not UTF-8, although earlier
        keys were. {hint}{Add} {charset=utf-8} to compare such keys by their bytes, or
        {charset=windows-1252}.`);
  }
}
