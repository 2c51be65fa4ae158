// Cuts a result into files, of which one is open at a time.

import type { Part } from "../io/source.js";
import { SortError, invalidOption } from "../spec/errors.js";
import type { Format } from "../spec/formats.js";
import { columnNamed, say } from "../spec/wording.js";
import { readNode, setBuffer } from "../table/batch.js";
import { NODE_DATA } from "../table/layout.js";
import { bisect } from "../workers/numbers.js";
import type { WasmMemory } from "../workers/wasm-memory.js";
import type { Folder, Piece, Result, ResultKind, Writer } from "./writer.js";

const PARTITIONED: Format[] = ["parquet", "arrow", "feather"];
/** A row group or a batch takes at most about this share of a file. */
const PIECE_SHARE = 1 / 4;
/** How many times larger records and values can be once they are written: recoded, or printed. */
const [RECORD_GROWTH, VALUE_GROWTH] = [2, 8];

/** Throws if the names of a source's folders hold a column that is not among those `kept`. */
export function checkFolderColumns({ hints }: Part, kept: string[], isText: boolean): void {
  const column = [...(hints.partition?.keys() ?? [])].find((name) => !kept.includes(name));
  if (column === undefined) return;
  const text = say`The source's folders hold the values of column ${columnNamed(column)}, which the
    result would lack. {hint}${isText ? say`Convert it with {to=parquet}, or sort` : "Sort"} each such folder by itself.`;
  throw new SortError("not_acceptable", text);
}

export function pieceBytesIn(folder: Pick<Folder, "fileBytes"> | undefined): number {
  return Math.ceil(PIECE_SHARE * (folder?.fileBytes ?? Infinity));
}

export function checkFolder(format: Format, kind: ResultKind, partitionBy: string[]): void {
  if (format === "npy")
    throw invalidOption(say`A .npy array is not cut into files. {hint}Name one file to write.`);
  if (partitionBy.length === 0 || (PARTITIONED.includes(format) && !kind.indices)) return;
  throw invalidOption(say`{partition_by} needs a result in Parquet or Arrow, and this one is
    ${kind.indices ? "indices" : format}. {hint}Drop it.`);
}

/** Slices that fit the `room` that is left when each is asked for, or else have one row. */
function* slicesOf(
  wasm: WasmMemory,
  piece: Piece,
  areRecords: boolean,
  room: () => number,
): Generator<Piece> {
  if ("values" in piece && piece.rows > 0) {
    const width = piece.bytes / piece.rows;
    for (let from = 0, rows; from < piece.rows; from += rows) {
      rows = Math.min(piece.rows - from, Math.ceil(room() / VALUE_GROWTH / width));
      yield { values: piece.values + from * width, bytes: rows * width, rows };
    }
  } else if ("ptr" in piece && areRecords) {
    const { length, main, data } = readNode(wasm, piece.ptr, 0);
    const offsetOf = (row: number): number => wasm.u32(main + 4 * row);
    for (let from = 0, to; from < length; from = to) {
      const [start, most] = [offsetOf(from), room() / RECORD_GROWTH];
      to = bisect(from + 1, length, (row) => offsetOf(row + 1) - start > most);
      setBuffer(wasm, piece.ptr, 0, NODE_DATA, data + start, offsetOf(to) - start);
      yield piece;
    }
  } else yield piece;
}

export async function inFiles(
  wasm: WasmMemory,
  result: Result,
  folder: Folder,
  createWriter: (result: Result) => Promise<Writer>,
): Promise<Writer> {
  let file: { partition: string; bytes: number } | undefined;
  const send: Result["send"] = (chunks) => {
    for (const { length } of chunks) if (file) file.bytes += length;
    return result.send(chunks);
  };
  const writer = await createWriter({ ...result, send });
  if (writer.cutsFiles) return writer;

  const begin = async (partition: string): Promise<void> => {
    if (file) await writer.end?.(false);
    await folder.nextFile(partition);
    file = { partition, bytes: 0 };
    await writer.begin?.(undefined);
  };
  const room = (): number => Math.max(1, folder.fileBytes - (file?.bytes ?? folder.fileBytes));
  const areRecords = result.records !== undefined && !result.indices;
  return {
    async write(piece) {
      if ("ptr" in piece && piece.dictionaryId !== undefined) return writer.write(piece);
      const { partition = "" } = piece;
      for (const slice of slicesOf(wasm, piece, areRecords, room)) {
        if (file?.partition !== partition || file.bytes >= folder.fileBytes) await begin(partition);
        await writer.write(slice);
      }
    },
    async end() {
      if (!file) await begin("");
      await writer.end?.(true);
    },
  };
}
