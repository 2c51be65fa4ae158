// Layouts whose values point into their children one by one. Each function writes the parent's
// buffers and returns the spans to gather from the children.

import { NODE_DATA, NODE_MAIN, SPAN_BYTES } from "./layout.js";
import { isValid, readNode, setCounts } from "./batch.js";
import { type Column, MAX_LENGTH, widthOf } from "./columns.js";
import { Overflow, type Slot, type Spans } from "./slot.js";
import { bisect } from "../workers/numbers.js";

/** Shorter lists are copied again, which costs less than remembering them. */
const MIN_SHARED_LIST = 16;

/** Views of the same long list stay views of one list. */
export function gatherListViews(slot: Slot, column: Column, width: number, spans: Spans): Spans {
  const { wasm } = slot;
  const bytes = spans.length * width;
  slot.reserve(2 * bytes + spans.length * SPAN_BYTES + 16);
  let offsets = slot.top;
  slot.commit(column.node, NODE_MAIN, bytes);
  let sizes = slot.top;
  slot.commit(column.node, NODE_DATA, bytes);

  const children: number[] = [];
  const written = new Map<string, number>();
  let total = 0;
  slot.forEachSpan(spans, (batch, start, length) => {
    const node = readNode(wasm, batch, column.node);
    for (let i = start; i < start + length; i++, offsets += width, sizes += width) {
      const size = isValid(wasm, node, i) ? wasm.int(node.data + i * width, width) : 0;
      const first = wasm.int(node.main + i * width, width);
      const list = size < MIN_SHARED_LIST ? undefined : `${batch} ${first} ${size}`;
      const earlier = list === undefined ? undefined : written.get(list);
      wasm.setInt(offsets, width, earlier ?? total);
      wasm.setInt(sizes, width, size);
      if (size === 0 || earlier !== undefined) continue;
      if (list !== undefined) written.set(list, total);
      children.push(batch, first, size);
      total += size;
    }
  });
  return slot.spansFrom(children);
}

/** Call once the type ids are gathered. Returns the spans of each child. */
export function gatherUnionOffsets(
  slot: Slot,
  column: Column,
  typeIds: number[],
  spans: Spans,
): Spans[] {
  const { wasm } = slot;
  let out = slot.reserve(spans.length * (4 + SPAN_BYTES));
  const children = typeIds.map((): number[] => []);
  slot.forEachSpan(spans, (batch, start, length) => {
    const node = readNode(wasm, batch, column.node);
    for (let i = start; i < start + length; i++, out += 4) {
      const child = children[typeIds.indexOf(wasm.int(node.main + i, 1))];
      wasm.setU32(out, child.length / 3);
      child.push(batch, wasm.u32(node.data + 4 * i), 1);
    }
  });
  slot.commit(column.node, NODE_DATA, 4 * spans.length);
  return children.map((child) => slot.spansFrom(child));
}

/** Writes the run ends. Neighbours that come from one run stay one run. */
export function gatherRuns(slot: Slot, column: Column, spans: Spans): Spans {
  const { wasm } = slot;
  const [endsColumn] = column.children;
  const width = widthOf(endsColumn);
  if (spans.length > Math.min(MAX_LENGTH, 2 ** (8 * width - 1) - 1)) throw new Overflow();

  const values: number[] = [];
  let total = 0;
  slot.forEachSpan(spans, (batch, start, length) => {
    const ends = readNode(wasm, batch, endsColumn.node);
    const endOf = (run: number): number => wasm.int(ends.main + run * width, width);
    const first = bisect(0, ends.length, (run) => endOf(run) > start);
    for (let at = start, run = first; at < start + length; run++) {
      const next = Math.min(endOf(run), start + length);
      total += next - at;
      at = next;
      if (values.at(-3) !== batch || values.at(-2) !== run) values.push(batch, run, 1);
      const runs = values.length / 3;
      wasm.setInt(slot.reserve(runs * (width + SPAN_BYTES)) + (runs - 1) * width, width, total);
    }
  });
  setCounts(wasm, slot.batch, endsColumn.node, values.length / 3, 0);
  slot.commit(endsColumn.node, NODE_MAIN, (values.length / 3) * width);
  return slot.spansFrom(values);
}
