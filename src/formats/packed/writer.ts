// What the formats that hold one packed column have in common when they write it.

import { isValid, readNode } from "../../table/batch.js";
import type { WasmMemory } from "../../workers/wasm-memory.js";
import type { ResultContents, Piece, Result, ResultKind, Writer } from "../writer.js";
import { NOT_A_TIME } from "./adopt.js";
import { DTYPES, type ValueType, swapBytes } from "./value-types.js";
import type { Format } from "../../spec/formats.js";
import { type Text, formatNamed, say } from "../../spec/wording.js";

/** `numbersOnly` rules out booleans, times and float16. */
export function refusalOfColumn(
  format: Format,
  { type }: ResultKind,
  { nulls }: ResultContents,
  numbersOnly: boolean,
): Text | undefined {
  const name = (): Text => formatNamed(format, `--to ${format}`);
  if (!type || (numbersOnly && !DTYPES.has(type.name))) {
    return say`${name()} holds only a single column of numbers`;
  }
  return nulls && !type.temporal ? say`${name()} cannot hold nulls` : undefined;
}

/** Call only for a result to which the format had no refusal. */
export function typeOf({ type }: ResultKind): ValueType {
  if (!type) throw new Error("The result is not a single column");
  return type;
}

/** The values of a piece as NumPy holds them, in the arena unless they are booleans. */
export function packedBytesOf(wasm: WasmMemory, piece: Piece, type: ValueType): Buffer {
  if ("values" in piece) return wasm.bytes(piece.values, piece.bytes);
  const node = readNode(wasm, piece.ptr, 0);
  const values = wasm.bytes(node.main, node.mainBytes);
  if (type.kind === "bool") {
    const bytes = Buffer.alloc(node.length);
    for (let row = 0; row < node.length; row++) bytes[row] = (values[row >> 3] >> (row & 7)) & 1;
    return bytes;
  }
  for (let row = 0; node.nulls > 0 && row < node.length; row++) {
    if (!isValid(wasm, node, row)) values.writeBigInt64LE(NOT_A_TIME, 8 * row);
  }
  return values;
}

/** Writes the values end to end, after a header if there is one. */
export function binaryWriter(
  wasm: WasmMemory,
  result: Result,
  bigEndian: boolean,
  header?: (rows: number) => Buffer,
): Writer {
  const type = typeOf(result);
  return {
    size: (rows) => (header?.(rows).length ?? 0) + rows * type.width,
    begin: header && ((rows = 0) => result.send([header(rows)])),
    write(piece) {
      const values = packedBytesOf(wasm, piece, type);
      if (bigEndian) swapBytes(values, type.width);
      return result.send([values]);
    },
  };
}
