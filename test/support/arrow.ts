// Arrow tables from and to plain values, through apache-arrow and none of the server's code.
// A table is `{ name: [type, values] }`. Binaries are latin1 strings, and wide integers bigints.

import * as A from "apache-arrow";
import { bytesOf } from "./columns.js";

const { DataType: is } = A;
const INLINE_VIEW_BYTES = 12;

function bitmap(values, isSet) {
  const bits = new Uint8Array(Math.ceil(values.length / 8));
  values.forEach((value, row) => (bits[row >> 3] |= Number(isSet(value)) << (row & 7)));
  return bits;
}

export function isText(type) {
  return is.isUtf8(type) || is.isLargeUtf8(type) || is.isUtf8View(type);
}

function isView(type) {
  return is.isUtf8View(type) || is.isBinaryView(type);
}

function hasOffsets(type) {
  return [is.isUtf8, is.isLargeUtf8, is.isBinary, is.isLargeBinary].some((test) => test(type));
}

function isHalf(type) {
  return is.isFloat(type) && type.precision === A.Precision.HALF;
}

function viewBuffers(cells) {
  const views = Buffer.alloc(16 * cells.length);
  const long = [];
  let offset = 0;
  cells.forEach((cell, row) => {
    views.writeInt32LE(cell.length, 16 * row);
    const inline = cell.length <= INLINE_VIEW_BYTES;
    cell.copy(views, 16 * row + 4, 0, inline ? cell.length : 4);
    if (inline) return;
    views.writeInt32LE(offset, 16 * row + 12);
    long.push(cell);
    offset += cell.length;
  });
  return { views, variadicBuffers: [Buffer.concat(long)] };
}

function offsetBuffers(type, cells, encoding) {
  const offsets = new Int32Array(cells.length + 1);
  cells.forEach(
    (cell, row) => (offsets[row + 1] = offsets[row] + Buffer.byteLength(cell, encoding)),
  );
  const wide = type.OffsetArrayType === BigInt64Array;
  const valueOffsets = wide ? BigInt64Array.from(offsets, BigInt) : offsets;
  return { valueOffsets, data: Buffer.from(cells.join(""), encoding) };
}

/** Null slots hold a value other than zero, which must never take part in the order. */
function buffersOf(type, values) {
  const encoding = isText(type) ? "utf8" : "latin1";
  const encode = (value) => Buffer.from(value ?? "?", encoding);
  if (isView(type)) return viewBuffers(values.map(encode));
  if (hasOffsets(type))
    return offsetBuffers(
      type,
      values.map((value) => value ?? "?"),
      encoding,
    );
  if (is.isBool(type)) return { data: bitmap(values, (value) => value ?? true) };
  if (is.isFixedSizeBinary(type)) {
    const filler = "?".repeat(type.byteWidth);
    return { data: Buffer.concat(values.map((value) => encode(value ?? filler))) };
  }
  if (is.isDecimal(type)) {
    const shifts = Array.from({ length: type.bitWidth / 32 }, (_, word) => BigInt(32 * word));
    const words = (value) => shifts.map((shift) => Number(BigInt.asUintN(32, value >> shift)));
    return { data: Uint32Array.from(values.flatMap((value, row) => words(value ?? BigInt(row)))) };
  }
  const cast = isHalf(type)
    ? A.util.float64ToUint16
    : type.ArrayType.name.startsWith("Big")
      ? BigInt
      : Number;
  return { data: new type.ArrayType(values.map((value, row) => cast(value ?? row))) };
}

/** `dictionary` is the entries of a dictionary column: `{ vector, places }`. */
function dataOf(type, values, dictionary = undefined) {
  const { length } = values;
  if (is.isNull(type)) return A.makeData({ type, length });
  if (type.children?.length && !dictionary) return A.vectorFromArray(values, type).data[0];
  const nullCount = values.filter((value) => value === null).length;
  const common = { type, length, nullCount, nullBitmap: bitmap(values, (value) => value !== null) };
  if (!dictionary) return A.makeData({ ...common, ...buffersOf(type, values) });
  const indices = values.map((value) => dictionary.places.get(value) ?? 0);
  const { data } = buffersOf(type.indices, indices);
  return A.makeData({ ...common, data, dictionary: dictionary.vector });
}

/** The entries of a dictionary column, in the order in which they first appear. */
export function entriesOf(values) {
  return [...new Set(values)].filter((value) => value !== null);
}

