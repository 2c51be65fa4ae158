// Reads a multipart/form-data body. Options may follow the files, so each file is put aside first.

import type { MultipartFile } from "@fastify/multipart";
import type { FastifyRequest } from "fastify";
import { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { OgiveError, malformed, quote } from "../errors.js";
import { declaredFormat } from "../formats/detect.js";
import type { Stage } from "../formats/sink.js";
import { ByteSource } from "../formats/source.js";
import type { Part } from "../formats/upload.js";
import type { SortOptions } from "../jobs/options.js";
import { MAX_FIELD_BYTES, MAX_PARTS, MiB, formatSize } from "../limits.js";
import { type Pair, isOption, parseOptions, unknownOption } from "./options.js";

/** Every part comes as a stream, since the parser would cut a field short without telling. */
const PARSER_OPTIONS = {
  isPartAFile: (): boolean => true,
  limits: { fileSize: Infinity, parts: MAX_PARTS + 1 },
  fileHwm: MiB / 4,
};

function tooMuch(detail: string): OgiveError {
  return new OgiveError("limit_exceeded", detail);
}

function parserFault(error: unknown): OgiveError {
  if (error instanceof OgiveError) return error;
  return malformed(
    `The multipart body cannot be read: ${(error as Error).message}. ` +
      "Let your HTTP client write both the body and its Content-Type.",
  );
}

async function* guarded<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item, void> {
  try {
    yield* items;
  } catch (error) {
    throw parserFault(error);
  }
}

async function readField(name: string, source: ByteSource): Promise<string> {
  const bytes = await source.read(MAX_FIELD_BYTES);
  if (await source.atEnd()) return bytes.toString();
  throw tooMuch(`The field ${quote(name)} is over the limit of ${formatSize(MAX_FIELD_BYTES)}.`);
}

/** Browsers and curl give a file a type by its extension, and often one that says nothing. */
function usefulType({ mimetype }: MultipartFile): string | undefined {
  try {
    return declaredFormat(mimetype) && mimetype;
  } catch {
    return /csv|parquet|tab-separated/.test(mimetype) ? mimetype : undefined;
  }
}

export async function readMultipart(
  request: FastifyRequest,
  body: ByteSource,
  query: Pair[],
  stage: Stage,
): Promise<{ parts: Part[]; options: SortOptions }> {
  const raw = Object.assign(Readable.from(body, { objectMode: false }), {
    headers: request.headers,
  });
  // The plugin parses `raw`, which here is the body as decoded and metered.
  const decoded = Object.create(request, { raw: { value: raw } }) as FastifyRequest;
  const pairs = [...query];
  const parts: Part[] = [];
  /** Text with no file name is the data if nothing else is, and otherwise a mistyped option. */
  let stray: string | undefined;
  let hasFile = false;
  let count = 0;
  try {
    for await (const part of guarded(decoded.parts(PARSER_OPTIONS))) {
      if (part.type !== "file") continue;
      if (++count > MAX_PARTS) throw tooMuch(`The body has over ${MAX_PARTS} parts, the limit.`);
      const { fieldname: name = "", filename } = part as Partial<MultipartFile>;
      const source = ByteSource.of(guarded<Buffer>(part.file));
      if (filename === undefined && isOption(name)) {
        pairs.push([name, await readField(name, source)]);
        continue;
      }
      if (filename === undefined && part.mimetype === "text/plain") stray ??= name;
      else hasFile = true;
      if (stray !== undefined && hasFile) throw unknownOption(stray);
      if (parts.length === 0) parseOptions(pairs);
      const stored = await stage(source);
      parts.push({ name, contentType: usefulType(part), source: stored.open(0, stored.size) });
    }
    await finished(raw.resume());
  } finally {
    raw.destroy();
  }
  const options = parseOptions(pairs);
  if (parts.length > 0) return { parts, options };
  throw malformed("The multipart body has no file. Add one, as with curl -F data=@table.arrow.");
}
