// The scanners take a byte below 128 for an ASCII character. Where a character set breaks that rule,
// its text is recoded on the way in, and back to the very same bytes on the way out:
//
// - UTF-16 becomes UTF-8, in which a surrogate without a partner gets three bytes like any other.
// - In Shift_JIS and its kind, such a byte within a character is shielded: it becomes SHIELD and
//   then itself with the high bit set.

import { bufferOf } from "../../../workers/buffers.js";

const SHIELD = 0xff;
/** After SHIELD, this stands for SHIELD itself. */
const SHIELDED_SHIELD = 0x80;
const ESCAPE = 0x1b;
const MODAL = "iso-2022-jp";
const SHIELDED = ["shift_jis", "gbk", "gb18030", "big5", "euc-kr", MODAL];
/** The last two bytes of the escapes that return ISO-2022-JP to ASCII. */
const TO_ASCII = ["(B", "(J"];

interface Recoding {
  bytes: Uint8Array;
  charset: string;
  /** No more bytes follow. */
  last?: boolean;
}

interface Recoded {
  bytes: Uint8Array;
  /** The input that it stands for. The rest starts a character, and must be given again. */
  used: number;
}

export function isRecoded(charset: string | undefined): charset is string {
  return charset !== undefined && (charset.startsWith("utf-16") || SHIELDED.includes(charset));
}

export function toWtf8(text: string): Buffer {
  const bytes = Buffer.from(text);
  let [from, at] = [0, 0];
  for (const { index } of text.matchAll(/\p{Surrogate}/gu)) {
    at += Buffer.byteLength(text.slice(from, index));
    from = index;
    const unit = text.charCodeAt(index);
    bytes.set([0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)], at);
  }
  return bytes;
}

function fromWtf8(bytes: Buffer): string {
  let [text, from] = ["", 0];
  for (let at = bytes.indexOf(0xed); at >= 0; at = bytes.indexOf(0xed, at + 3)) {
    if (bytes[at + 1] < 0xa0) continue;
    const unit = 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f);
    text += bytes.toString("utf8", from, at) + String.fromCharCode(unit);
    from = at + 3;
  }
  return text + bytes.toString("utf8", from);
}

function fromUtf16(bytes: Buffer, bigEndian: boolean, last: boolean): Recoded {
  const units = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  let text = (bigEndian ? units.swap16() : units).toString("utf16le");
  if (!last && /[\ud800-\udbff]/.test(text.slice(-1))) text = text.slice(0, -1);
  return { bytes: toWtf8(text), used: 2 * text.length };
}

/** The end of the character at `at`. In ISO-2022-JP, that of all up to the return to ASCII. */
function characterEnd(bytes: Buffer, at: number, charset: string): number {
  const byte = bytes[at];
  if (charset !== MODAL) {
    const isKana = charset === "shift_jis" && byte >= 0xa0 && byte < 0xe0;
    return at + (byte > 0x80 && byte < 0xff && !isKana ? 2 : 1);
  }
  if (byte !== ESCAPE) return at + 1;
  for (; at < bytes.length && (bytes[at] === ESCAPE || bytes[at] > 0x20); at++) {
    if (bytes[at] === ESCAPE && TO_ASCII.includes(bytes.toString("latin1", at + 1, at + 3)))
      return at + 3;
  }
  return at < bytes.length ? at : at + 1;
}

function shield(bytes: Buffer, charset: string, last: boolean): Recoded {
  const out = Buffer.allocUnsafeSlow(2 * bytes.length);
  // A byte below these is never part of another character, whatever precedes it.
  const least = charset === MODAL ? ESCAPE : 0x30;
  let [at, size] = [0, 0];
  while (at < bytes.length) {
    const end = characterEnd(bytes, at, charset);
    if (end > bytes.length && !last && at > 0) break;
    const isLong = end > at + 1;
    for (; at < Math.min(end, bytes.length); at++) {
      const byte = bytes[at];
      if (byte === SHIELD || (isLong && byte >= least && byte < 0x7f)) {
        out[size++] = SHIELD;
        out[size++] = byte === SHIELD ? SHIELDED_SHIELD : byte | 0x80;
      } else out[size++] = byte;
    }
  }
  return { bytes: new Uint8Array(out.subarray(0, size)), used: at };
}

export function unshield(bytes: Buffer, charset: string): Buffer {
  if (!SHIELDED.includes(charset)) return bytes;
  const out = Buffer.allocUnsafe(bytes.length);
  let size = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (bytes[at] !== SHIELD) out[size++] = bytes[at];
    else out[size++] = bytes[++at] === SHIELDED_SHIELD ? SHIELD : bytes[at] & 0x7f;
  }
  return out.subarray(0, size);
}

export function recodeIn(_: unknown, { bytes, charset, last = false }: Recoding): Recoded {
  if (SHIELDED.includes(charset)) return shield(bufferOf(bytes), charset, last);
  return fromUtf16(bufferOf(bytes), charset === "utf-16be", last);
}

/** The bytes end with a whole character. */
export function recodeOut(_: unknown, { bytes, charset }: Recoding): Uint8Array {
  if (SHIELDED.includes(charset)) return unshield(bufferOf(bytes), charset);
  const units = Buffer.from(fromWtf8(bufferOf(bytes)), "utf16le");
  return charset === "utf-16be" ? units.swap16() : units;
}

/** The last place up to `most` at which recoded text may be cut. */
export function cutPoint(bytes: Buffer, most: number, charset: string): number {
  if (most >= bytes.length) return bytes.length;
  if (SHIELDED.includes(charset)) return most - Number(bytes[most - 1] === SHIELD);
  while ((bytes[most] & 0xc0) === 0x80) most--;
  return most;
}
