// Builds the character maps that the kernel's mapStrings reads. layout.ts describes them.

import * as L from "../layout.js";

const ENTRY_BYTES = 8;
const PAGE_MASK = 2 ** L.MAP_PAGE_SHIFT - 1;
/** Enough for Latin, all of the usual Chinese characters, and Hangul. */
const MAX_PAGES = 288;
export const MAX_MAP_BYTES = L.MAP_PAGES + MAX_PAGES * L.MAP_PAGE_BYTES;

/** Characters that find no room, or whose bytes do not, stay as they are. */
export function characterMap(entries: Iterable<[character: number, bytes: number[]]>): Uint8Array {
  const map = new Uint8Array(MAX_MAP_BYTES);
  const places = new Uint16Array(map.buffer, 0, L.MAP_PAGES / 2);
  let pages = 0;
  for (const [character, bytes] of entries) {
    const page = character >> L.MAP_PAGE_SHIFT;
    if (places[page] === 0 && pages < MAX_PAGES) places[page] = ++pages;
    if (!places[page] || bytes.length >= ENTRY_BYTES) continue;
    const start = L.MAP_PAGES + (places[page] - 1) * L.MAP_PAGE_BYTES;
    const entry = start + (character & PAGE_MASK) * ENTRY_BYTES;
    map.set(bytes, entry);
    map[entry + ENTRY_BYTES - 1] = bytes.length + 1;
  }
  return map.slice(0, L.MAP_PAGES + pages * L.MAP_PAGE_BYTES);
}
