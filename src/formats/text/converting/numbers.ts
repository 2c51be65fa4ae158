// Numbers as people write them. Each is reduced to the bare spelling that kernel/numbers.ts reads.

import { KiB } from "../../../spec/limits.js";
import { MAX_SPELLED_NUMBER } from "../layout.js";
import type { Decimal } from "../options.js";

/** A longer number must be bare already. */
export const MAX_DRESSED_LENGTH = KiB;

const EXPONENT = String.raw`(?:[eE][+-]?\d{1,9})?`;
const UNIT =
  /[A-Z]{0,3}\p{Sc}|[%‰]|(?<!\p{L})(?:USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|[Kk]r|zł|Kč|Ft|Fr|Rs)(?:[.\s]|$(?<=0.*))/u;
const MINUS = /[−–]/g;
const NOT_FINITE = /^([+−-]?)(?:(inf(?:inity)?|∞)|nan)$/i;
/** What stands before the digits, the digits with all between them, and what follows. */
const PARTS = /^(\D*?)((?:(?<!\p{L})[.,])?\d(?:.*\d)?[.,]?)(\D*)$/su;
const LEDGER_ZERO = /^(?:\p{Sc}\s*-|-\s*\p{Sc})$/u;
const ADDRESS = /^(?:(?:25[0-5]|2[0-4]\d|1?\d?\d)(?:\.|$)){4}(?<!\.)$/;

function grammarOf(mark: string, other: string): { bare: RegExp; grouped: RegExp } {
  const fraction = String.raw`(?:[${mark}]\d*)?${EXPONENT}`;
  const thousands = String.raw`[1-9]\d{0,2}([${other} '’\u00a0\u2009\u202f])\d{3}(?:\1\d{3})*`;
  // India groups by hundreds above the first thousand.
  const lakhs = other === "," ? String.raw`|[1-9]\d?(?:,\d\d)+,\d{3}` : "";
  return {
    bare: new RegExp(String.raw`^[+-]?(?:\d+${fraction}|[${mark}]\d+${EXPONENT})$`),
    grouped: new RegExp(`^(?:${thousands}${lakhs})${fraction}$`),
  };
}

const GRAMMARS = { ".": grammarOf(".", ","), ",": grammarOf(",", ".") };

/** The sign that the text around the digits gives them, or undefined if it makes them no number. */
function signOf(before: string, after: string): string | undefined {
  const shape = `${before}0${after}`.replace(UNIT, "").replace(/\s/g, "").replace(MINUS, "-");
  if (shape === "0" || shape === "+0") return "";
  return ["-0", "0-", "(0)"].includes(shape) ? "-" : undefined;
}

/** A trimmed value with a point and nothing but its sign and exponent, or `inf`, `-inf` or `nan`. */
export function bareNumber(text: string, decimal: Decimal): string | undefined {
  const { bare, grouped } = GRAMMARS[decimal];
  if (bare.test(text)) return decimal === "." ? text : text.replace(",", ".");
  const parts = text.length <= MAX_DRESSED_LENGTH && /\d/.test(text) && PARTS.exec(text);
  if (!parts) {
    if (LEDGER_ZERO.test(text)) return "0";
    const [found, sign, infinite] = NOT_FINITE.exec(text) ?? [];
    return found && (infinite ? `${sign && sign !== "+" ? "-" : ""}inf` : "nan");
  }
  const [, before, digits, after] = parts;
  const groups = bare.test(digits) ? [] : grouped.exec(digits);
  if (!groups) return undefined;
  // The dash of 5,- stands for the cents.
  const sign = signOf(before, /[.,]$/.test(digits) ? after.replace(/^[-–]+/, "") : after);
  const joined = groups.length > 0 ? digits.replaceAll(groups[1] ?? ",", "") : digits;
  return sign === undefined ? sign : sign + joined.replace(",", ".");
}

/** An IPv4 address, some of which would pass for billions with a decimal comma. */
export function isAddress(text: string): boolean {
  return ADDRESS.test(text);
}

/** The digits that a bare number has before and after its point, once its exponent is applied. */
export function digitsOf(bare: string): { whole: number; decimals: number } | undefined {
  const [, whole, fraction = "", exponent = 0] =
    /^[+-]?(\d*)(?:\.(\d*))?(?:e(.*))?$/i.exec(bare) ?? [];
  const digits = (whole ?? "") + fraction;
  const first = digits.search(/[1-9]/);
  if (first < 0) return undefined;
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  const point = whole.length + Number(exponent);
  return { whole: point - first, decimals: end - point };
}

/** The one spelling of a JSON number's value: see MAX_SPELLED_NUMBER. */
export function plainSpelling(number: string): string {
  const found = digitsOf(number);
  if (!found) return "0";
  const { whole, decimals } = found;
  if (Math.max(whole, decimals) > MAX_SPELLED_NUMBER) return "";
  const digits = number.replace(/e.*|\D/gi, "").replace(/^0+/, "");
  const padded = "0".repeat(Math.max(0, 1 - whole)) + digits.padEnd(whole, "0");
  const point = Math.max(1, whole);
  const fraction = decimals > 0 ? `.${padded.slice(point, point + decimals)}` : "";
  const plain = (number.startsWith("-") ? "-" : "") + padded.slice(0, point) + fraction;
  return plain.length > MAX_SPELLED_NUMBER ? "" : plain;
}
