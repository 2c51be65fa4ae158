// Cuts a multipart/form-data body (RFC 7578) into its parts. Node's usual parser, busboy, hides a
// part's codings, and silently skips a part whose headers it dislikes, which here is a lost column.

import { OgiveError, malformed, quote } from "../errors.js";
import { codingsIn } from "../formats/compression/codings.js";
import { mediaTypeOf, parametersOf } from "../formats/media-types.js";
import { ByteSource } from "../formats/source.js";
import { KiB } from "../limits.js";

export interface FormPart {
  /** As it was sent. */
  name: string;
  /** With the escapes undone that browsers and curl put in place of quotes and line breaks. */
  unescapedName: string;
  hasFileName: boolean;
  contentType: string;
  /** To be read to its end before the next part is asked for. */
  source: ByteSource;
}

/** The values of a header, which may be repeated, by its name in lower case. */
type PartHeaders = (name: string) => string[];

/** Far more than any client writes above a part. */
const MAX_HEADER_BYTES = 80 * KiB;
const HEADER_END = Buffer.from("\r\n\r\n");
const UNCHANGED_BYTES = ["7bit", "8bit", "binary"];

function unreadable(why: string): OgiveError {
  return malformed(
    `The multipart body cannot be read: ${why}. ` +
      "Let your HTTP client write both the body and its Content-Type.",
  );
}

/** A value of RFC 8187, such as UTF-8''a%22b. */
function decodeExtended(value: string): string {
  const [charset, , text = ""] = value.split("'");
  const bytes = text.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return /^utf-?8$/i.test(charset) ? Buffer.from(bytes, "latin1").toString() : bytes;
}

/** The bytes that are certain to come before `marker`, chunk by chunk. The marker is not consumed. */
function until(body: ByteSource, marker: Buffer): ByteSource {
  return new ByteSource(async () => {
    const head = await body.peek(marker.length);
    if (head.length < marker.length) throw unreadable("it ends before its closing boundary");
    let end = head.indexOf(marker);
    if (end < 0) {
      end = head.length - marker.length + 1;
      while (marker.compare(head, end, head.length, 0, head.length - end) !== 0) end++;
    }
    return body.chunk(end);
  });
}

async function readHeaders(body: ByteSource): Promise<PartHeaders> {
  const block = until(body, HEADER_END);
  const text = (await block.read(MAX_HEADER_BYTES)).toString();
  if (!(await block.atEnd())) throw unreadable("a part's headers do not end");
  await body.skip(HEADER_END.length);
  const [padding, ...lines] = text.split(/\r\n(?![ \t])/);
  const headers = lines.map((line) => /^([^\s:]+):(.*)$/s.exec(line.replaceAll("\r\n", "")));
  if (padding.trim() !== "" || headers.includes(null)) {
    throw unreadable("a boundary is followed by something other than a part's headers");
  }
  return (name) => headers.flatMap((found) => (found?.[1].toLowerCase() === name ? found[2] : []));
}

function checkCodings(name: string, headers: PartHeaders): void {
  const [coding] = ["content-transfer-encoding", "content-encoding", "transfer-encoding"]
    .flatMap((header) => codingsIn(headers(header).join()))
    .filter((found) => !UNCHANGED_BYTES.includes(found));
  if (coding === undefined) return;
  throw new OgiveError(
    "unsupported_encoding",
    `Part ${quote(name)} is encoded as ${quote(coding)}, which is not supported. ` +
      "Send its bytes as they are. Only the whole body may be compressed.",
  );
}

function describe(headers: PartHeaders, source: ByteSource): FormPart {
  const [disposition = ""] = headers("content-disposition");
  if (mediaTypeOf(disposition) !== "form-data") {
    throw unreadable("a part has no Content-Disposition: form-data");
  }
  const parameters = parametersOf(disposition);
  const exact = parameters.get("name*");
  const name = exact === undefined ? (parameters.get("name") ?? "") : decodeExtended(exact);
  checkCodings(name, headers);
  return {
    name,
    unescapedName: exact === undefined ? name.replace(/%(22|0D|0A)/g, decodeURIComponent) : name,
    hasFileName: parameters.has("filename") || parameters.has("filename*"),
    contentType: headers("content-type")[0]?.trim() || "text/plain",
    source,
  };
}

export async function* partsOf(contentType: string, body: ByteSource): AsyncGenerator<FormPart> {
  const boundary = parametersOf(contentType).get("boundary");
  if (!boundary) throw unreadable("its Content-Type names no boundary");
  const delimiter = Buffer.from(`\r\n--${boundary}`, "latin1");
  const next = async (bytes: number): Promise<string> =>
    (await body.peek(bytes)).toString("latin1", 0, bytes);

  // Were a line break required here, a stray byte would turn the first part into a preamble.
  const opening = delimiter.subarray(2);
  await until(body, opening).skip(Infinity);
  await body.skip(opening.length);
  while ((await next(2)) !== "--") {
    yield describe(await readHeaders(body), until(body, delimiter));
    await body.skip(delimiter.length);
  }
  // Anything else on the closing line shows that it is the middle of a part.
  if (!/^--[ \t\r\n]?$/.test(await next(3))) throw unreadable("its boundary occurs inside a part");
  await body.skip(Infinity);
}
