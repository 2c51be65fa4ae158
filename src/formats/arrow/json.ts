// The JSON that libraries keep in metadata.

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
