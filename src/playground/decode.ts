// A file's bytes as text.

/** Safari cannot iterate over a stream. */
export async function* chunksOf<Chunk>(stream: ReadableStream<Chunk>): AsyncGenerator<Chunk> {
  const reader = stream.getReader();
  try {
    for (let next; !(next = await reader.read()).done;) yield next.value;
  } finally {
    await reader.cancel().catch(() => undefined);
  }
}

/** Up to `most` bytes, with gzip undone. */
export async function headOf(file: Blob, most: number): Promise<Uint8Array<ArrayBuffer>> {
  const head = new Uint8Array(await file.slice(0, most).arrayBuffer());
  if (head[0] !== 0x1f || head[1] !== 0x8b) return head;
  const parts: BlobPart[] = [];
  let bytes = 0;
  try {
    for await (const part of chunksOf(file.stream().pipeThrough(new DecompressionStream("gzip")))) {
      parts.push(part);
      if ((bytes += part.length) >= most) break;
    }
  } catch {
    // Browsers stop at the end of the first member. The server judges the rest.
  }
  return new Uint8Array(await new Blob(parts).slice(0, most).arrayBuffer());
}

/**
 * Has `read` decode some bytes: by the byte-order mark at their `start`, or else as `label` says, or
 * else as UTF-8 if all of them are that.
 */
export async function withDecoder<Result>(
  start: Uint8Array,
  label: string | undefined,
  read: (decoder: TextDecoder) => Result | Promise<Result>,
): Promise<Result> {
  const marks: Record<number, string | undefined> = {
    0xfffe: "utf-16le",
    0xfeff: "utf-16be",
    0xefbb: "utf-8",
  };
  const known = marks[256 * start[0] + start[1]] ?? label;
  if (known) return read(new TextDecoder(known));
  try {
    return await read(new TextDecoder("utf-8", { fatal: true }));
  } catch {
    return read(new TextDecoder("windows-1252"));
  }
}
