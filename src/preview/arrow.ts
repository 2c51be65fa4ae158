// An Arrow stream as batches. apache-arrow's own getters round times and ignore a decimal's scale.

import type * as Arrow from "apache-arrow";
import { type Batch, type Cell, type Column, type Kind, MAX_CELL_LENGTH } from "./excerpt.js";
import { clockText, dateText, decimalText, floatText, instantText } from "./values.js";

type Data = Arrow.Data<Arrow.DataType>;
type Field = Arrow.Field<Arrow.DataType>;

const UNITS = ["s", "ms", "us", "ns"];
const DAY_MS = 86_400_000n;

/** The library lacks list views, run-end encoding and 128-bit integers. */
export class UnreadableType extends Error {}

function hexOf(bytes: Uint8Array): string {
  const digits = (byte: number): string => byte.toString(16).padStart(2, "0");
  return `0x${Array.from(bytes.subarray(0, MAX_CELL_LENGTH), digits).join("")}`;
}

/** A signed integer of any width, which `data` holds as `stride` numbers for each row. */
function integerAt({ values, stride }: Data, row: number): bigint {
  const { buffer, byteOffset, BYTES_PER_ELEMENT } = values as Int32Array;
  const width = stride * BYTES_PER_ELEMENT;
  const bytes = new Uint8Array(buffer, byteOffset + row * width, width);
  return BigInt.asIntN(8 * width, BigInt(hexOf(bytes.toReversed())));
}

/** Writes out only as many items as a cell can show. */
function listed(count: number, item: (at: number) => string): string {
  let text = "";
  for (let at = 0; at < count && text.length <= MAX_CELL_LENGTH; at++)
    text += (at > 0 ? ", " : "") + item(at);
  return text;
}

class Cells {
  constructor(private readonly arrow: typeof Arrow) {}

  columnsOf(struct: Data, isValid: (row: number) => boolean = () => true): Column[] {
    return (struct.type.children as Field[]).map(({ name, type }, at) => {
      const data = struct.children[at] as Data;
      const hasValue = (row: number): boolean => isValid(row) && data.getValid(row);
      return {
        name,
        kind: this.kindOf(type),
        cell: (row) => (isValid(row) ? this.cellAt(data, row) : null),
        fields: () => (this.arrow.DataType.isStruct(type) ? this.columnsOf(data, hasValue) : []),
      };
    });
  }

  private kindOf(type: Arrow.DataType): Kind {
    const { DataType: is } = this.arrow;
    if (is.isDictionary(type)) return this.kindOf(type.dictionary as Arrow.DataType);
    if (is.isInt(type) || is.isFloat(type) || is.isDecimal(type)) return "number";
    if (is.isTimestamp(type) || is.isDate(type) || is.isTime(type)) return "time";
    if (is.isUtf8(type) || is.isLargeUtf8(type) || is.isUtf8View(type)) return "text";
    if (is.isDuration(type) || is.isInterval(type)) return "duration";
    if (type.children?.length > 0 || is.isStruct(type)) return "nested";
    if (is.isNull(type)) return "empty";
    return is.isBool(type) ? "boolean" : "bytes";
  }

  private cellAt(data: Data, row: number): Cell {
    const { DataType: is, DateUnit, Vector } = this.arrow;
    const { type } = data;
    if (is.isNull(type) || !data.getValid(row)) return null;
    if (is.isDictionary(type)) {
      let entry = Number((data.values as Int32Array)[row]);
      for (const chunk of data.dictionary!.data as readonly Data[]) {
        if (entry < chunk.length) return this.cellAt(chunk, entry);
        entry -= chunk.length;
      }
    }
    if (is.isTimestamp(type))
      return instantText(integerAt(data, row), 3 * type.unit) + (type.timezone ? "Z" : "");
    if (is.isDate(type))
      return dateText(integerAt(data, row) / (type.unit === DateUnit.DAY ? 1n : DAY_MS));
    if (is.isTime(type)) return clockText(integerAt(data, row), 3 * type.unit);
    if (is.isDuration(type)) return `${integerAt(data, row)} ${UNITS[type.unit]}`;
    if (is.isDecimal(type)) return decimalText(integerAt(data, row), type.scale);
    if (is.isInterval(type)) return this.intervalAt(data, row);
    if (type.children?.length > 0 || is.isStruct(type)) return this.nestedAt(data, row);
    const value = new Vector([data]).get(row) as string | number | bigint | boolean | Uint8Array;
    if (is.isFloat(type)) return floatText(value as number, 16 << type.precision);
    return value instanceof Uint8Array ? hexOf(value) : String(value);
  }

  private intervalAt(data: Data, row: number): string {
    const bits = integerAt(data, row);
    const [low, next] = [bits, bits >> 32n].map((part) => BigInt.asIntN(32, part));
    if (data.stride === 1) return `${low} months`;
    if (data.stride === 2) return `${low} days ${clockText(next, 3)}`;
    return `${low} months ${next} days ${clockText(bits >> 64n, 9)}`;
  }

  private nestedAt(data: Data, row: number): Cell {
    const { DataType: is } = this.arrow;
    const { type, stride } = data;
    const [children, offsets] = [data.children as Data[], data.valueOffsets as Int32Array];
    const inner = (child: Data, at: number): string => {
      const cell = this.cellAt(child, at);
      return cell !== null && this.kindOf(child.type) === "text"
        ? JSON.stringify(cell.slice(0, MAX_CELL_LENGTH))
        : String(cell);
    };
    if (is.isUnion(type)) {
      const child = children[type.typeIdToChildIndex[(data.typeIds as Int8Array)[row]]];
      return this.cellAt(child, is.isDenseUnion(type) ? offsets[row] : row);
    }
    if (is.isStruct(type)) {
      const field = (at: number): string =>
        `${type.children[at].name}: ${inner(children[at], row)}`;
      return `{${listed(children.length, field)}}`;
    }
    const [from, to] = [row, row + 1].map((at) =>
      is.isFixedSizeList(type) ? at * stride : Number(offsets[at]),
    );
    if (!is.isMap(type)) return `[${listed(to - from, (at) => inner(children[0], from + at))}]`;
    const entry = (at: number): string =>
      (children[0].children as Data[]).map((part) => inner(part, from + at)).join(": ");
    return `{${listed(to - from, entry)}}`;
  }
}

/** The batches keep the chunks. The library is passed in, since a page and Node load it in different ways. */
export async function* arrowBatches(
  arrow: typeof Arrow,
  chunks: AsyncIterable<Uint8Array>,
): AsyncGenerator<Batch> {
  const cells = new Cells(arrow);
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
    for await (const { numRows, data } of await arrow.RecordBatchReader.from(watched()))
      yield { rows: numRows, columns: () => cells.columnsOf(data) };
  } catch (cause) {
    failure ??= new UnreadableType("The result has a type that cannot be shown.", { cause });
  }
  if (failure) throw failure;
}
