// Guesses the columns of a text from its head, to offer them as keys. The server reads it by itself.

import type { Format } from "../report.js";
import type { Contents } from "./inspect.js";

const HEAD_BYTES = 2 ** 16;
const DELIMITERS = ["\t", ",", ";", "|"];
const HEAD_ROWS = 100;
const EXTENSIONS: [RegExp, Format][] = [
  [/\.csv(\.gz)?$/i, "csv"],
  [/\.tsv(\.gz)?$/i, "tsv"],
  [/\.(jsonl|ndjson)(\.gz)?$/i, "ndjson"],
];

async function headOf(file: Blob): Promise<Uint8Array> {
  const head = new Uint8Array(await file.slice(0, HEAD_BYTES).arrayBuffer());
  if (head[0] !== 0x1f || head[1] !== 0x8b) return head;
  const reader = file.stream().pipeThrough(new DecompressionStream("gzip")).getReader();
  const { value = head } = await reader.read();
  await reader.cancel();
  return value.subarray(0, HEAD_BYTES);
}

/** The start of a text, or undefined for other bytes. */
export async function startOf(file: Blob): Promise<string | undefined> {
  const head = await headOf(file);
  const mark = 256 * head[0] + head[1];
  const charset = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  let text = new TextDecoder(charset).decode(head, { stream: true });
  if (charset === "utf-8" && text.includes("\ufffd"))
    text = new TextDecoder("windows-1252").decode(head);
  return /[^\P{Cc}\s\x1a\x1b]/u.test(text) ? undefined : text; // eslint-disable-line no-control-regex
}

/** The paths to the values of the objects in JSON that may be cut off. */
function fieldsIn(text: string): string[] {
  const fields = new Set<string>();
  const open: string[] = [];
  let name = "";
  const inside = text.replace(/^\s*\[(?=\s*\{)/, "");
  for (const [token, string, colon, bracket] of inside.matchAll(
    /("(?:[^"\\]|\\.)*(?:"|\\?$))(\s*:\s*(?=([[{])?))?|[{}[\]]/gs,
  )) {
    if (token === "{" || token === "[")
      open.push(token === "[" ? token : open.length > 0 ? `${name}.` : "");
    else if (!string) open.pop();
    else if (colon) name = JSON.parse(string) as string;
    if (colon && !bracket && !open.includes("[")) fields.add(open.join("") + name);
  }
  return [...fields];
}

function rowsIn(text: string, delimiter: string): string[][] {
  const rows: string[][] = [[]];
  const field = new RegExp(`(?:"((?:[^"]|"")*)")?([^${delimiter}\\r\\n]*)([\\r\\n]+|.)?`, "g");
  for (const [, quoted = "", rest, end] of text.matchAll(field)) {
    if (end || quoted || rest || rows[rows.length - 1].length > 0)
      rows[rows.length - 1].push(quoted.replaceAll('""', '"') + rest);
    if (end !== delimiter && (!end || rows.push([]) > HEAD_ROWS)) break;
  }
  return rows.filter((row) => row.length > 0);
}

/** The first row of the width that most rows have, and the share of those. */
function firstUsualRow(rows: string[][]): { row: string[]; share: number } {
  const shares = rows.map(
    ({ length }) => rows.filter((row) => row.length === length).length / rows.length,
  );
  const share = Math.max(0, ...shares);
  return {
    row:
      rows.find((row, at) => shares[at] === share && row.filter(Boolean).length > row.length / 2) ??
      [],
    share,
  };
}

export function inspectText(name: string, text: string): Contents {
  const named = EXTENSIONS.find(([extension]) => extension.test(name))?.[1];
  if (/^\s*\{\s*"/.test(text)) return { format: "ndjson", columns: fieldsIn(text) };
  if (/^\s*\[\s*([{["\]]|null|true|false|[\d\s.eE+-]+[,\]])/.test(text) && named !== "csv") {
    return { format: named ?? "json", columns: fieldsIn(text) };
  }
  const body = text.replace(/^(?:(?:#|sep=).*[\r\n]+)+/, "");
  const [best] = DELIMITERS.map((delimiter) => firstUsualRow(rowsIn(body, delimiter)))
    .filter(({ row, share }) => row.length > 1 && share > (named ? 0 : 0.9))
    .sort((a, b) => b.share - a.share);
  const row = best?.row ?? (named && named !== "ndjson" ? rowsIn(body, ",")[0] : undefined);
  if (!row) return { format: named ?? "lines", columns: [] };
  const isData = row.some(
    (field) => /^\s*-?\d+([.,]\d+)?\s*$/.test(field) && !/^(19|20)\d\d$/.test(field),
  );
  return {
    format: named ?? "csv",
    columns: row.map((field, at) => (isData || !field ? String(at + 1) : field)),
  };
}
