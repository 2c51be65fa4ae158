// Decides a body's format from the options, its Content-Type and its first bytes.

import { OgiveError, invalidOption, malformed, quote } from "../spec/errors.js";
import type { Format } from "../spec/report.js";
import { CONTINUATION } from "./arrow/signatures.js";
import { FOREIGN_BYTES, refuseByMediaType, refuseBySignature } from "./foreign.js";
import { mediaTypeOf } from "./media-types.js";
import { MissingDtype } from "./raw/format.js";
import type { Part, ReadOptions } from "./reader.js";
import { FORMATS, MEDIA_TYPES, SPECS, formatOf } from "./registry.js";
import { NO_BYTES } from "../io/byte-source.js";
import { firstBytes } from "./text/sniffing/head.js";
import { SNIFFED_BYTES, isOneArray, startsAsText, sniffTextFormat } from "./text/sniffing/sniff.js";

/** Types that clients send when they know no better. */
const GENERIC = ["", MEDIA_TYPES.raw, "application/x-www-form-urlencoded", "text/plain"];
/** These say nothing of what is inside. */
const COMPRESSED = /^application\/(x-)?(gzip|zstd)$/;
const SIGNATURE_BYTES = 8;

/** The format that a Content-Type names. Undefined for a generic one. */
export function declaredFormat(contentType: string | undefined): Format | undefined {
  const type = mediaTypeOf(contentType);
  if (GENERIC.includes(type) || COMPRESSED.test(type)) return undefined;
  const format = formatOf(type);
  if (format) return format;
  refuseByMediaType(type);
  throw new OgiveError(
    "unsupported_format",
    `Content-Type ${quote(type)} is not supported. Use one of ` +
      `${Object.values(MEDIA_TYPES).join(", ")} or multipart/form-data.`,
  );
}

async function byContent(part: Part, options: ReadOptions, head: Buffer): Promise<Format> {
  if (head.length === 0) {
    throw malformed("The upload is empty. Send the data as the body, or as a multipart file.");
  }
  for (const format of startsAsText(head) ? [] : FORMATS) {
    if (await SPECS[format].recognises?.(part.source)) return format;
  }
  const format = await sniffTextFormat(part, options);
  if (format) return format;
  throw new MissingDtype();
}

/** `stated` comes from the `format` option or the Content-Type. Nothing is consumed. */
export async function detectFormat(
  part: Part,
  stated: Format | undefined,
  options: ReadOptions,
): Promise<Format> {
  if (stated === "raw") return stated;
  const isRaw = options.dtype && !stated;
  const mayBeText = !isRaw && (!stated || SPECS[stated].isText);
  const head = await firstBytes(part, mayBeText ? SNIFFED_BYTES : SIGNATURE_BYTES);
  // A header may start as a signature does.
  const isText = Boolean(mayBeText) && startsAsText(head);
  const signature = isText ? NO_BYTES : head;
  const signed = FORMATS.find((format) =>
    SPECS[format].signature?.every((byte, at) => signature[at] === byte),
  );
  if (isRaw) {
    // Parquet's four bytes are too likely to be a number.
    if (!signed || signed === "parquet") return "raw";
    throw invalidOption(
      "The upload is ambiguous: dtype says it is raw, but it starts with the signature of " +
        `${SPECS[signed].name}. Drop dtype, or add format=raw.`,
    );
  }
  // What starts as one of our own formats is not kept waiting for more bytes.
  const isOurs = signed ?? (head.length >= 4 && head.readInt32LE() === CONTINUATION);
  if (!isOurs) refuseBySignature(await firstBytes(part, FOREIGN_BYTES), isText);
  if (stated === "ndjson" && (await isOneArray(part, options))) return "json";
  if (stated) return SPECS[stated].identify?.(signed) ?? stated;
  return signed ?? byContent(part, options, head);
}
