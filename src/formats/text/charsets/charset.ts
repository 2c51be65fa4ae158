// Character sets. Text is handled as "byte strings", which have one character for each byte, and is
// decoded only where a name or a key needs it.

import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import { invalidOption } from "../../../spec/errors.js";
import { quote, say } from "../../../spec/wording.js";
import { toWtf8, unshield } from "./recode.js";
import type { Head } from "../sniffing/head.js";

/** A WHATWG name, or undefined while the keys have yet to tell UTF-8 from windows-1252. */
export type Charset = string | undefined;

export const UTF8 = "utf-8";
export const WESTERN = "windows-1252";

const MARKS = { [UTF8]: "\xef\xbb\xbf", "utf-16le": "\xff\xfe", "utf-16be": "\xfe\xff" };
const NOT_ASCII = /[^\0-\x7f]/;
const decoders = new Map<string, TextDecoder>();

/** Node's own decoders depart from WHATWG's for other encodings. The library is slow to load. */
function decoderFor(label: string): TextDecoder {
  const isNative = /^(utf-?(8|16(le|be)?)|windows-1252)$/i.test(label);
  const library = isNative
    ? globalThis
    : (createRequire(import.meta.url)("@exodus/bytes/encoding.js") as typeof globalThis);
  return new library.TextDecoder(label, { fatal: true });
}

export function bytesOf(byteString: string): Buffer {
  return Buffer.from(byteString, "latin1");
}

export function utf8Of(text: string): string {
  return NOT_ASCII.test(text) ? toWtf8(text).toString("latin1") : text;
}

export function charsetNamed(label: string): string {
  try {
    return decoderFor(label).encoding;
  } catch {
    throw invalidOption(say`{charset} is ${quote(label)}, which is no encoding that Ogive knows.
      {hint}Use a WHATWG label, such as utf-8, utf-16le, windows-1252 or shift_jis.`);
  }
}

/** The byte-order mark that the bytes start with, and the encoding that it tells. */
export function markOf(head: Buffer): { charset: string; mark: string } | undefined {
  const start = head.toString("latin1", 0, 3);
  const found = Object.entries(MARKS).find(([, mark]) => start.startsWith(mark));
  return found && { charset: found[0], mark: found[1] };
}

/** Without a mark, UTF-16 shows in the zero byte of an ASCII character. */
export function unmarkedUtf16([first, second]: Buffer): Charset {
  if (second === undefined || (first === 0) === (second === 0)) return undefined;
  return first === 0 ? "utf-16be" : "utf-16le";
}

/** Whether the text is scanned as something other than UTF-8. UTF-16 is recoded before that. */
export function isLegacy(charset: Charset): charset is string {
  return charset !== undefined && !charset.startsWith("utf-");
}

/** Undefined if the character set has no such bytes. */
function decodeLegacy(byteString: string, charset: string): string | undefined {
  const decoder = decoders.get(charset) ?? decoderFor(charset);
  decoders.delete(charset);
  try {
    // Unless it streams, Node 20 reads windows-1252 as Latin-1.
    const text = decoder.decode(unshield(bytesOf(byteString), charset), { stream: true });
    const rest = decoder.decode();
    decoders.set(charset, decoder);
    return text + rest;
  } catch {
    return undefined;
  }
}

/** A byte string of UTF-8 with each letter in its other case, where that has as many bytes. */
export function inOtherCase(byteString: string): string {
  if (!/[A-Z\x80-\xff]/.test(byteString)) return byteString.toUpperCase();
  return byteString.replace(/[a-zA-Z]|[\xc2-\xef][\x80-\xbf]+/g, (bytes) => {
    const letter = bytesOf(bytes).toString();
    const lower = letter.toLowerCase();
    const other = utf8Of(letter === lower ? letter.toUpperCase() : lower);
    return other.length === bytes.length ? other : bytes;
  });
}

/** As a byte string of UTF-8. Bytes that claim to be that already stay as they are. */
export function toUtf8(byteString: string, charset: Charset): string | undefined {
  if (!isLegacy(charset) || !NOT_ASCII.test(byteString)) return byteString;
  const text = decodeLegacy(byteString, charset);
  return text && utf8Of(text);
}

/** Never fails, and so is not for keys that are compared as text. */
export function decode(byteString: string, charset: Charset): string {
  if (!NOT_ASCII.test(byteString)) return byteString;
  const bytes = bytesOf(byteString);
  const likely = charset ?? (isUtf8(bytes) ? UTF8 : WESTERN);
  return (isLegacy(likely) ? decodeLegacy(byteString, likely) : undefined) ?? bytes.toString();
}

/** The bytes of one character in a text. Undefined if its character set has no such byte. */
export function encodeCharacter(character: string, head: Head): string | undefined {
  const { charset, text } = head;
  const utf8 = utf8Of(character);
  if (utf8 === character || (!isLegacy(charset) && (charset || text.includes(utf8)))) return utf8;
  for (let byte = 0x80; byte <= 0xff; byte++) {
    const spelling = String.fromCharCode(byte);
    if (decodeLegacy(spelling, charset ?? WESTERN) === character) return spelling;
  }
  return charset ? undefined : utf8;
}
