// Prints some rows of a result as delimited text or JSON, on a worker.

import { batchBytes, headerSize } from "../../table/batch.js";
import * as L from "../../table/layout.js";
import { allocateFor, bufferOf } from "../../workers/buffers.js";
import type { Moving } from "../../workers/protocol.js";
import type { Range } from "../../workers/scheduling.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import { readSchemaMessage } from "../arrow/messages.js";
import { ByteSource } from "../../io/byte-source.js";
import type { Piece } from "../writer.js";
import { TooLarge, copyOf, withWorkspace } from "../workspace.js";
import { Delimited } from "./delimited.js";
import { Fields, type Style } from "./fields.js";
import { Output } from "./output.js";
import { columnPrinters, objectPrinter } from "./values.js";

export interface RowsJob extends Range, Style {
  piece: Piece;
  /** As an Arrow message. */
  schema: Uint8Array;
  dictionaries: Uint8Array[];
  likelyBytes: number;
  /** Of any one buffer or workspace. */
  mostBytes: number;
  /** The caller will cut the text between rows. */
  needsEnds: boolean;
}

export interface Printed extends Moving {
  text: Uint8Array;
  ends: Uint32Array;
  formula?: Fields["formula"];
}

/** Packed values are given the header of a batch. */
function batchOf(wasm: WasmMemory, piece: Piece): Uint8Array {
  if ("ptr" in piece) return wasm.bytes(piece.ptr, batchBytes(wasm, piece.ptr));
  const header = Buffer.alloc(headerSize(1));
  header.writeUInt32LE(piece.rows, headerSize(0) + L.NODE_LENGTH);
  header.writeUInt32LE(header.length, headerSize(0) + L.NODE_MAIN);
  header.writeUInt32LE(piece.bytes, headerSize(0) + L.NODE_MAIN_BYTES);
  return Buffer.concat([header, wasm.bytes(piece.values, piece.bytes)]);
}

/** In a JSON array, a comma and a line end stand before each row. */
async function print(wasm: WasmMemory, job: RowsJob): Promise<Printed> {
  const { from, to, format, dictionaries } = job;
  const schema = await readSchemaMessage(ByteSource.over(bufferOf(job.schema)));
  const isJson = format === "json" || format === "ndjson";
  const out = new Output(isJson ? job.likelyBytes : 0, (bytes) => {
    if (bytes > job.mostBytes) throw new TooLarge(bytes / job.mostBytes);
    return allocateFor(wasm, bytes);
  });
  const [printing, batch] = [{ out, schema, dictionaries }, batchOf(wasm, job.piece)];
  const printers = columnPrinters(printing, batch, isJson);
  if (!isJson) {
    const fields = new Fields(out, job);
    return withWorkspace(wasm, job.mostBytes, (space) => {
      const own = new Delimited(space, printing, batch, job).print(
        fields,
        printers,
        job.likelyBytes,
      );
      const [text, ends] = [
        copyOf(own.text, wasm),
        own.ends.slice(0, job.needsEnds ? to - from : 0),
      ];
      return { text, ends, formula: fields.formula, moved: [text.buffer] };
    });
  }
  const record = job.isBare ? printers[0] : objectPrinter(out, schema.fields, printers);
  const ends = new Uint32Array(job.needsEnds ? to - from : 0);
  for (let row = from; row < to; row++) {
    if (format === "json") out.ascii(job.isBare ? "," : ",\n");
    record(row);
    if (format === "ndjson") out.ascii("\n");
    if (job.needsEnds) ends[row - from] = out.at;
  }
  return { text: out.bytes.subarray(0, out.at), ends, moved: [out.bytes.buffer] };
}

/** Undefined if there are several rows, and they take more than they may. */
export function printRows(wasm: WasmMemory, job: RowsJob): Promise<Printed | undefined> {
  return print(wasm, job).catch((error: unknown) => {
    if (error instanceof TooLarge && job.to - job.from > 1) return undefined;
    throw error;
  });
}
