// Reads a multipart/form-data body. Options may follow the files, so each file is put aside first.

import { parse } from "node:path";
import { invalidOption, malformed, overLimit } from "../spec/errors.js";
import { hintsOf, mediaTypeOf } from "./media-types.js";
import { type ByteSource, wholeOf } from "../io/byte-source.js";
import { jobOptionsOf } from "../engine/options.js";
import { MAX_FIELD_BYTES, MAX_PARTS, formatSize } from "../spec/limits.js";
import { quote, say } from "../spec/wording.js";
import {
  PART_DTYPE,
  type Pair,
  type SortSpec,
  isOption,
  parseSpec,
  unknownOption,
} from "../spec/sort-spec.js";
import type { Part, Stage } from "../io/source.js";
import type { FormPart } from "./part-headers.js";

/** A browser fills a field of this name with the encoding of the form's text (RFC 7578). */
const CHARSET_FIELD = "_charset_";
/** Columns may be called as any other option is, and a part of such a name is an option only if it is text. */
const NEVER_COLUMNS =
  /^(by|format|dtype(\..*)?|endian|order|nulls|nans|output|distinct|model|limit|threads)$/s;

async function readField(name: string, source: ByteSource): Promise<string> {
  const bytes = await source.read(MAX_FIELD_BYTES);
  if (await source.atEnd()) return bytes.toString();
  throw overLimit(`The field ${quote(name)} is over the limit of ${formatSize(MAX_FIELD_BYTES)}.`);
}

/** Fields are read as UTF-8, which agrees with a form's other encodings only on ASCII. */
function checkCharset(charset: string, fields: [FormPart, string][]): void {
  const misread = fields.find(([, text]) => /[^\0-\x7f]/.test(text));
  if (!misread || /^(utf-?8)?$/i.test(charset.trim())) return;
  throw invalidOption(say`The field ${quote(misread[0].name)} is in ${quote(charset)}, as
    ${CHARSET_FIELD} says. {hint}Send the form in UTF-8.`);
}

/** Clients do not escape "%", so `a%22b` is `a"b` unless a key or the query spells it that way. */
function nameOf({ name, unescapedName }: FormPart, spellings: string[]): string {
  const column = name.startsWith(PART_DTYPE) ? name.slice(PART_DTYPE.length) : name;
  return spellings.some((text) => text.includes(column)) ? name : unescapedName;
}

/** A file's own name tells more than a part's name that is repeated, or that is only its stem. */
function pathOf({ name, fileName }: FormPart, files: [FormPart, ByteSource][]): string | undefined {
  const isRepeated = files.some(([other]) => other.name === name && other.fileName !== fileName);
  return fileName && (isRepeated || parse(fileName).name === name) ? fileName : undefined;
}

export async function readMultipart(
  form: AsyncIterable<FormPart>,
  query: Pair[],
  stage: Stage,
): Promise<{ parts: Part[]; spec: SortSpec }> {
  const fields: [FormPart, string][] = [];
  const files: [FormPart, ByteSource][] = [];
  const specWith = (spellings: string[]): SortSpec =>
    parseSpec([...query, ...fields.map(([part, text]): Pair => [nameOf(part, spellings), text])]);
  /** Text with no file name is the data if nothing else is, and otherwise a mistyped option. */
  let stray: string | undefined;
  let hasFile = false;
  let charset = "";
  let count = 0;
  for await (const part of form) {
    count++;
    if (count > MAX_PARTS) {
      throw overLimit(say`The body has over ${MAX_PARTS} parts, the limit for files and fields
        together. {hint}Send fewer files at a time.`);
    }
    const { name, hasFileName, source } = part;
    const isPlain = mediaTypeOf(part.contentType) === "text/plain";
    if (!hasFileName && isPlain && name === CHARSET_FIELD) {
      charset = await readField(name, source);
      continue;
    }
    // A column may come with a type in place of a file name.
    if (!hasFileName && isOption(name) && (isPlain || NEVER_COLUMNS.test(name))) {
      fields.push([part, await readField(name, source)]);
      continue;
    }
    if (!hasFileName && isPlain) stray ??= name;
    else hasFile = true;
    if (stray !== undefined && hasFile) throw unknownOption(stray);
    // A wrong option is refused before the upload's bulk is read.
    if (files.length === 0) jobOptionsOf(specWith([]), false);
    const stored = await stage(source);
    files.push([part, wholeOf(stored)]);
  }

  checkCharset(charset, fields);
  const { by = [], per = [], cluster = [] } = specWith([]);
  const spellings = [...by, ...per, ...cluster, ...query.map(([name]) => name)];
  const parts = files.map(([part, source]) => ({
    name: nameOf(part, spellings),
    path: pathOf(part, files),
    hints: hintsOf(part.contentType),
    source,
  }));
  if (parts.length > 0) return { parts, spec: specWith(spellings) };
  throw malformed(say`The multipart body has no file.
    {hint}Add one, as with curl -F data=@table.arrow.`);
}
