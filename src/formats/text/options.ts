// What a caller may say of how a text is spelt.

import type { DIALECT, OptionValues } from "../../spec/options.js";
import type { Format } from "../../spec/formats.js";
import type { KeyOptions } from "../keys.js";

/** Runs of spaces and tabs, as a delimiter. */
export const BLANKS = "blanks";
/** A delimiter that is detected, or else BLANKS. */
export const ANY_DELIMITER = "any";
export const NO_QUOTE = "none";

/** A delimiter as its option spells it. One that was `given` may be a character beyond ASCII. */
export function spellingOfMark(found: string, given = ANY_DELIMITER): string {
  const mark = given === ANY_DELIMITER ? found : given;
  return mark === "\t" ? "tab" : mark;
}

export type Decimal = "." | ",";

/** A charset has its WHATWG name here, and `tab` is the character. */
export type TextOptions = Pick<OptionValues, keyof typeof DIALECT>;

/** `text` has only the options that were given. */
export interface TextRequest extends KeyOptions {
  text: TextOptions;
  /** As the option states it. */
  format?: Format;
  /** A warning fails the job. */
  strict: boolean;
  /** Only the order is checked, so what is put aside goes to disk. */
  isCheck?: boolean;
  /** As in GNU sort, empty input is no fault, and text with no key is whole lines. */
  isCommand?: boolean;
}
