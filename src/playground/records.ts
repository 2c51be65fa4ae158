// Finds the records of a sorted text, piece by piece, with the server's own readers.

import type { Dialect } from "../formats/text/plan.js";
import { membersOf } from "../formats/text/sniffing/json-tokens.js";
import { RowReader } from "../formats/text/sniffing/rows.js";

/** A dialect stands for rows, and "nuls" for lines that end in NUL. */
export type Syntax = "lines" | "nuls" | "items" | Dialect;

/** Gives `take` each whole record, and returns the text that is to precede the next piece. */
function cut(
  text: string,
  isLast: boolean,
  syntax: Syntax,
  take: (record: string) => void,
): string {
  let start = 0;
  if (syntax === "lines" || syntax === "nuls") {
    const lines = text.split(syntax === "nuls" ? "\0" : text.includes("\n") ? "\n" : "\r");
    lines.slice(0, -1).forEach(take);
    return lines.at(-1)!;
  }
  if (syntax === "items") {
    for (const { source, end } of membersOf(text)) {
      take(source);
      start = end + 1;
    }
    return start > 0 ? `[${text.slice(start)}` : text;
  }
  const reader = new RowReader(text, syntax);
  for (let end = reader.endOf(0, isLast); end > start; end = reader.endOf(start, isLast)) {
    take(text.slice(start, end));
    start = end;
  }
  return text.slice(start);
}

/** How many there are, and some of them by their place. */
export async function recordsOf(
  chunks: AsyncIterable<Uint8Array>,
  decoder: TextDecoder,
  syntax: Syntax,
  isKept: (at: number) => boolean,
): Promise<{ count: number; kept: Map<number, string> }> {
  const kept = new Map<number, string>();
  let [count, rest] = [0, ""];
  const take = (record: string): void => {
    // A slice would keep its whole chunk alive.
    if (isKept(count)) kept.set(count, structuredClone(record.replace(/\r{0,2}\n?$/, "")));
    count++;
  };
  for await (const chunk of chunks)
    rest = cut(rest + decoder.decode(chunk, { stream: true }), false, syntax, take);
  cut(rest, true, syntax, take);
  return { count, kept };
}
