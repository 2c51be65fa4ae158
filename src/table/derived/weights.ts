// Learns a model of a collation: for each character, bytes that compare as it does when accents and
// case are ignored. The model knows of characters that are skipped, and of those that count as two.
// It misses pairs that count as one, such as the Czech "ch", and characters outside its sample.

import type { WasmMemory, Ptr } from "../../workers/wasm-memory.js";
import type { Collation } from "../columns.js";
import { MAP_CHARACTERS } from "../layout.js";
import { characterMap } from "./character-map.js";
import { SliceReader, collatorFor } from "./collator.js";
import type { Mapping } from "./slices.js";

/** The model reads only so much of a string. */
export const WEIGHED_BYTES = 256;
const SAMPLED_STRINGS = 2 ** 13;
/** Each Latin letter below this is tried as a pair of plain ones, as ß is "ss". */
const LATIN_END = 0x250;
const LETTERS = [..."abcdefghijklmnopqrstuvwxyz"];
const BYTE_VALUES = 256;

type Compare = (a: string, b: string) => number;

function codeOf(character: string): number {
  return character.codePointAt(0) ?? 0;
}

function isAscii(character: string): boolean {
  return codeOf(character) < 0x80;
}

/** Those of a sample, and all of ASCII. */
function charactersIn(reader: SliceReader, count: number): string[] {
  const isUsed = new Uint8Array(MAP_CHARACTERS).fill(1, 0, 0x80);
  const sampled = Math.min(count, SAMPLED_STRINGS);
  for (let at = 0; at < sampled; at++) {
    const text = reader.textAt(Math.floor((at * count) / sampled), WEIGHED_BYTES);
    for (let place = 0; place < text.length; place++) isUsed[text.codePointAt(place) ?? 0] = 1;
  }
  const characters = [];
  for (let code = isUsed.indexOf(1); code >= 0; code = isUsed.indexOf(1, code + 1))
    characters.push(String.fromCodePoint(code));
  return characters;
}

interface Alphabet {
  /** In order, the characters that are one letter. */
  letters: string[][];
  /** For each of the others, the letters that it counts as. */
  spellings: Map<string, string[]>;
}

function alphabetOf(characters: string[], compare: Compare): Alphabet {
  const letters: string[][] = [];
  const spellings = new Map<string, string[]>();
  let plain = "";
  for (const character of characters.sort(compare)) {
    const last = letters.at(-1);
    if (!last && compare(character, "") === 0) spellings.set(character, []);
    else if (last && compare(last[0], character) === 0) last.push(character);
    else {
      const second =
        codeOf(character) < LATIN_END && !isAscii(character)
          ? LETTERS.find((letter) => compare(plain + letter, character) === 0)
          : undefined;
      if (second) spellings.set(character, [plain, second]);
      else letters.push([character]);
    }
    if (isAscii(character) && !spellings.has(character)) plain = character;
  }
  return { letters, spellings };
}

/** One byte for each letter if that is enough. Otherwise those beyond ASCII share first bytes. */
function weigh(letters: string[][]): Map<string, number[]> {
  const weights = new Map<string, number[]>();
  const areFew = letters.length < BYTE_VALUES;
  let [first, second] = [0, BYTE_VALUES];
  for (const letter of letters) {
    const isShort = areFew || letter.some(isAscii);
    if (isShort || second === BYTE_VALUES) [first, second] = [Math.min(first + 1, 0xff), 0];
    const weight = isShort ? [first] : [first, second++];
    if (isShort) second = BYTE_VALUES;
    for (const character of letter) weights.set(character, weight);
  }
  return weights;
}

/** `zero` is the weight of "0", if runs of digits are numbers. Otherwise 0. */
export function learnWeights(
  wasm: WasmMemory,
  { slices, count, collation }: { slices: Ptr; count: number; collation: Collation },
): Pick<Mapping, "map" | "zero"> {
  const coarse = new Intl.Collator(collation.locale, { sensitivity: "base", numeric: false });
  const characters = charactersIn(new SliceReader(wasm, slices), count);
  const { letters, spellings } = alphabetOf([...characters], (a, b) => coarse.compare(a, b));
  const weights = weigh(letters);
  const weightOf = (character: string): number[] =>
    (spellings.get(character) ?? [character]).flatMap((letter) => weights.get(letter) ?? []);
  return {
    map: characterMap(characters.map((character) => [codeOf(character), weightOf(character)])),
    zero: collatorFor(collation).resolvedOptions().numeric ? weightOf("0")[0] : 0,
  };
}
