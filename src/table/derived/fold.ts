// Derives strings that compare by their bytes as `:nocase` and `:natural` ask.

import type { Ptr } from "../../workers/wasm-memory.js";
import { stringBytes } from "../batch.js";
import type { Collation } from "../columns.js";
import { MAP_CHARACTERS } from "../layout.js";
import { characterMap } from "./character-map.js";
import type { Deriving, Values } from "./deriving.js";
import { bytesNamed, distinctSlices, mapSlices, sliceStrings } from "./slices.js";
import { sum } from "../../workers/numbers.js";

const ZERO = 0x30;
const WHOLE_STRINGS = 2 ** 32 - 1;
/** Of Turkish. Its capital is the plain I, but it is another letter than i. */
const DOTLESS_I = "ı";
const CHEROKEE = /\p{Script=Cherokee}/u;

let caseFolding: Uint8Array | undefined;

/** Unicode's full case folding, which JavaScript has only through its two conversions. */
function fold(character: string): string {
  if (character === DOTLESS_I) return character;
  const capital = character.toLowerCase().toUpperCase();
  return CHEROKEE.test(character) ? capital : [...capital].map((c) => c.toLowerCase()).join("");
}

function* foldedCharacters(): Generator<[number, number[]]> {
  for (let code = 0x80; code < MAP_CHARACTERS; code++) {
    const character = String.fromCodePoint(code);
    if (!/\p{Changes_When_Casemapped}/u.test(character)) continue;
    const folded = fold(character);
    if (folded !== character) yield [code, [...Buffer.from(folded)]];
  }
}

/** It takes some milliseconds, so a worker builds it. */
export function buildCaseFolding(): Uint8Array {
  return characterMap(foldedCharacters());
}

/** Writes a slice for each string. Views that name their bytes many times over have them folded once. */
export async function foldStrings(
  deriving: Deriving,
  values: Values,
  { nocase, natural }: Collation,
  out: Ptr,
): Promise<void> {
  const { batches, column } = values;
  if (nocase) caseFolding ??= await deriving.tasks.run(buildCaseFolding, undefined);
  const map = nocase ? caseFolding : undefined;
  const mapping = { longest: WHOLE_STRINGS, map, mapsAscii: false, zero: natural ? ZERO : 0 };
  const slices = await sliceStrings(deriving, values, out);
  const held = sum(batches.map((batch) => stringBytes(deriving.tasks.wasm, batch, column)));
  if (bytesNamed(slices) <= held) return mapSlices(deriving, slices, mapping);
  const distinct = await distinctSlices(deriving, slices);
  await mapSlices(deriving, distinct, mapping);
  await distinct.spread(distinct.ptr, 8, out);
}
