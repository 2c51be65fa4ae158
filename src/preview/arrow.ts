// An Arrow stream as batches. apache-arrow's own getters round times and ignore a decimal's scale.

import { type Data, DataType, DateUnit, RecordBatchReader, Vector } from "apache-arrow";
import type { Batch, Cell, Column, Kind } from "./excerpt.js";
import { MAX_CELL_LENGTH, UnreadableType } from "./excerpt.js";
import * as text from "./values.js";

type Values = Data<DataType>;

const DAY_MS = 86_400_000n;
const is = DataType;

/** A signed integer of any width, which `data` holds as `stride` numbers for each row. */
function integerAt({ values, stride }: Values, row: number): bigint {
  const { buffer, byteOffset, BYTES_PER_ELEMENT } = values as Int32Array;
  const width = stride * BYTES_PER_ELEMENT;
  const bytes = new Uint8Array(buffer, byteOffset + row * width, width);
  return BigInt.asIntN(8 * width, BigInt(text.hexText(bytes.toReversed())));
}

/** Writes out only as many items as a cell can show. */
function listed(count: number, item: (at: number) => string): string {
  let list = "";
  for (let at = 0; at < count && list.length <= MAX_CELL_LENGTH; at++)
    list += (at > 0 ? ", " : "") + item(at);
  return list;
}

const valueType = (type: DataType): DataType =>
  is.isDictionary(type) ? (type.dictionary as DataType) : type;

function kindOf(type: DataType): Kind {
  if (is.isInt(type) || is.isFloat(type) || is.isDecimal(type)) return "number";
  return is.isTimestamp(type) || is.isDate(type) || is.isTime(type) ? "time" : "text";
}

function columnsOf(struct: Values, isValid: (row: number) => boolean = () => true): Column[] {
  return struct.type.children.map(({ name }, at) => {
    const data = struct.children[at] as Values;
    const hasValue = (row: number): boolean => isValid(row) && data.getValid(row);
    return {
      name,
      kind: kindOf(valueType(data.type)),
      cell: (row) => (isValid(row) ? cellAt(data, row) : null),
      fields: is.isStruct(data.type) ? columnsOf(data, hasValue) : [],
    };
  });
}

function cellAt(data: Values, row: number): Cell {
  const { type } = data;
  if (is.isNull(type) || !data.getValid(row)) return null;
  if (is.isDictionary(type)) {
    let entry = Number((data.values as Int32Array)[row]);
    for (const chunk of data.dictionary!.data as readonly Values[]) {
      if (entry < chunk.length) return cellAt(chunk, entry);
      entry -= chunk.length;
    }
  }
  if (is.isTimestamp(type))
    return text.instantText(integerAt(data, row), 3 * type.unit) + (type.timezone ? "Z" : "");
  if (is.isDate(type))
    return text.dateText(integerAt(data, row) / (type.unit === DateUnit.DAY ? 1n : DAY_MS));
  if (is.isTime(type)) return text.clockText(integerAt(data, row), 3 * type.unit);
  if (is.isDuration(type)) return text.durationText(integerAt(data, row), 3 * type.unit);
  if (is.isDecimal(type)) return text.decimalText(integerAt(data, row), type.scale);
  if (is.isInterval(type)) return intervalAt(data, row);
  if (type.children?.length > 0 || is.isStruct(type)) return nestedAt(data, row);
  const value = new Vector([data]).get(row) as string | number | bigint | boolean | Uint8Array;
  if (value instanceof Uint8Array) return text.hexText(value.subarray(0, MAX_CELL_LENGTH));
  return is.isFloat(type) ? text.floatText(value as number, 16 << type.precision) : String(value);
}

function intervalAt(data: Values, row: number): string {
  const bits = integerAt(data, row);
  const [low, next] = [bits, bits >> 32n].map((part) => BigInt.asIntN(32, part));
  if (data.stride === 1) return `${low} months`;
  if (data.stride === 2) return `${low} days ${text.clockText(next, 3)}`;
  return `${low} months ${next} days ${text.clockText(bits >> 64n, 9)}`;
}

/** Within a list or a struct, a string stands in quotes. */
function itemAt(data: Values, row: number): string {
  const [cell, type] = [cellAt(data, row), valueType(data.type)];
  const isString = is.isUtf8(type) || is.isLargeUtf8(type) || is.isUtf8View(type);
  return cell !== null && isString ? JSON.stringify(cell.slice(0, MAX_CELL_LENGTH)) : String(cell);
}

function nestedAt(data: Values, row: number): Cell {
  const { type, stride } = data;
  const [children, offsets] = [data.children as Values[], data.valueOffsets as Int32Array];
  if (is.isUnion(type)) {
    const child = children[type.typeIdToChildIndex[(data.typeIds as Int8Array)[row]]];
    return cellAt(child, is.isDenseUnion(type) ? offsets[row] : row);
  }
  if (is.isStruct(type)) {
    const field = (at: number): string => `${type.children[at].name}: ${itemAt(children[at], row)}`;
    return `{${listed(children.length, field)}}`;
  }
  const [from, to] = [row, row + 1].map((at) =>
    is.isFixedSizeList(type) ? at * stride : Number(offsets[at]),
  );
  if (!is.isMap(type)) return `[${listed(to - from, (at) => itemAt(children[0], from + at))}]`;
  const entry = (at: number): string =>
    (children[0].children as Values[]).map((part) => itemAt(part, from + at)).join(": ");
  return `{${listed(to - from, entry)}}`;
}

/** The batches keep the chunks. */
export async function* arrowBatches(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Batch> {
  // The reader takes a failure between two batches for the end.
  let failure: Error | undefined;
  async function* watched(): AsyncGenerator<Uint8Array> {
    try {
      yield* chunks;
    } catch (error) {
      failure = error as Error;
    }
  }
  try {
    // A stream without batches gives an empty one.
    for await (const { numRows, data } of await RecordBatchReader.from(watched()))
      yield { rows: numRows, columns: columnsOf(data) };
  } catch (cause) {
    failure ??= new UnreadableType("The result has a type that cannot be shown.", { cause });
  }
  if (failure) throw failure;
}
