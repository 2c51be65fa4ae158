// Fills columns of a batch with one value, or with nulls.

import { sum } from "../workers/numbers.js";
import { type Region, bytesIn } from "../workers/region.js";
import { type Ptr, type WasmMemory, alignUp } from "../workers/wasm-memory.js";
import { batchRows, setBuffer, setCounts } from "./batch.js";
import { type Column, bufferSizes } from "./columns.js";
import * as L from "./layout.js";
import { ROWS, type Shape, noteNulls, shapeAt } from "./shapes.js";

export interface Constant {
  /** Its place among the table's. */
  column: number;
  /** A value of a fixed width, or a string. */
  cell: Uint8Array | null;
}

interface Filling {
  column: Column;
  length: number;
  nulls: number;
  /** The bytes of its validity, its main buffer and its data. */
  sizes: number[];
}

const FIELDS = [L.NODE_VALIDITY, L.NODE_MAIN, L.NODE_DATA];

/** Below a null, a field may allow none and so has zeros. But 0 may be no index. */
function fillingsOf(
  column: Column,
  length: number,
  cell: Constant["cell"],
  isTop = true,
): Filling[] {
  const { layout, children } = column;
  const isNull = !cell && (isTop || layout.kind === "dictionary" || layout.kind === "null");
  const [main, data] = bufferSizes(layout, length);
  const strings = cell && layout.kind === "bytes" ? cell.length * length : data;
  const sizes = [isNull && layout.kind !== "null" ? Math.ceil(length / 8) : 0, main, strings];
  const items =
    length * (layout.kind === "fixedList" ? layout.size : Number(layout.kind === "struct"));
  return [
    { column, length, nulls: isNull ? length : 0, sizes },
    ...children.flatMap((child) => fillingsOf(child, items, null, false)),
  ];
}

export function constantsSize({ columns }: Shape, constants: Constant[], rows: number): number {
  const fillings = constants.flatMap(({ column, cell }) => fillingsOf(columns[column], rows, cell));
  return sum(fillings.flatMap(({ sizes }) => sizes.map((bytes) => alignUp(bytes, 8))));
}

/** `room` has the constantsSize. */
export function writeConstants(
  wasm: WasmMemory,
  { batch, room, constants }: { batch: Ptr; room: Region; constants: Constant[] },
): void {
  const [shape, rows] = [shapeAt(wasm, ROWS), batchRows(wasm, batch)];
  bytesIn(wasm, room).fill(0);
  let used = 0;
  for (const { column: place, cell } of constants) {
    for (const { column, length, nulls, sizes } of fillingsOf(shape.columns[place], rows, cell)) {
      const { node, layout } = column;
      setCounts(wasm, batch, node, length, nulls);
      if (nulls > 0) noteNulls(wasm, shape, node);
      const [, main, data] = sizes.map((bytes, at) => {
        const buffer = bytesIn(wasm, room, used, bytes);
        if (bytes > 0) setBuffer(wasm, batch, node, FIELDS[at], buffer.byteOffset, bytes);
        used += alignUp(bytes, 8);
        return buffer;
      });
      if (!cell?.length) continue;
      (layout.kind === "bytes" ? data : main).fill(cell);
      for (let row = 1; layout.kind === "bytes" && row <= rows; row++)
        wasm.setU32(main.byteOffset + row * layout.offsetWidth, row * cell.length);
    }
  }
}
