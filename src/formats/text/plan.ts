// What a text's head settles: how its records are found, what stays above them, and where its keys are.

import type { Format } from "../../spec/formats.js";
import type { Key } from "../keys.js";
import type { Decimal, TextRequest } from "./options.js";
import type { Text } from "../../spec/wording.js";
import type { Head } from "./sniffing/head.js";

/** Each is a byte string, and empty for none. The delimiter may also be BLANKS. */
export interface Dialect {
  delimiter: string;
  quote: string;
  escape: string;
  /** It then stays before a letter or a digit, lest a guess make `\n` and `n` one key. */
  isEscapeGuessed?: boolean;
}

export type RecordKind = "lines" | "rows" | "jsonLines" | "jsonItems";

export interface Syntax extends Dialect {
  records: RecordKind;
  /** The file's own. */
  lineEnd: string;
  /** The records at each file's end that are not sorted. */
  footerRows?: number;
  /** Blank lines between the records are rows, since there is one column. */
  hasBlankRows?: boolean;
  /** See SCAN_MOST_FIELDS and SCAN_LINE_FIELDS. */
  mostFields?: number;
  lineFields?: number;
}

/** One way to find a key in a record. See "Field" in layout.ts. */
export interface Field {
  position?: number;
  /** A byte string. */
  path?: string;
  isSelf?: boolean;
  family?: number;
}

/** What a file has before its first record. Each part is a byte string. */
export interface Top {
  /** Titles, comments, or the opening of a JSON array. */
  preamble: string;
  header: string;
  /** The header's fields. */
  names?: string[];
  /** The further records that stay under the header. */
  subheader?: string;
  /** The line of the first record, if that is unlike the others. */
  oddLine?: number;
}

export interface Plan {
  syntax: Syntax;
  top: Top;
  keys: Key<Field[]>[];
  /** The most fields of the first rows. */
  width?: number;
  /** What stands between the items of a JSON array. */
  separator?: string;
  likelyDecimal?: Decimal;
  /** The first lines are bare amounts, and a later one may have further fields. */
  mayLead?: boolean;
  /** A first row that could be a header or data, and what it is taken for. */
  firstRow?: { line: number; role: "header" | "data" | "line" };
  /** Says which fields there are, for a key that turns out to be in no JSON record. */
  fieldList?: Text;
}

/** What a plan is made from. */
export interface Planning {
  head: Head;
  request: TextRequest;
  /** The format that the file's name or media type gives. */
  hint?: Format;
}

export const NO_DIALECT: Dialect = { delimiter: "", quote: "", escape: "" };

/** The line ends in a byte string. */
export function linesIn(text: string, hasNuls = false): number {
  return text.match(hasNuls ? /\0/g : /\r?\n|\r/g)?.length ?? 0;
}
