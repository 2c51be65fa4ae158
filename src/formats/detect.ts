// Decides a body's format from the options, its Content-Type and its first bytes.

import { OgiveError, malformed, quote } from "../errors.js";
import { MAX_JSON_BYTES } from "../limits.js";
import { CONTINUATION, FILE_MAGIC, schemaFollows } from "./arrow/messages.js";
import { refuseByMediaType, refuseBySignature, textRefusal } from "./foreign.js";
import { type Format, MEDIA_TYPES, formatOf, isArrow, mediaTypeOf } from "./media-types.js";
import { textEncodingOf } from "./packed/json.js";
import { NPY_MAGIC } from "./packed/npy.js";
import { DTYPES } from "./packed/value-types.js";
import type { ByteSource } from "./source.js";

/** Types that clients send when they know no better. */
const GENERIC = ["", MEDIA_TYPES.raw, "application/x-www-form-urlencoded", "text/plain"];
const SNIFFED_BYTES = 256;

/** The format that a Content-Type names. Undefined for a generic one. */
export function declaredFormat(contentType: string | undefined): Format | undefined {
  const type = mediaTypeOf(contentType);
  if (GENERIC.includes(type)) return undefined;
  const format = formatOf(type);
  if (format) return format;
  refuseByMediaType(type);
  throw new OgiveError(
    "unsupported_format",
    `Content-Type ${quote(type)} is not supported. Use one of ` +
      `${Object.values(MEDIA_TYPES).join(", ")} or multipart/form-data.`,
  );
}

function bySignature(head: Buffer): Format | undefined {
  const startsWith = (magic: Buffer): boolean => magic.every((byte, at) => head[at] === byte);
  if (startsWith(FILE_MAGIC)) return "feather";
  return startsWith(NPY_MAGIC) ? "npy" : undefined;
}

/** The first characters that are not white space. */
async function leadingText(source: ByteSource): Promise<string> {
  for (let bytes = SNIFFED_BYTES; ; bytes *= 16) {
    const head = (await source.peek(bytes)).subarray(0, bytes);
    const text = new TextDecoder(textEncodingOf(head)).decode(head, { stream: true }).trimStart();
    if (text !== "" || head.length < bytes || bytes >= MAX_JSON_BYTES) return text;
  }
}

export function missingDtype(name: string): OgiveError {
  const dtypes = [...DTYPES.keys()].join(", ");
  return new OgiveError(
    "invalid_option",
    `${name} is not Arrow, .npy or JSON, and a raw column needs a dtype: one of ${dtypes}.`,
  );
}

async function byContent(source: ByteSource, head: Buffer): Promise<Format> {
  if (head.length === 0) {
    throw malformed("The upload is empty. Send the data as the body, or as a multipart file.");
  }
  const marked = head.length >= 4 && head.readInt32LE() === CONTINUATION;
  // Raw integers may start with -1 too, but hardly go on with a message's length.
  if (marked && (head.length < 8 || (head.readInt32LE(4) > 0 && head[4] % 8 === 0))) return "arrow";
  if (await schemaFollows(source, 0)) return "arrow";
  const text = await leadingText(source);
  // eslint-disable-next-line no-control-regex
  const binary = /[\x00-\x08\x0e-\x1f]/.test(text);
  if (!binary && /^([[{]|$)/.test(text)) return "json";
  const delimited = /[,;\t\n]/.test(text) && /[a-z0-9]/i.test(text);
  throw !binary && delimited ? textRefusal() : missingDtype("The upload");
}

/** `stated` comes from the `format` option or the Content-Type. Nothing is consumed. */
export async function detectFormat(
  source: ByteSource,
  stated: Format | undefined,
  hasDtype: boolean,
): Promise<Format> {
  if (stated === "raw") return stated;
  const head = await source.peek(8);
  const signed = bySignature(head);
  if (hasDtype && !stated) {
    if (!signed) return "raw";
    throw new OgiveError(
      "invalid_option",
      `The upload is ambiguous: dtype says it is raw, but it starts with the signature of ` +
        `${signed === "npy" ? "a .npy" : "an Arrow"} file. Drop dtype, or add format=raw.`,
    );
  }
  refuseBySignature(head);
  if (stated && isArrow(stated)) return signed === "feather" ? "feather" : "arrow";
  return stated ?? signed ?? byContent(source, head);
}
