// Learns a file's format and column names from its two ends. The server is the judge of the rest.
// apache-arrow is of no use here: it cannot open a Feather file with compressed dictionaries.

import type { Format } from "../report.js";
import { parquetColumns } from "./inspect-parquet.js";
import { inspectText, startOf } from "./inspect-text.js";

export interface Contents {
  /** Absent for a file that Ogive does not read, which the server then explains. */
  format?: Format;
  /** Of a table. The fields of its structs follow them, as `a.b`. */
  columns: string[];
}

const HEAD_BYTES = 256;
/** Slots of the flatbuffer tables in Arrow's File.fbs, Message.fbs and Schema.fbs. */
const SLOT = { footerSchema: 1, messageHeader: 2, schemaFields: 1, name: 0, type: 2, children: 5 };
const STRUCT_TYPE = 13;
/** Fields can share their children, so a small schema may name any number of them. */
const MAX_FIELDS = 1000;
/** The footer's length and the closing signature. */
const TRAILER_BYTES = 10;

export async function viewOf(file: Blob, start?: number, end?: number): Promise<DataView> {
  return new DataView(await file.slice(start, end).arrayBuffer());
}

function namesIn(view: DataView, schemaSlot: number): string[] {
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
  const names: string[] = [];
  const lists = [
    { prefix: "", at: child(child(follow(0), schemaSlot) ?? -1, SLOT.schemaFields) ?? -1 },
  ];
  for (const { prefix, at } of lists) {
    if (prefix && names.length > MAX_FIELDS) break;
    for (let index = 0; index < view.getUint32(at, true); index++) {
      const field = follow(at + 4 + 4 * index);
      const text = child(field, SLOT.name);
      const bytes = text
        ? new Uint8Array(view.buffer, text + 4, view.getUint32(text, true))
        : undefined;
      const name = prefix + new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
      names.push(name);
      const [type, children] = [slotOf(field, SLOT.type), child(field, SLOT.children)];
      if (type && children && view.getUint8(type) === STRUCT_TYPE)
        lists.push({ prefix: `${name}.`, at: children });
    }
  }
  return names;
}

async function featherColumns(file: Blob): Promise<string[]> {
  const length = (await viewOf(file, -TRAILER_BYTES)).getInt32(0, true);
  return namesIn(await viewOf(file, -TRAILER_BYTES - length, -TRAILER_BYTES), SLOT.footerSchema);
}

async function streamColumns(file: Blob, head: DataView): Promise<string[]> {
  return namesIn(await viewOf(file, 8, 8 + head.getInt32(4, true)), SLOT.messageHeader);
}

export async function inspect(file: File): Promise<Contents> {
  const head = await viewOf(file, 0, HEAD_BYTES);
  const text = new TextDecoder().decode(head);
  if (text.startsWith("ARROW1")) {
    return { format: "feather", columns: await featherColumns(file).catch(() => []) };
  }
  if (/^PAR1[^ -~]/.test(text)) {
    return { format: "parquet", columns: await parquetColumns(file).catch(() => []) };
  }
  if (head.byteLength >= 8 && head.getInt32(0) === -1) {
    // Raw integers may start with -1 too.
    const columns = await streamColumns(file, head).catch(() => undefined);
    if (columns) return { format: "arrow", columns };
  }
  if (text.startsWith("NUMPY", 1)) return { format: "npy", columns: [] };
  const start = /\.(bin|raw)$/i.test(file.name) ? undefined : await startOf(file);
  if (start) return inspectText(file.name, start);
  // Given a dtype, the server would sort these bytes as numbers.
  const foreign = /\.(arrows?|feather|parquet|csv|tsv|txt|jsonl?|npz|zip|gz|zst|xlsx)$/i.test(
    file.name,
  );
  return { format: foreign ? undefined : "raw", columns: [] };
}
