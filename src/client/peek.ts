// What a file's first bytes say of it, where that must be known before it is sent.

import { open } from "node:fs/promises";

const HEAD_BYTES = 4096;
/** Stricter than an opening bracket, with which a log's line or a record may start too. */
const JSON_NUMBERS = /^\s*\[\s*[\d-][\d\s,.eE+-]*(\]\s*)?$/;

/** Only for regular files, since a pipe would lose these bytes. One that cannot be read is left for its reader to report. */
async function headOf(path: string): Promise<string> {
  const file = await open(path).catch(() => undefined);
  if (!file) return "";
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(HEAD_BYTES), 0, HEAD_BYTES, 0);
    return buffer.toString("latin1", 0, bytesRead);
  } finally {
    await file.close();
  }
}

export async function isParquet(path: string): Promise<boolean> {
  return (await headOf(path)).startsWith("PAR1");
}

/** Whether the file, among several, is a column of the table and not some of its rows. */
export async function isColumn(path: string): Promise<boolean> {
  if (/\.npy(\.gz|\.zst)?$/i.test(path)) return true;
  const head = await headOf(path);
  return head.startsWith("\x93NUMPY") || JSON_NUMBERS.test(head);
}

/** The fields of a text's first line, which in a table or a record of JSON include its names. */
export async function firstFields(path: string): Promise<string[]> {
  const head = await headOf(path);
  if (head.includes("\0")) return [];
  return head.split(/[\r\n]/, 1)[0].split(/ *[,;|\t":]+ *|^\xef\xbb\xbf/);
}
