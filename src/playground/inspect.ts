// Learns a file's format and columns from its two ends. The server is the judge of the rest.
// apache-arrow is of no use here: it cannot open a Feather file with compressed dictionaries.

import type { Heading, Kind } from "../preview/excerpt.js";
import type { Format } from "../spec/report.js";
import { parquetColumns } from "./inspect-parquet.js";
import { type Stated, inspectText } from "./inspect-text.js";
import type { Dialect } from "./records.js";

export interface Contents {
  /** Absent for a file that Ogive does not read, which the server then explains. */
  format?: Format;
  /** Absent if they cannot be read, and empty for a lone column. The fields of structs follow, as `a.b`. */
  columns?: { name: string; kind?: Kind }[];
  /** The start of a text, as a file that can be sorted. */
  sample?: string;
  dialect?: Dialect;
}

const HEAD_BYTES = 256;
/** Slots of the flatbuffer tables in Arrow's File.fbs, Message.fbs and Schema.fbs. */
const SLOT = { footerSchema: 1, messageHeader: 2, schemaFields: 1, name: 0, type: 2, children: 5 };
const STRUCT_TYPE = 13;
/** By their numbers in Schema.fbs. All other types are bytes. */
const KINDS: [Kind, number[]][] = [
  ["number", [2, 3, 7]],
  ["text", [5, 20, 24]],
  ["boolean", [6]],
  ["empty", [1]],
  ["time", [8, 9, 10]],
  ["duration", [11, 18]],
  ["nested", [12, 13, 14, 16, 17, 21, 22, 25, 26]],
];
/** Fields can share their children, so a small schema may name any number of them. */
const MAX_FIELDS = 1000;
/** The footer's length and the closing signature. */
const TRAILER_BYTES = 10;

async function viewOf(file: Blob, start?: number, end?: number): Promise<DataView> {
  return new DataView(await file.slice(start, end).arrayBuffer());
}

function columnsIn(view: DataView, schemaSlot: number): Heading[] {
  const follow = (at: number): number => at + view.getUint32(at, true);
  const slotOf = (table: number, slot: number): number | undefined => {
    const vtable = table - view.getInt32(table, true);
    const entry = 4 + 2 * slot;
    const offset = entry < view.getUint16(vtable, true) && view.getUint16(vtable + entry, true);
    return offset ? table + offset : undefined;
  };
  const child = (table: number, slot: number): number | undefined => {
    const at = slotOf(table, slot);
    return at && follow(at);
  };
  const columns: Heading[] = [];
  const lists = [
    { prefix: "", at: child(child(follow(0), schemaSlot) ?? -1, SLOT.schemaFields) ?? -1 },
  ];
  for (const { prefix, at } of lists) {
    if (prefix && columns.length > MAX_FIELDS) break;
    for (let index = 0; index < view.getUint32(at, true); index++) {
      const field = follow(at + 4 + 4 * index);
      const text = child(field, SLOT.name);
      const bytes = text
        ? new Uint8Array(view.buffer, text + 4, view.getUint32(text, true))
        : undefined;
      const name = prefix + new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
      const [type, children] = [slotOf(field, SLOT.type), child(field, SLOT.children)];
      const code = type ? view.getUint8(type) : 0;
      columns.push({ name, kind: KINDS.find(([, codes]) => codes.includes(code))?.[0] ?? "bytes" });
      if (children && code === STRUCT_TYPE) lists.push({ prefix: `${name}.`, at: children });
    }
  }
  return columns;
}

async function featherColumns(file: Blob): Promise<Heading[]> {
  const length = (await viewOf(file, -TRAILER_BYTES)).getInt32(0, true);
  return columnsIn(await viewOf(file, -TRAILER_BYTES - length, -TRAILER_BYTES), SLOT.footerSchema);
}

async function streamColumns(file: Blob, head: DataView): Promise<Heading[]> {
  return columnsIn(await viewOf(file, 8, 8 + head.getInt32(4, true)), SLOT.messageHeader);
}

export async function inspect(file: File, stated: Stated): Promise<Contents> {
  const head = await viewOf(file, 0, HEAD_BYTES);
  const text = new TextDecoder().decode(head);
  if (text.startsWith("ARROW1")) {
    return { format: "feather", columns: await featherColumns(file).catch(() => undefined) };
  }
  if (/^PAR1[^ -~]/.test(text)) {
    return { format: "parquet", columns: await parquetColumns(file).catch(() => undefined) };
  }
  if (head.byteLength >= 8 && head.getInt32(0) === -1) {
    // Raw integers may start with -1 too.
    const columns = await streamColumns(file, head).catch(() => undefined);
    if (columns) return { format: "arrow", columns };
  }
  if (text.startsWith("NUMPY", 1)) return { format: "npy", columns: [] };
  const start = /\.(bin|raw)$/i.test(file.name)
    ? undefined
    : await inspectText(file, file.name, stated);
  if (start) {
    const { dialect, columns, sample } = start;
    return { format: dialect.format, columns: columns.map((name) => ({ name })), sample, dialect };
  }
  // Given a dtype, the server would sort these bytes as numbers.
  const foreign = /\.(arrows?|feather|parquet|csv|tsv|txt|jsonl?|npz|zip|gz|zst|xlsx)$/i.test(
    file.name,
  );
  return foreign ? {} : { format: "raw", columns: [] };
}
