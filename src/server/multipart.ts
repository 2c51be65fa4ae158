// Reads a multipart/form-data body. Options may follow the files, so each file is put aside first.

import { OgiveError, invalidOption, malformed, quote } from "../spec/errors.js";
import { declaredFormat } from "../formats/detect.js";
import type { TaskContext } from "../formats/task-context.js";
import { mediaTypeOf } from "../formats/media-types.js";
import type { ByteSource } from "../io/byte-source.js";
import type { Part } from "../formats/reader.js";
import type { JobOptions } from "../engine/options.js";
import { MAX_FIELD_BYTES, MAX_PARTS, formatSize } from "../spec/limits.js";
import type { FormPart } from "./form-reader.js";
import {
  PART_DTYPE,
  type Pair,
  COLUMN_LIKE_OPTIONS,
  completeOptions,
  isOption,
  parseOptions,
  unknownOption,
} from "./options.js";

/** A browser fills a field of this name with the encoding of the form's text (RFC 7578). */
const CHARSET_FIELD = "_charset_";

function tooMuch(detail: string): OgiveError {
  return new OgiveError("limit_exceeded", detail);
}

async function readField(name: string, source: ByteSource): Promise<string> {
  const bytes = await source.read(MAX_FIELD_BYTES);
  if (await source.atEnd()) return bytes.toString();
  throw tooMuch(`The field ${quote(name)} is over the limit of ${formatSize(MAX_FIELD_BYTES)}.`);
}

/** Fields are read as UTF-8, which agrees with a form's other encodings only on ASCII. */
function checkCharset(charset: string, fields: [FormPart, string][]): void {
  const misread = fields.find(([, text]) => /[^\0-\x7f]/.test(text));
  if (!misread || /^(utf-?8)?$/i.test(charset.trim())) return;
  throw invalidOption(
    `The field ${quote(misread[0].name)} is in ${quote(charset)}, as ${CHARSET_FIELD} says. Send the form in UTF-8.`,
  );
}

/** Browsers and curl give a file a type by its extension, and often one that says nothing. */
function usefulType(contentType: string): string {
  try {
    declaredFormat(contentType);
    return contentType;
  } catch {
    return contentType.replace(/^[^;]*/, "");
  }
}

/** Clients do not escape "%", so `a%22b` is `a"b` unless a key or the query spells it that way. */
function nameOf({ name, unescapedName }: FormPart, spellings: string[]): string {
  const column = name.startsWith(PART_DTYPE) ? name.slice(PART_DTYPE.length) : name;
  return spellings.some((text) => text.includes(column)) ? name : unescapedName;
}

export async function readMultipart(
  form: AsyncIterable<FormPart>,
  query: Pair[],
  context: TaskContext,
): Promise<{ parts: Part[]; options: JobOptions }> {
  const fields: [FormPart, string][] = [];
  const files: [FormPart, ByteSource][] = [];
  const optionsWith = (spellings: string[]): JobOptions =>
    parseOptions([
      ...query,
      ...fields.map(([part, text]): Pair => [nameOf(part, spellings), text]),
    ]);
  /** Text with no file name is the data if nothing else is, and otherwise a mistyped option. */
  let stray: string | undefined;
  let hasFile = false;
  let charset = "";
  let count = 0;
  for await (const part of form) {
    count++;
    if (count > MAX_PARTS) {
      throw tooMuch(
        `The body has over ${MAX_PARTS} parts, the limit for files and fields together. Send fewer files at a time.`,
      );
    }
    const { name, hasFileName, source } = part;
    const isPlain = mediaTypeOf(part.contentType) === "text/plain";
    if (!hasFileName && isPlain && name === CHARSET_FIELD) {
      charset = await readField(name, source);
      continue;
    }
    // A column may come with a type in place of a file name.
    if (!hasFileName && isOption(name) && (isPlain || !COLUMN_LIKE_OPTIONS.includes(name))) {
      fields.push([part, await readField(name, source)]);
      continue;
    }
    if (!hasFileName && isPlain) stray ??= name;
    else hasFile = true;
    if (stray !== undefined && hasFile) throw unknownOption(stray);
    // A wrong option is refused before the upload's bulk is read.
    if (files.length === 0) optionsWith([]);
    const stored = await context.stage(source);
    files.push([part, stored.open(0, stored.size)]);
  }

  checkCharset(charset, fields);
  const { by, per } = optionsWith([]);
  const spellings = [...by, ...per, ...query.map(([name]) => name)];
  const parts = files.map(([part, source]) => ({
    name: nameOf(part, spellings),
    contentType: usefulType(part.contentType),
    source,
  }));
  if (parts.length > 0) return { parts, options: completeOptions(optionsWith(spellings)) };
  throw malformed("The multipart body has no file. Add one, as with curl -F data=@table.arrow.");
}
