// The metadata of schemas and fields, and the JSON that libraries keep in it.

/** Keys and values stay bytes: writers put more than text there. */
export type Metadata = [Uint8Array, Uint8Array][];

export function textOf(metadata: Metadata, key: string): string | undefined {
  const value = metadata.find(([name]) => Buffer.from(key).equals(name))?.[1];
  return value && Buffer.from(value).toString();
}

/** Gives an entry that is there another value, or with none removes it. Unchanged, it is the same list. */
export function withText(metadata: Metadata, key: string, text: string | undefined): Metadata {
  const old = textOf(metadata, key);
  if (old === undefined || old === text) return metadata;
  return metadata.flatMap((entry): Metadata => {
    if (!Buffer.from(key).equals(entry[0])) return [entry];
    return text === undefined ? [] : [[entry[0], Buffer.from(text)]];
  });
}

export type Json = Partial<Record<string, unknown>>;

/** A string, or a number that Python writes and JSON lacks. */
const STRING_OR_NOT_FINITE = /("[^"\\]*(?:\\.[^"\\]*)*"?)|NaN|-?Infinity/g;

export function objectOf(value: unknown): Json {
  return typeof value === "object" && value !== null ? value : {};
}

/** Empty if the text is no object. Numbers that are not finite become null. */
export function parseObject(text?: string): Json {
  if (text === undefined) return {};
  try {
    const strict = text.replace(STRING_OR_NOT_FINITE, (_, string?: string) => string ?? "null");
    return objectOf(JSON.parse(strict));
  } catch {
    return {};
  }
}
