// Words that tell the orders of strings apart, and those orders as plain comparisons.

import { random } from "../../bench/data/random.js";
import { pick } from "./tables.js";

const SYLLABLES = [
  ..."aAbcChHiIsSzZ_-.'",
  ...["aa", "ae", "ch", "dzs", "ll", "ss", "th", "ß", "İ", "ı", "å", "Å", "a\u030a", "ä", "æ", "é"],
  ...["ñ", "ö", "Ö", "þ", "\u00ad", "я", "Я", "中", "文", "か", "カ", "เ", "ก", "😀"],
  ...["0", "00", "1", "01", "2", "9", "10", "½", "123456789", "9".repeat(19)],
];

export function drawWords(count, seed, syllables = SYLLABLES, most = 6) {
  const next = random(seed);
  const syllable = () => pick(next, syllables);
  const word = () => Array.from({ length: Math.floor(next() * most) }, syllable).join("");
  return Array.from({ length: count }, word);
}

/** Each character as its code point, and each number as [the code of "0", its value]. */
function partsOf(text, natural) {
  const parts = natural ? (text.match(/\d+|./gsu) ?? []) : [...text];
  return parts.flatMap((part) =>
    natural && /^\d/.test(part) ? [0x30, BigInt(part)] : part.codePointAt(0),
  );
}

function compareParts(a, b) {
  const at = a.findIndex((part, place) => part !== b[place]);
  if (at < 0 || at === b.length) return a.length - b.length;
  return a[at] < b[at] ? -1 : 1;
}

/** Case folding, as far as SYLLABLES need it. */
const fold = (text) => text.toLowerCase().replaceAll("ß", "ss");

/** A comparison of two rows of `words`. */
export function comparing(words, { nocase = false, natural = false, locale = undefined }) {
  if (locale) {
    const options = { sensitivity: nocase ? "accent" : undefined, numeric: natural || undefined };
    const { compare } = new Intl.Collator(locale, options);
    return (a, b) => compare(words[a], words[b]);
  }
  const parts = words.map((word) => partsOf(nocase ? fold(word) : word, natural));
  return (a, b) => compareParts(parts[a], parts[b]);
}

export function keyOf(name, { nocase = false, natural = false }) {
  return name + (nocase ? ":nocase" : "") + (natural ? ":natural" : "");
}
