// A request's body: one file's bytes, or several files as multipart/form-data.

import { randomUUID } from "node:crypto";
import type { Call } from "./transport.js";
import {
  type NamedBytes,
  type Source,
  adoptStreams,
  chunksOf,
  filesIn,
  isBytes,
  sizeOf,
} from "./upload.js";

const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

/** In a quoted name, the server would take %22 for a browser's way to write a quote. */
function nameOf(column: string): string {
  if (!column.includes("%")) return `name=${quoted(column)}`;
  return `name*=UTF-8''${encodeURIComponent(column).replaceAll("'", "%27")}`;
}

async function* formOf(columns: NamedBytes, boundary: string): AsyncGenerator<Uint8Array> {
  const destroyStreams = adoptStreams(columns);
  try {
    for (const [name, source, path = "column"] of columns) {
      if (/[\r\n]/.test(name)) throw new TypeError("A column's name cannot hold a line break.");
      const disposition = `Content-Disposition: form-data; ${nameOf(name)}; filename=${quoted(path.replace(/[\r\n]/g, " "))}`;
      yield Buffer.from(`--${boundary}\r\n${disposition}\r\n\r\n`);
      yield* chunksOf(source);
      yield Buffer.from("\r\n");
    }
  } finally {
    destroyStreams();
  }
  yield Buffer.from(`--${boundary}--\r\n`);
}

/** The bytes are borrowed until the server answers. */
export function requestBodyOf(source: Source): Pick<Call, "headers" | "chunks"> {
  if (isBytes(source)) {
    const size = sizeOf(source);
    const chunks = chunksOf(source);
    return { headers: size === undefined ? {} : { "content-length": String(size) }, chunks };
  }
  const columns = filesIn(source);
  const boundary = randomUUID();
  const headers = { "content-type": `multipart/form-data; boundary=${boundary}` };
  return { headers, chunks: formOf(columns, boundary) };
}
