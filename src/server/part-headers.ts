// What the headers of a form's part say about it (RFC 7578).

import { SortError, malformed } from "../spec/errors.js";
import { quote, say } from "../spec/wording.js";
import { codingsIn } from "../io/source.js";
import { mediaTypeOf, parametersOf } from "./media-types.js";
import type { PartHeaders } from "./busboy-hooks.js";
import type { ByteSource } from "../io/byte-source.js";

export interface FormPart {
  /** As it was sent. */
  name: string;
  /** Without the escapes that some clients add, which a name could also hold as they are. */
  unescapedName: string;
  hasFileName: boolean;
  fileName?: string;
  contentType: string;
  /** To be read to its end before the next part is asked for. */
  source: ByteSource;
}

const UNCHANGED_BYTES = ["7bit", "8bit", "binary"];
/** A blank after an odd number of backslashes. */
const ESCAPED_BLANK = /(?<!\\)(\\\\)*\\[ \t]/;
const BARE_BLANK = /(?<!\\)[ \t]/;

export function unreadableForm(why: string): SortError {
  return malformed(say`The multipart body cannot be read: ${why}. Let your HTTP client write both
    the body and its Content-Type.`);
}

function asUtf8(latin1: string): string {
  return Buffer.from(latin1, "latin1").toString();
}

/** A value of RFC 8187, such as UTF-8''a%22b. */
function decodeExtended(value: string): string {
  const [charset, , text = ""] = value.split("'");
  const bytes = text.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return /^utf-?8$/i.test(charset) ? asUtf8(bytes) : bytes;
}

/** Browsers and curl escape quotes and line breaks. aiohttp puts a backslash before every blank. */
function unescapeName(name: string, disposition: string): string {
  const escapesBlanks = ESCAPED_BLANK.test(disposition) && !BARE_BLANK.test(name);
  const spaced = escapesBlanks ? name.replace(/\\([ \t])/g, "$1") : name;
  return spaced.replace(/%(22|0D|0A)/g, decodeURIComponent);
}

function checkCodings(name: string, headers: PartHeaders): void {
  const [coding] = ["content-transfer-encoding", "content-encoding", "transfer-encoding"]
    .flatMap((header) => codingsIn(headers[header]?.join()))
    .filter((found) => !UNCHANGED_BYTES.includes(found));
  if (coding === undefined) return;
  const text = say`Part ${quote(name)} is encoded as ${quote(coding)}, which is not supported.
    {hint}Send its bytes as they are. Only the whole body may be compressed.`;
  throw new SortError("unsupported_encoding", text);
}

/** `headers` is undefined if they are not well formed. */
export function describePart(headers: PartHeaders | undefined): Omit<FormPart, "source"> {
  if (!headers) {
    throw unreadableForm("a boundary is followed by something other than a part's headers");
  }
  const first = (header: string): string => asUtf8(headers[header]?.[0] ?? "").trim();
  const disposition = first("content-disposition");
  if (mediaTypeOf(disposition) !== "form-data") {
    throw unreadableForm("a part has no Content-Disposition: form-data");
  }
  const parameters = parametersOf(disposition);
  const exact = parameters.get("name*");
  const name = exact === undefined ? (parameters.get("name") ?? "") : decodeExtended(exact);
  checkCodings(name, headers);
  return {
    name,
    unescapedName: exact === undefined ? unescapeName(name, disposition) : name,
    hasFileName: parameters.has("filename") || parameters.has("filename*"),
    fileName: parameters.get("filename"),
    contentType: first("content-type") || "text/plain",
  };
}
