// Where in its file each record of a chunk stands, for a message that comes after the chunk has gone.

import { quote, say } from "../../../spec/wording.js";
import type { WasmMemory } from "../../../workers/wasm-memory.js";
import type { Origin } from "../../reader.js";
import { type Chunk, startOfRecord } from "./scan-buffer.js";

/** For a chunk with blank lines, or with records of several lines. */
function linesOfRecords(wasm: WasmMemory, { scanBuffer, syntax, rows }: Chunk): Uint32Array {
  const countsReturns = syntax.records === "rows" || syntax.lineEnd === "\r";
  const lines = new Uint32Array(rows);
  for (let row = 0, from = scanBuffer.text.ptr, count = 0; row < rows; row++) {
    const start = startOfRecord(wasm, scanBuffer, row);
    count += wasm.kernel.countLines(from, start, countsReturns);
    lines[row] = count;
    from = start;
  }
  return lines;
}

/** The items of a JSON array may all be on one line, so they are counted. `before` are the file's earlier ones. */
export function originOf(wasm: WasmMemory, chunk: Chunk, before: number, label?: string): Origin {
  const { syntax, line, lines, rows } = chunk;
  const isArray = syntax.records === "jsonItems";
  const offsets = isArray || lines === rows ? undefined : linesOfRecords(wasm, chunk);
  return {
    nameOf(row) {
      const name = isArray ? `Item ${before + row + 1}` : `Line ${line + (offsets?.[row] ?? row)}`;
      return label === undefined ? name : say`${name} of ${quote(label)}`;
    },
  };
}
