// What a caller may say of how a text is spelt.

import type { Format } from "../../spec/report.js";
import type { KeyOptions } from "../keys.js";

/** Runs of spaces and tabs, as a delimiter. */
export const BLANKS = "blanks";
/** A delimiter that is detected, or else BLANKS. */
export const ANY_DELIMITER = "any";
export const NO_QUOTE = "none";

export type Decimal = "." | ",";

export interface TextOptions {
  /** One character, BLANKS or ANY_DELIMITER. */
  delimiter?: string;
  /** One character, or NO_QUOTE. */
  quote?: string;
  /** The same. */
  escape?: string;
  header?: boolean;
  /** The records that stay on top, counted from the header. */
  header_rows?: number;
  footer_rows?: number;
  /** A WHATWG name. */
  charset?: string;
  decimal?: Decimal;
  dayfirst?: boolean;
  /** The first of the hundred years in which those of two digits fall. */
  century_start?: number;
  /** Further spellings of null. */
  na?: string[];
}

/** `text` has only the options that were given. */
export interface TextRequest extends KeyOptions {
  text: TextOptions;
  /** As the option states it. */
  format?: Format;
  /** A warning fails the job. */
  strict: boolean;
}
