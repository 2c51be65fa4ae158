// A record batch's metadata, to and from an outline. Its lists of nodes and buffers are read and
// written as plain pairs of 64-bit numbers, since a wide table has many thousands.

import { MetadataVersion } from "apache-arrow/fb/metadata-version";
import { RecordBatch } from "apache-arrow/fb/record-batch";
import type { Builder, Offset } from "flatbuffers";
import { overLimit } from "../../spec/errors.js";
import { quote, say } from "../../spec/wording.js";
import { type Column, MAX_LENGTH, bufferCount, hasValidity } from "../../table/columns.js";
import type { Outline } from "../../table/outline.js";
import { damaged, checkedSize } from "./flatbuffer.js";

function lengthOf(length: number): number {
  if (length < 0 || length > Number.MAX_SAFE_INTEGER) throw damaged(`a row count is ${length}`);
  if (length <= MAX_LENGTH) return length;
  throw overLimit(say`An Arrow batch claims ${length} rows or nested values, over the limit of
    ${MAX_LENGTH}. {hint}Write smaller batches.`);
}

/** Reads the numbers of a list of structs, given its first. Those beyond 2^53 are rounded. */
function numbersFrom(first: Pick<RecordBatch, "bb" | "bb_pos"> | null): (index: number) => number {
  return (index) => {
    if (!first?.bb) throw damaged("a batch does not match the schema");
    const at = first.bb_pos + 8 * index;
    return (first.bb.readInt32(at) >>> 0) + first.bb.readInt32(at + 4) * 2 ** 32;
  };
}

/** `nodes` are the columns in node order. Every buffer is checked to lie within the body. */
export function readOutline(
  batch: RecordBatch,
  nodes: Column[],
  bytes: number,
  version: MetadataVersion,
): Outline {
  const rows = lengthOf(Number(batch.length()));
  const outline: Outline = { rows, nodes: [], buffers: [], viewBuffers: [] };
  if (batch.nodesLength() !== nodes.length) throw damaged("a batch does not match the schema");
  const stated = batch.buffersLength();
  const [countAt, placeAt] = [numbersFrom(batch.nodes(0)), numbersFrom(batch.buffers(0))];
  let [read, used] = [0, 0];
  const readBuffer = (keep = true): void => {
    if (read === stated) throw damaged("a batch has too few buffers for the schema");
    const length = placeAt(2 * read + 1);
    const offset = length > 0 ? placeAt(2 * read) : 0;
    if (length < 0 || offset < 0 || offset + length > bytes)
      throw damaged("a buffer lies outside its message");
    used += length;
    if (used > bytes) throw damaged("buffers overlap");
    if (keep) outline.buffers.push(offset, length);
    read++;
  };
  const dataBuffersOfViews = (): number => {
    const { viewBuffers } = outline;
    const known = viewBuffers.length < batch.variadicBufferCountsLength();
    const count = known ? batch.variadicBufferCounts(viewBuffers.length) : null;
    if (count === null) throw damaged("a view column has no buffer count");
    return viewBuffers[viewBuffers.push(checkedSize(count, "a buffer count")) - 1];
  };

  for (const { name, layout, node } of nodes) {
    const length = lengthOf(countAt(2 * node));
    const nulls = layout.kind === "null" ? length : countAt(2 * node + 1);
    // Before V5, every type but Null had a place for a validity bitmap.
    const unused = version === MetadataVersion.V4 && !hasValidity(layout) && layout.kind !== "null";
    if (hasValidity(layout) || unused) readBuffer(!unused);
    if (nulls < 0 || nulls > length || (unused && nulls > 0)) {
      throw damaged(`column ${quote(name)} has an impossible null count`);
    }
    outline.nodes.push(length, layout.kind === "union" || layout.kind === "runEnds" ? 0 : nulls);
    const count = bufferCount(layout) + (layout.kind === "views" ? dataBuffersOfViews() : 0);
    for (let left = count; left > 0; left--) readBuffer();
  }
  if (read < stated) throw damaged("a batch has too many buffers for the schema");
  return outline;
}

/** Every number of a result's outline is below 2^32. */
function writeNumbers(builder: Builder, numbers: number[], perItem: number): Offset {
  builder.startVector(8 * perItem, numbers.length / perItem, 8);
  for (let at = numbers.length - 1; at >= 0; at--) {
    builder.writeInt32(0);
    builder.writeInt32(numbers[at]);
  }
  return builder.endVector();
}

export function writeOutline(builder: Builder, outline: Outline): Offset {
  const nodes = writeNumbers(builder, outline.nodes, 2);
  const buffers = writeNumbers(builder, outline.buffers, 2);
  const counts = outline.viewBuffers.length && writeNumbers(builder, outline.viewBuffers, 1);
  RecordBatch.startRecordBatch(builder);
  RecordBatch.addLength(builder, BigInt(outline.rows));
  RecordBatch.addNodes(builder, nodes);
  RecordBatch.addBuffers(builder, buffers);
  RecordBatch.addVariadicBufferCounts(builder, counts);
  return RecordBatch.endRecordBatch(builder);
}
