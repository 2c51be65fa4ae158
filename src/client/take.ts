// Copies rows out of apache-arrow's columns by their layout. The library has no `take`, and its
// builders go through JavaScript values, which round timestamps and lose a NaN's bits.

import * as arrow from "apache-arrow";

/** A row of one chunk of a column. */
export type Cell = readonly [chunk: arrow.Data, row: number];

const { DataType } = arrow;
const VIEW_BYTES = 16;
/** A longer value lies outside its view, which then ends in a buffer's number and an offset. */
const INLINE_BYTES = 12;

/** False for unions, and for dictionaries that differ between chunks, which the server unites. */
export function canTake(chunks: readonly arrow.Data[]): boolean {
  const [first] = chunks;
  if (DataType.isUnion(first.type)) return false;
  const entries = first.dictionary?.data ?? [];
  const sharesEntries = ({ dictionary }: arrow.Data): boolean =>
    (dictionary?.data.length ?? 0) === entries.length &&
    entries.every((chunk, at) => dictionary?.data[at] === chunk);
  return (
    chunks.every(sharesEntries) &&
    first.children.every((_, at) => canTake(chunks.map(({ children }) => children[at])))
  );
}

function packBits(bits: readonly boolean[]): Uint8Array {
  const bytes = new Uint8Array(Math.ceil(bits.length / 8));
  bits.forEach((bit, at) => (bytes[at >> 3] |= Number(bit) << (at & 7)));
  return bytes;
}

function bytesOf({ values }: arrow.Data, start: number, end: number): Uint8Array {
  const { buffer, byteOffset, BYTES_PER_ELEMENT: width } = values as Uint8Array;
  return new Uint8Array(buffer, byteOffset + start * width, (end - start) * width);
}

/** Into a buffer of its own, which any typed array can view. */
export function joinBytes(pieces: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  return new Uint8Array(Buffer.concat(pieces));
}

/** Where a cell's bytes or items begin and end. */
function spanOf([{ valueOffsets, stride }, row]: Cell): [start: number, end: number] {
  const offsets = valueOffsets as Int32Array | BigInt64Array | undefined;
  if (!offsets) return [row * stride, (row + 1) * stride];
  return [Number(offsets[row]), Number(offsets[row + 1])];
}

function takeOffsets(like: arrow.Data, cells: readonly Cell[]): Int32Array | BigInt64Array {
  const ends = [0];
  for (const [start, end] of cells.map(spanOf)) ends.push(ends[ends.length - 1] + end - start);
  const isLarge = (like.valueOffsets as Int32Array).BYTES_PER_ELEMENT === 8;
  return isLarge ? BigInt64Array.from(ends, BigInt) : Int32Array.from(ends);
}

function itemsOf(cell: Cell, child: number): Cell[] {
  const [start, end] = spanOf(cell);
  return Array.from({ length: end - start }, (_, at) => [cell[0].children[child], start + at]);
}

function takeViews(cells: readonly Cell[]): { views: Uint8Array; texts: Uint8Array } {
  const views = new Uint8Array(cells.length * VIEW_BYTES);
  const words = new Int32Array(views.buffer);
  const texts: Uint8Array[] = [];
  let used = 0;
  cells.forEach(([chunk, row], at) => {
    // A null's view may hold anything.
    if (!chunk.getValid(row)) return;
    views.set(bytesOf(chunk, row * VIEW_BYTES, (row + 1) * VIEW_BYTES), at * VIEW_BYTES);
    const [length, , buffer, start] = words.subarray(4 * at, 4 * at + 4);
    if (length <= INLINE_BYTES) return;
    texts.push(chunk.variadicBuffers[buffer].subarray(start, start + length));
    words.set([0, used], 4 * at + 2);
    used += length;
  });
  return { views, texts: joinBytes(texts) };
}

/** `like` is any chunk of the column. The result borrows its dictionary, and nothing else. */
export function take(like: arrow.Data, cells: readonly Cell[]): arrow.Data {
  const { type, dictionary } = like;
  const { length } = cells;
  if (like.typeId === arrow.Type.Null) return new arrow.Data(type, 0, length, length);

  const valid = cells.map(([chunk, row]) => chunk.getValid(row));
  const offsets = like.valueOffsets ? takeOffsets(like, cells) : undefined;
  let values: unknown;
  let variadic: Uint8Array[] = [];
  if (DataType.isBool(type)) {
    // Slicing moves the start of every buffer but those of bits.
    const isSet = ([{ values, offset }, row]: Cell): boolean =>
      arrow.util.getBool(null, 0, (values as Uint8Array)[(offset + row) >> 3], (offset + row) & 7);
    values = packBits(cells.map(isSet));
  } else if (DataType.isUtf8View(type) || DataType.isBinaryView(type)) {
    const { views, texts } = takeViews(cells);
    [values, variadic] = [views, [texts]];
  } else if (like.values) {
    const { buffer } = joinBytes(cells.map((cell) => bytesOf(cell[0], ...spanOf(cell))));
    const Values = (like.values as Uint8Array).constructor as new (bytes: ArrayBuffer) => unknown;
    // A Buffer's constructor is deprecated.
    values = like.values instanceof Uint8Array ? new Uint8Array(buffer) : new Values(buffer);
  }
  const children = like.children.map((child, at) => {
    const items = cells.flatMap((cell) => itemsOf(cell, at));
    return take(child, items);
  });
  const buffers = [offsets, values, packBits(valid)] as unknown as arrow.Data["buffers"];
  const nulls = valid.filter((isValid) => !isValid).length;
  return new arrow.Data(type, 0, length, nulls, buffers, children, dictionary, variadic);
}
