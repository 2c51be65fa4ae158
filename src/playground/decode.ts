// A file's bytes as text.

const SNIFFED_BYTES = 2 ** 16;

/** Safari cannot iterate over a stream. */
export async function* chunksOf<Chunk>(stream: ReadableStream<Chunk>): AsyncGenerator<Chunk> {
  const reader = stream.getReader();
  try {
    for (let next; !(next = await reader.read()).done;) yield next.value;
  } finally {
    await reader.cancel();
  }
}

/** Up to `most` bytes, with gzip undone. */
export async function headOf(file: Blob, most: number): Promise<Uint8Array<ArrayBuffer>> {
  const head = new Uint8Array(await file.slice(0, most).arrayBuffer());
  if (head[0] !== 0x1f || head[1] !== 0x8b) return head;
  const parts: BlobPart[] = [];
  let bytes = 0;
  for await (const part of chunksOf(file.stream().pipeThrough(new DecompressionStream("gzip")))) {
    parts.push(part);
    if ((bytes += part.length) >= most) break;
  }
  return new Uint8Array(await new Blob(parts).slice(0, most).arrayBuffer());
}

/** By the byte-order mark, or else `label`, or else as UTF-8 if the start is that. */
export function decoderFor(head: Uint8Array, label?: string): TextDecoder {
  const mark = 256 * head[0] + head[1];
  if (mark === 0xfffe || mark === 0xfeff)
    return new TextDecoder(mark & 1 ? "utf-16be" : "utf-16le");
  if (label) return new TextDecoder(label);
  const start = new TextDecoder().decode(head.subarray(0, SNIFFED_BYTES), { stream: true });
  return new TextDecoder(start.includes("\ufffd") ? "windows-1252" : "utf-8");
}
