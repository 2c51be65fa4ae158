// Lines that are their own keys are sorted by their bytes. In windows-1252 that is not the order of
// the characters, since € and its neighbours stand among the low bytes. So each byte above ASCII is
// replaced by its rank while the lines are held.

import type { WasmMemory } from "../../../workers/wasm-memory.js";
import { type Region, bytesIn } from "../../../workers/region.js";
import { WESTERN, decode } from "./charset.js";

let bytesByRank: Uint8Array | undefined;

function inOrder(): Uint8Array {
  const pointOf = (byte: number): number =>
    decode(String.fromCharCode(byte), WESTERN).charCodeAt(0);
  bytesByRank ??= Uint8Array.from({ length: 256 }, (_, byte) => byte).sort(
    (a, b) => pointOf(a) - pointOf(b),
  );
  return bytesByRank;
}

function translate(bytes: Buffer, table: Uint8Array): void {
  for (let at = 0; at < bytes.length; at++) bytes[at] = table[bytes[at]];
}

export function rankBytes(wasm: WasmMemory, region: Region): void {
  const ranks = new Uint8Array(256);
  inOrder().forEach((byte, rank) => (ranks[byte] = rank));
  translate(bytesIn(wasm, region), ranks);
}

export function unrankBytes(wasm: WasmMemory, region: Region): void {
  translate(bytesIn(wasm, region), inOrder());
}