/** Returns what gives each batch its dictionary: one for all, a growing one, or a new one. */
function dictionaries(type, all, mode) {
  let current;
  return (values) => {
    if (current && mode === "shared") return current;
    const kept = mode === "delta" ? current : undefined;
    const added = entriesOf(mode === "shared" ? all : values).filter((v) => !kept?.places.has(v));
    const entries = [...(kept?.places.keys() ?? []), ...added];
    const vector = new A.Vector([...(kept?.vector.data ?? []), dataOf(type.dictionary, added)]);
    return (current = { vector, places: new Map(entries.map((entry, at) => [entry, at])) });
  };
}

export function rowCount(table) {
  return Object.values(table)[0][1].length;
}

/** `dictionary` is "shared", "delta" or "replacement". */
export function writeArrow(table, options = {}) {
  const { batchRows = Infinity, format = "arrow", dictionary = "shared", metadata } = options;
  const columns = Object.entries(table).map(([name, [type, values]]) => ({
    field: new A.Field(name, type, true, metadata),
    values,
    next: is.isDictionary(type) ? dictionaries(type, values, dictionary) : () => undefined,
  }));
  const fields = columns.map(({ field }) => field);
  const schema = new A.Schema(fields, metadata);
  const writer =
    format === "arrow" ? new A.RecordBatchStreamWriter() : new A.RecordBatchFileWriter();
  writer.reset(undefined, schema);
  for (let from = 0; from < rowCount(table); from += batchRows) {
    const children = columns.map(({ field, values, next }) => {
      const slice = values.slice(from, from + batchRows);
      return dataOf(field.type, slice, next(slice));
    });
    const { length } = children[0];
    const data = A.makeData({ type: new A.Struct(fields), length, children });
    writer.write(new A.RecordBatch(schema, data));
  }
  return bytesOf(writer.finish().toUint8Array(true));
}

function plain(value) {
  if (value instanceof A.Vector) return [...value].map(plain);
  if (!value?.toJSON) return value;
  return Object.fromEntries(Object.entries(value.toJSON()).map(([k, v]) => [k, plain(v)]));
}

function readerOf(data, cache) {
  const { type, values, stride } = data;
  if (is.isDictionary(type)) {
    if (!cache.has(data.dictionary)) cache.set(data.dictionary, cellsOf(data.dictionary));
    const entries = cache.get(data.dictionary);
    return (row) => entries[Number(values[row])];
  }
  const vector = new A.Vector([data]);
  if (is.isDecimal(type)) {
    const join = (sum, word) => (sum << 32n) | BigInt(word);
    const words = (row) => values.subarray(row * stride, (row + 1) * stride);
    return (row) => BigInt.asIntN(type.bitWidth, words(row).reduceRight(join, 0n));
  }
  if (hasOffsets(type)) {
    const [bytes, offsets] = [bytesOf(values), data.valueOffsets];
    const encoding = isText(type) ? "utf8" : "latin1";
    return (row) => bytes.toString(encoding, Number(offsets[row]), Number(offsets[row + 1]));
  }
  if (isView(type) && isText(type)) return (row) => vector.get(row);
  if (isView(type) || is.isFixedSizeBinary(type)) {
    return (row) => bytesOf(vector.get(row)).toString("latin1");
  }
  if (type.children?.length || is.isBool(type) || isHalf(type)) {
    return (row) => plain(vector.get(row));
  }
  return (row) => values[row];
}

function cellsOf(vector) {
  const [cells, cache] = [[], new Map()];
  for (const data of vector.data) {
    const read = readerOf(data, cache);
    const [allNull, noneNull] = [is.isNull(data.type), data.nullCount === 0];
    const isValid = (row) => !allNull && (noneNull || data.getValid(row));
    for (let row = 0; row < data.length; row++) cells.push(isValid(row) ? read(row) : null);
  }
  return cells;
}

export function readArrow(bytes) {
  const table = A.tableFromIPC(bytes);
  return Object.fromEntries(
    table.schema.fields.map(({ name, type }, at) => [name, [type, cellsOf(table.getChildAt(at))]]),
  );
}

/** The values of an Arrow result, by column. */
export function columnsOf(response) {
  const entries = Object.entries(readArrow(response.body));
  return Object.fromEntries(entries.map(([name, [, values]]) => [name, values]));
}
