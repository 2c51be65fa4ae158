// A chunk as a worker's own copy in UTF-8, where it can be changed, and can have a cell for every field.

import { isUtf8 } from "node:buffer";
import { malformed } from "../../../spec/errors.js";
import { lineNumber, say } from "../../../spec/wording.js";
import { bisect } from "../../../workers/numbers.js";
import type { Ptr, WasmMemory } from "../../../workers/wasm-memory.js";
import { type Workspace, copyInto } from "../../workspace.js";
import { type Charset, UTF8, WESTERN, isLegacy, toUtf8 } from "../charsets/charset.js";
import * as L from "../layout.js";
import type { Field, Syntax } from "../plan.js";
import { Cells } from "../scanning/cells.js";
import {
  type Chunk,
  type ScanBuffer,
  scanBufferBytes,
  setUpScanBuffer,
} from "../scanning/scan-buffer.js";

/** Characters of two and three bytes. Text in windows-1252 seldom has what looks like one. */
const UTF8_CHARACTER = /[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe2-\xe9][\x80-\xbf]{2}/;

export class OwnCopy {
  readonly scanBuffer: ScanBuffer;
  readonly syntax: Syntax;
  /** What the text is in, as far as it is known by now. */
  readonly charset: Charset;
  private readonly original: Cells;

  /** `known` is the character set so far, which a chunk may contradict only if it was not `isStated`. */
  constructor(
    private readonly space: Workspace,
    wasm: WasmMemory,
    private readonly chunk: Chunk,
    setup: { syntax: Syntax; fields: Field[][]; na: string[] },
    known: Charset,
    isStated: boolean,
  ) {
    const { rows, scanBuffer } = chunk;
    this.original = new Cells(wasm, chunk, known);
    const records = wasm.u32s(scanBuffer.records, 2 * rows);
    const text = wasm.bytes(records[0], records[2 * rows - 1] - records[0]);
    const recordAt = (row: number): Buffer =>
      text.subarray(records[2 * row] - records[0], records[2 * row + 1] - records[0]);
    this.charset = chunk.isAscii ? known : this.charsetOf(text, recordAt, known, isStated);
    const recoded = !chunk.isAscii && isLegacy(this.charset) ? this.recoded(recordAt) : undefined;
    const [delimiter, quote, escape] = (["delimiter", "quote", "escape"] as const).map(
      (name) => (recoded && toUtf8(setup.syntax[name], this.charset)) ?? setup.syntax[name],
    );
    this.syntax = { ...setup.syntax, delimiter, quote, escape };

    const own = { ...setup, syntax: this.syntax, lead: "" };
    const bytes = recoded ? Buffer.from(recoded.join(""), "latin1") : text;
    const size = { textBytes: bytes.length, mostRows: rows };
    const ptr = space.take(scanBufferBytes(own, size));
    this.scanBuffer = setUpScanBuffer(
      space.wasm,
      { ptr, end: ptr + scanBufferBytes(own, size) },
      own,
      size,
    );
    const { scan, text: place } = this.scanBuffer;
    copyInto(space.wasm.bytes(place.ptr, bytes.length), bytes);
    space.wasm.bytes(place.ptr + bytes.length, 2).writeUInt16LE(L.SENTINEL);
    space.wasm.setU32(scan + L.SCAN_ROWS, rows);
    const bounds = space.wasm.u32s(this.scanBuffer.records, 2 * rows);
    for (let [at, shift] = [0, place.ptr - records[0]]; at < 2 * rows; at++)
      bounds[at] = records[at] + shift;
    recoded?.reduce((start, { length }, row) => {
      bounds.set([start, start + length], 2 * row);
      return start + length;
    }, place.ptr);
  }

  lineOf(row: number): number {
    return this.original.lineOf(row);
  }

  /** That of the record in which an address of the copy lies. */
  lineAt(address: Ptr): number {
    const startOf = (row: number): Ptr =>
      this.space.wasm.u32(this.scanBuffer.records + row * L.RECORD_BYTES);
    return this.lineOf(bisect(1, this.chunk.rows, (row) => startOf(row) > address) - 1);
  }

  private charsetOf(
    text: Buffer,
    recordAt: (row: number) => Buffer,
    known: Charset,
    isStated: boolean,
  ): Charset {
    if (isStated && isLegacy(known)) return known;
    const isSound = isUtf8(text);
    if (isSound && known !== WESTERN) return known ?? UTF8;
    const isMixed =
      isSound || (known ?? WESTERN) !== WESTERN || UTF8_CHARACTER.test(text.toString("latin1"));
    if (!isMixed) return WESTERN;
    const isOdd = (bytes: Buffer): boolean =>
      isSound ? bytes.some((byte) => byte > 127) : !isUtf8(bytes);
    let row = 0;
    while (row + 1 < this.chunk.rows && !isOdd(recordAt(row))) row++;
    throw malformed(say`Line ${lineNumber(this.lineOf(row))} is ${isSound ? "" : "not "}UTF-8, unlike
      other text of the {upload}, and a table's strings must be in one encoding.
      {hint}Mend it, or name the encoding with {charset=}.`);
  }

  private recoded(recordAt: (row: number) => Buffer): string[] {
    return Array.from({ length: this.chunk.rows }, (_, row) => {
      const record = toUtf8(recordAt(row).toString("latin1"), this.charset);
      if (record !== undefined) return record;
      throw malformed(say`Line ${lineNumber(this.lineOf(row))} has bytes that its character set lacks.
        {hint}Name the right one with {charset=}.`);
    });
  }
}
