// Finds the keys' cells in a chunk's records, and gives TypeScript their text.

import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { bytesIn } from "../../../workers/region.js";
import { type Chunk, cellsOf, linesBefore, startOfRecord } from "./scan-buffer.js";
import { unescapeJson, unquote } from "./escapes.js";
import { type Charset, toUtf8 } from "../charsets/charset.js";
import * as L from "../layout.js";

const WINDOW_BYTES = 2 ** 14;

/** A line that is not one JSON value, or a row that is several. */
export interface BadLine {
  fault: number;
  line: number;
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

/** The cells of one chunk. */
export class Cells {
  /** The text from `from` on. One string for many cells costs less than one for each. */
  private window = "";
  private from: Ptr = 0;

  constructor(
    readonly wasm: WasmMemory,
    readonly chunk: Chunk,
    public charset: Charset,
  ) {}

  /** What the kernel has left at an offset of the scan. */
  scanField(offset: number): number {
    return this.wasm.u32(this.chunk.scanBuffer.scan + offset);
  }

  /** The line on which a record starts. */
  lineOf(row: number): number {
    const { wasm, chunk } = this;
    return chunk.line + linesBefore(wasm, chunk, startOfRecord(wasm, chunk.scanBuffer, row));
  }

  locate(): BadLine | undefined {
    const { kernel } = this.wasm;
    const { records, lineEnd } = this.chunk.syntax;
    const { scan } = this.chunk.scanBuffer;
    if (records === "lines") return void kernel.locateLines(scan, lineEnd === "\r\n");
    const sound = records === "rows" ? kernel.locateFields(scan) : kernel.locateMembers(scan);
    if (sound === this.chunk.rows) return undefined;
    return { fault: this.scanField(L.SCAN_FAULT), line: this.lineOf(sound) };
  }

  /** The first cell that is not UTF-8, or else whether some cell is not ASCII. */
  judgeCharset(keys: number): { key: number; row: number } | boolean {
    const { wasm, chunk } = this;
    let found = false;
    for (let key = 0; key < keys && !chunk.isAscii; key++) {
      const verdict = wasm.kernel.judgeUtf8(cellsOf(chunk.scanBuffer, key), chunk.rows);
      if (verdict < 0) return { key, row: -1 - verdict };
      found ||= verdict > 0;
    }
    return found;
  }

  /** A byte string of the cell as it stands. */
  raw(cell: Ptr): string {
    const { wasm, chunk } = this;
    const start = wasm.u32(cell + L.CELL_START);
    const length = wasm.u32(cell + L.CELL_SIZE) & L.LENGTH_MASK;
    if (start < this.from || start + length > this.from + this.window.length) {
      const rest = bytesIn(wasm, chunk.scanBuffer.text, start - chunk.scanBuffer.text.ptr);
      this.window = rest.toString("latin1", 0, Math.max(length, WINDOW_BYTES));
      this.from = start;
    }
    return this.window.slice(start - this.from, start - this.from + length);
  }

  /**
   * What it stands for, as a byte string that is in UTF-8 if the character set is known. Undefined
   * if that has no such bytes.
   */
  value(raw: string, kind: number): string | undefined {
    const { syntax } = this.chunk;
    const isEscaped = kind === L.CELL_ESCAPED;
    const isJson = syntax.records !== "rows";
    const text = toUtf8(isEscaped && !isJson ? unquote(raw, syntax) : raw, this.charset);
    return text && isEscaped && isJson ? unescapeJson(text) : text;
  }
}
