// Reads one value of a table, wherever and however it is held.

import type { Ptr } from "../workers/wasm-memory.js";
import { readNode } from "./batch.js";
import type { Column } from "./columns.js";
import { gatherColumn } from "./gather-column.js";
import { singleSpans } from "./gather.js";
import { INLINE_VIEW_BYTES } from "./layout.js";
import { readOutputDictionary } from "./output-dictionaries.js";
import { type Shape, shapeAt } from "./shapes.js";
import type { Slot } from "./slot.js";

/**
 * The bytes of a scalar, which lie in the slot. A boolean is one byte. `dictionaries` is the list of
 * output-dictionaries.ts.
 */
export function cellAt(
  slot: Slot,
  shape: Shape,
  column: Column,
  row: { table: Ptr; sortKey: Ptr },
  dictionaries: Ptr = 0,
): Buffer | null {
  const { wasm } = slot;
  const { layout } = column;
  const batch = slot.beginBatch(column.node + 1, 1);
  // An entry's number in eight bytes is a sort key that names it.
  const context = { slot, shape, standsAlone: true, indicesOf: () => ({ map: 0, width: 8 }) };
  gatherColumn(context, column, singleSpans(slot, row.table, row.sortKey, 1));
  const { nulls, main, mainBytes, data, dataBytes } = readNode(wasm, batch, column.node);
  if (nulls > 0) return null;
  switch (layout.kind) {
    case "dictionary": {
      const { table } = readOutputDictionary(wasm, dictionaries, layout.id);
      const values = shapeAt(wasm, layout.id + 1);
      return cellAt(slot, values, values.columns[0], { table, sortKey: main });
    }
    case "bits":
      return Buffer.of(wasm.view.getUint8(main) & 1);
    case "bytes":
      return wasm.bytes(data, dataBytes);
    case "views": {
      const length = wasm.u32(main);
      const isInline = length <= INLINE_VIEW_BYTES;
      return wasm.bytes(isInline ? main + 4 : batch + wasm.u32(data) + wasm.u32(main + 12), length);
    }
    default:
      return wasm.bytes(main, mainBytes);
  }
}
