// Whether the first row is a header, where the keys are positions and the caller has not said.

import { type Key, statedType } from "../../keys.js";
import { isAmountOf } from "../converting/reading.js";
import { timeReaderOf } from "../converting/time-format.js";
import type { Planning } from "../plan.js";
import { type StatedValues, kindOfField, natureOf, startsWithHeader } from "./header.js";
import type { Row } from "./rows.js";

/** The words that stand among the numbers of chromosomes, and those that name axes too. */
const CHROMOSOME = /^(?:[XYZWM]|MT|XY|Un)$/;
const AXES = /^X Y(?: Z)?$/;
const SMALL_NUMBER = /^\d\d?$/;
const YEAR = /^(?:19|20)\d\d$/;

export function statedValues(keys: Key<number>[], { request }: Planning): StatedValues {
  const pattern = request.text.time_format;
  const readTime = pattern === undefined ? undefined : timeReaderOf(pattern);
  return (position, text) =>
    keys.some((key) => {
      if (key.place !== position) return false;
      const type = statedType(key, request) ?? "time";
      return type === "time"
        ? Boolean(readTime?.(text))
        : type !== "text" && isAmountOf(type, text);
    });
}

/** Whether a field could name its column although it is a value, as a year may. */
function mayBeName([first, second]: Row[], column: number, { head }: Planning): boolean {
  const isTime = ({ fields }: Row): boolean => kindOfField(fields[column], head.charset) === "time";
  return YEAR.test(first.fields[column]) || (isTime(first) && !isTime(second));
}

/** For `:lenient` keys, whose first word may be one more of their values. Only keys can make a row a header. */
export function lenientHeader(
  rows: Row[],
  keys: Key<number>[],
  job: Planning,
): { hasHeader: boolean; isSure: boolean } {
  const [{ head, request }, [first, ...rest]] = [job, rows];
  const isStated = statedValues(keys, job);
  const verdictOf = (columns: number[]): boolean | undefined =>
    startsWithHeader(rows, columns, head.charset, isStated);
  const places = keys.map(({ place }) => place);
  const typed = keys.filter((key) => (statedType(key, request) ?? "text") !== "text");
  const hasValue = (column: number): boolean => verdictOf([column]) === false;
  if (places.some(hasValue)) return { hasHeader: false, isSure: true };
  if (verdictOf(typed.map(({ place }) => place))) return { hasHeader: true, isSure: true };

  const columns = [...first.fields.keys()];
  const hasWords = (column: number): boolean =>
    rest.some(({ fields }) => {
      const field = fields[column];
      return natureOf(field, head.charset) === "text" && !isStated(column, field.trim());
    });
  const named = columns.filter((column) => verdictOf([column]));
  const words = named.map((column) => first.fields[column]);
  const areChromosomes =
    words.every((word) => CHROMOSOME.test(word)) &&
    !AXES.test(words.join(" ")) &&
    named.every((at) =>
      rest.every(({ fields }) => [SMALL_NUMBER, CHROMOSOME].some((kind) => kind.test(fields[at]))),
    );
  const valued = columns.filter(hasValue);
  if (areChromosomes || valued.some((column) => !mayBeName(rows, column, job)))
    return { hasHeader: false, isSure: true };
  const heads = named.filter((column) => !hasWords(column));
  const hasHeader = heads.some((column) => places.includes(column));
  return { hasHeader, isSure: hasHeader ? named.length > 1 : heads.length === 0 };
}
