// Looks through a column's values for those that the library would store or describe wrongly.

import { type Column, flatten, widthOf } from "../../table/columns.js";
import { firstBuffers } from "../../table/outline.js";
import { type ColumnBatch, type Stream, isNull } from "./stream.js";

/** By a float's width: the highest bits of infinity. */
const INFINITY: Record<number, number> = { 2: 0x7c00, 4: 0x7f80, 8: 0x7ff0 };

/** Whether the value of `width` bytes that ends at `end` is one of those sought. */
type Test = (values: Buffer, end: number, width: number) => boolean;

export function isNotANumber(values: Buffer, end: number, width: number): boolean {
  const high = 256 * (values[end - 1] & 127) + values[end - 2];
  if (high < INFINITY[width]) return false;
  return high > INFINITY[width] || values.subarray(end - width, end - 2).some(Boolean);
}

export function isWiderThan(bytes: number): Test {
  return (values, end, width) => {
    const sign = values[end - width + bytes - 1] > 127 ? 255 : 0;
    for (let at = end - width + bytes; at < end; at++) if (values[at] !== sign) return true;
    return false;
  };
}

/** The leaves of one column. */
export class Leaves {
  private readonly nodes: Column[];
  private readonly places: number[];

  constructor(
    private readonly stream: Stream,
    column: Column,
    private readonly batches: ColumnBatch[],
  ) {
    this.nodes = flatten([column]);
    this.places = this.nodes.flatMap(({ children }, at) => (children.length === 0 ? at : []));
  }

  /** The row groups in which a leaf has such a value. Of a nested leaf or a dictionary, all or none. */
  groupsWith(leaf: number, test: Test, groupRows: number): (group: number) => boolean {
    const place = this.places[leaf];
    const { layout } = this.nodes[place];
    const known = layout.kind === "dictionary" && this.stream.schema.dictionaries[layout.id];
    const [batches, nodes, node] = known
      ? [[this.stream.dictionaries.get(known.id) as ColumnBatch], [known.values], 0]
      : [this.batches, this.nodes, place];
    const size = known || place > 0 ? Infinity : groupRows;
    const width = widthOf(nodes[node]);
    const found = new Set<number>();
    let before = 0;
    for (const { outline, body } of batches) {
      const at = 2 * firstBuffers(nodes, outline.viewBuffers)[node];
      const [validity, values] = [at, at + 2].map((index) =>
        body.subarray(outline.buffers[index], outline.buffers[index] + outline.buffers[index + 1]),
      );
      const length = outline.nodes[2 * node];
      for (let row = 0, end = width; row < length; row++, end += width)
        if (test(values, end, width) && !isNull(validity, row))
          found.add(Math.floor((before + row) / size));
      before += length;
    }
    return (group) => found.has(size === Infinity ? 0 : group);
  }
}
