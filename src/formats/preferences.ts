// Which of the accepted formats a result would rather have.

import type { Format } from "../spec/formats.js";
import type { Preference } from "../spec/sort-spec.js";

/** Those in which a table is printed, and all that it can be converted to. */
export const PRINTED: Format[] = ["csv", "tsv", "ndjson", "json"];
export const CONVERTED: Format[] = ["parquet", "arrow", "feather", ...PRINTED];

/** By quality, then those that are named, then the upload's own. A name counts only if its format `fits`. */
export function rank(
  accept: Preference[],
  own: Format,
  fits: (format: Format) => boolean = () => true,
): Format[] {
  const named = accept.filter(({ kind, format }) => kind === "named" && fits(format));
  const loose = named.length === 0 ? ["wildcard", "fallback"] : ["wildcard"];
  const others = accept.filter(({ kind }) => loose.includes(kind));
  const ownFirst = (a: Preference, b: Preference): number =>
    Number(b.format === own) - Number(a.format === own);
  return [...named.sort(ownFirst), ...others.sort(ownFirst)]
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality)
    .map(({ format }) => format);
}

/** Text is converted only if none of its `own` formats is accepted. */
export function convertsText(accept: Preference[] | undefined, own: Format[]): boolean {
  const ranked = accept ? rank(accept, own[0]) : own;
  return (
    !ranked.some((format) => own.includes(format)) &&
    ranked.some((format) => CONVERTED.includes(format))
  );
}
