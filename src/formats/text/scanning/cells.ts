// Finds the keys' cells in a chunk's records, and gives TypeScript their text.

import type { WasmMemory, Ptr } from "../../../workers/wasm-memory.js";
import { bytesIn } from "../../../workers/region.js";
import { type Chunk, cellsOf, lineOfRecord } from "./scan-buffer.js";
import { unescapeJson, unquote } from "./escapes.js";
import { type Charset, isLegacy, toUtf8 } from "../charsets/charset.js";
import * as L from "../layout.js";

const WINDOW_BYTES = 2 ** 14;

/** A line that is not one JSON value, or a row that is several. */
export interface BadLine {
  fault: number;
  line: number;
}

export function locateCells(wasm: WasmMemory, chunk: Chunk): BadLine | undefined {
  const { kernel } = wasm;
  const { records, lineEnd } = chunk.syntax;
  const { scan } = chunk.scanBuffer;
  if (records === "lines") return void kernel.locateLines(scan, lineEnd === "\r\n");
  const sound = records === "rows" ? kernel.locateFields(scan) : kernel.locateMembers(scan);
  if (sound === chunk.rows) return undefined;
  return { fault: wasm.u32(scan + L.SCAN_FAULT), line: lineOfRecord(wasm, chunk, sound) };
}

/** The first cell that is not UTF-8, or else whether some cell is not ASCII. */
export function judgeCharset(
  wasm: WasmMemory,
  chunk: Chunk,
  keys: number,
): { key: number; row: number } | boolean {
  let found = false;
  for (let key = 0; key < keys && !chunk.isAscii; key++) {
    const verdict = wasm.kernel.judgeUtf8(cellsOf(chunk.scanBuffer, key), chunk.rows);
    if (verdict < 0) return { key, row: -1 - verdict };
    found ||= verdict > 0;
  }
  return found;
}

export function kindOf(wasm: WasmMemory, cell: Ptr): number {
  return wasm.u32(cell + L.CELL_SIZE) >>> L.KIND_SHIFT;
}

export function setKind(wasm: WasmMemory, cell: Ptr, kind: number, length = 0): void {
  wasm.setU32(cell + L.CELL_SIZE, kind * 2 ** L.KIND_SHIFT + length);
}

/** Equal for cells that are the same. No byte string has a character above 255. */
export function identityOf(raw: string, kind: number): string {
  return kind === L.CELL_PLAIN ? raw : String.fromCharCode(256 + kind) + raw;
}

export class CellTexts {
  /** The text from `from` on. One string for many cells costs less than one for each. */
  private window = "";
  private from: Ptr = 0;

  constructor(
    private readonly wasm: WasmMemory,
    private readonly chunk: Chunk,
    private readonly charset: Charset,
  ) {}

  /** A byte string of the cell as it stands. */
  raw(cell: Ptr): string {
    const { wasm, chunk } = this;
    const start = wasm.u32(cell + L.CELL_START);
    const length = wasm.u32(cell + L.CELL_SIZE) & L.LENGTH_MASK;
    if (start < this.from || start + length > this.from + this.window.length) {
      const rest = bytesIn(wasm, chunk.scanBuffer.text, start - chunk.scanBuffer.text.ptr);
      [this.window, this.from] = [
        rest.toString("latin1", 0, Math.max(length, WINDOW_BYTES)),
        start,
      ];
    }
    return this.window.slice(start - this.from, start - this.from + length);
  }

  /**
   * What it stands for, as a byte string that is in UTF-8 if the character set is known. Undefined
   * if that has no such bytes.
   */
  value(raw: string, kind: number): string | undefined {
    const { charset } = this;
    const { syntax } = this.chunk;
    const { records } = syntax;
    const isEscaped = kind === L.CELL_ESCAPED;
    const unquoted = isEscaped && records === "rows" ? unquote(raw, syntax) : raw;
    const text = isLegacy(charset) ? toUtf8(unquoted, charset) : unquoted;
    return text && isEscaped && records !== "rows" ? unescapeJson(text) : text;
  }
}
