// The options of a sort as TypeScript spells them, and the query and headers that carry them.

import {
  type FileOptionName,
  OPTIONS,
  type OptionName,
  type OptionValues,
} from "../spec/options.js";
import { type Dtype, PART_DTYPE, type Pair, accepting } from "../spec/sort-spec.js";
import { type Format, MEDIA_TYPES } from "../spec/formats.js";

export type { Dtype, Format };

type Camel<Name> = Name extends `${infer First}_${infer Rest}`
  ? `${First}${Capitalize<Camel<Rest>>}`
  : Name;

/** The table's options of these names. A list of one may be given bare. */
type Properties<Names extends OptionName> = {
  [Name in Names as Camel<Name>]?: Required<OptionValues>[Name] extends string[]
    ? string | readonly string[]
    : OptionValues[Name];
};

export interface CallOptions {
  /** Aborting hangs up, which ends the job. The call rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Sent as X-Request-Id, and found again in the report and the server's log. */
  requestId?: string;
}

export interface SortOptions extends CallOptions, Properties<Exclude<OptionName, FileOptionName>> {}

export interface StreamOptions extends SortOptions, Properties<Exclude<FileOptionName, "dtype">> {
  /** The type of a raw column; for several columns, by name. */
  dtype?: Dtype | Readonly<Record<string, Dtype>>;
  /** How the upload is compressed, which is otherwise detected for all but raw columns. */
  encoding?: "gzip" | "zstd";
  /** The result's format, or several that will do. The upload's by default. */
  accept?: Format | readonly Format[];
}

/** These say how to make the call, and are not in the table. */
const OF_THE_CALL = ["signal", "requestId", "encoding", "accept"];

/** With groups, `limit` does not bound the result. */
export function hasGroups({ per = [] }: SortOptions): boolean {
  return [per].flat().length > 0;
}

function valuesOf(name: string, value: string | string[]): unknown[] {
  return OPTIONS[name as OptionName]?.kind === "list" ? [value].flat() : [value];
}

export function nameOfProperty(property: string): string {
  return property.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
}

/** Other libraries take keys as objects, which would be sent as "[object Object]". */
export function checkKeys(options: SortOptions): void {
  for (const name of ["by", "per", "cluster"] as const) {
    const odd = [options[name] as unknown].flat().find((key) => key && typeof key === "object");
    if (!odd) continue;
    const pairs = Object.entries(odd);
    const areDirections = pairs.every(([, way]) => /^(asc|desc|-?1)$/i.test(String(way)));
    const meant = pairs.map(([key, way]) =>
      /^(desc|-1)$/i.test(String(way)) ? `${key}:desc` : key,
    );
    const example = areDirections && meant.length > 0 ? meant : ["city", "price:desc"];
    throw new TypeError(
      `${name} takes strings, not objects. Write ${name}: ${JSON.stringify(example)}.`,
    );
  }
}

/** Unknown options are among them too, so that the parser names a misspelt one. */
export function pairsOf(options: StreamOptions): Pair[] {
  checkKeys(options);
  const pairs: Pair[] = [];
  const given = Object.entries(options) as [string, string | object | undefined][];
  for (const [property, value] of given) {
    if (value === undefined || OF_THE_CALL.includes(property)) continue;
    const name = nameOfProperty(property);
    if (name === "dtype" && typeof value === "object")
      for (const [part, type] of Object.entries(value ?? {}))
        pairs.push([PART_DTYPE + part, String(type)]);
    else for (const each of valuesOf(name, value as string)) pairs.push([name, String(each)]);
  }
  return pairs;
}

export function headersOf({ accept = [], encoding }: StreamOptions): Record<string, string> {
  const named = accepting([accept].flat())?.map(({ format }) => MEDIA_TYPES[format]);
  // With the report in the same answer, no second request has to find the same server again.
  const types = ["multipart/mixed", ...(named ? [...named, "*/*;q=0"] : [])];
  return { accept: types.join(", "), ...(encoding && { "content-encoding": encoding }) };
}
