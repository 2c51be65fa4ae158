// Arrow's logical types: for each, its layout, its order, and how to write it back.

import { Date as DateTable } from "apache-arrow/fb/date";
import { Decimal } from "apache-arrow/fb/decimal";
import { Duration } from "apache-arrow/fb/duration";
import type { Field } from "apache-arrow/fb/field";
import { FixedSizeBinary } from "apache-arrow/fb/fixed-size-binary";
import { FixedSizeList } from "apache-arrow/fb/fixed-size-list";
import { FloatingPoint } from "apache-arrow/fb/floating-point";
import { Int } from "apache-arrow/fb/int";
import { Interval } from "apache-arrow/fb/interval";
import { IntervalUnit } from "apache-arrow/fb/interval-unit";
import { Map as MapTable } from "apache-arrow/fb/map";
import { Time } from "apache-arrow/fb/time";
import { Timestamp } from "apache-arrow/fb/timestamp";
import { Type } from "apache-arrow/fb/type";
import { Union } from "apache-arrow/fb/union";
import { UnionMode } from "apache-arrow/fb/union-mode";
import type { Builder, Offset } from "flatbuffers";
import { unsupported } from "../../spec/errors.js";
import { say } from "../../spec/wording.js";
import type { Layout, Ordering } from "../../table/columns.js";
import { damaged } from "./flatbuffer.js";

export interface ArrowType {
  id: Type;
  layout: Layout;
  ordering?: Ordering;
  /** NumPy's code for the same bytes, such as "f8", if it has one. */
  npy?: string;
  /** Of a time or a timestamp. */
  unit?: number;
  zone?: string;
  /** Of a decimal. */
  digits?: { precision: number; scale: number };
  /** Writes the type's parameters. Absent when it has none. */
  write?: (builder: Builder) => Offset;
}

/** In the order of Arrow's TimeUnit. */
export const TIME_UNITS = ["s", "ms", "us", "ns"];
const MAX_UNION_ID = 127;

const PLAIN: Partial<Record<Type, Omit<ArrowType, "id">>> = {
  [Type.Null]: { layout: { kind: "null" }, ordering: "constant" },
  [Type.Bool]: { layout: { kind: "bits" }, ordering: "bool", npy: "b1" },
  [Type.Binary]: { layout: { kind: "bytes", offsetWidth: 4, text: false }, ordering: "bytes" },
  [Type.Utf8]: { layout: { kind: "bytes", offsetWidth: 4, text: true }, ordering: "bytes" },
  [Type.LargeBinary]: { layout: { kind: "bytes", offsetWidth: 8, text: false }, ordering: "bytes" },
  [Type.LargeUtf8]: { layout: { kind: "bytes", offsetWidth: 8, text: true }, ordering: "bytes" },
  [Type.BinaryView]: { layout: { kind: "views", text: false }, ordering: "bytes" },
  [Type.Utf8View]: { layout: { kind: "views", text: true }, ordering: "bytes" },
  [Type.List]: { layout: { kind: "list", offsetWidth: 4 }, ordering: "nested" },
  [Type.LargeList]: { layout: { kind: "list", offsetWidth: 8 }, ordering: "nested" },
  [Type.ListView]: { layout: { kind: "listView", offsetWidth: 4 }, ordering: "nested" },
  [Type.LargeListView]: { layout: { kind: "listView", offsetWidth: 8 }, ordering: "nested" },
  [Type.Struct_]: { layout: { kind: "struct" }, ordering: "nested" },
  [Type.RunEndEncoded]: { layout: { kind: "runEnds" }, ordering: "nested" },
};

export function typeName({ id }: ArrowType): string {
  return Type[id].replace("_", "");
}

function valid<Value>(id: Type, value: Value | undefined | false): Value {
  if (value === undefined || value === false) throw damaged(`a ${Type[id]} type is invalid`);
  return value;
}

function fixed(id: Type, width: number | undefined | false, rest: Partial<ArrowType>): ArrowType {
  return { id, layout: { kind: "fixed", width: valid(id, width) }, ordering: "signed", ...rest };
}

export function plainType(id: Type): ArrowType {
  const plain = PLAIN[id];
  if (plain) return { id, ...plain };
  if (id === Type.NONE) throw damaged("a column has no type");
  throw unsupported(say`Arrow type number ${id} is not supported.
    {hint}Cast the column to a standard Arrow type.`);
}

// The columns of a wide table share these. The format stops at 64 bits, but Polars writes 128.
const INT_BITS = [8, 16, 32, 64, 128];
const INTS = [false, true].map((signed) =>
  INT_BITS.map((bits) =>
    fixed(Type.Int, bits / 8, {
      ordering: signed ? "signed" : "unsigned",
      npy: `${signed ? "i" : "u"}${bits / 8}`,
      write: (builder) => Int.createInt(builder, bits, signed),
    }),
  ),
);
const FLOATS = [2, 4, 8].map((width, precision) =>
  fixed(Type.FloatingPoint, width, {
    ordering: "float",
    npy: `f${width}`,
    write: (builder) => FloatingPoint.createFloatingPoint(builder, precision),
  }),
);

export function intType(bits: number, signed: boolean): ArrowType {
  return valid(Type.Int, INTS[Number(signed)][INT_BITS.indexOf(bits)]);
}

export function floatType(precision: number): ArrowType {
  return valid(Type.FloatingPoint, FLOATS[precision]);
}

export function dateType(unit: number): ArrowType {
  return fixed(Type.Date, [4, 8][unit], {
    write: (builder) => DateTable.createDate(builder, unit),
  });
}

export function timestampType(unit: number, zone: string | null): ArrowType {
  return fixed(Type.Timestamp, unit in TIME_UNITS && 8, {
    unit,
    zone: zone || undefined,
    npy: zone ? undefined : `M8[${TIME_UNITS[unit]}]`,
    write: (builder) =>
      Timestamp.createTimestamp(builder, unit, zone ? builder.createString(zone) : 0),
  });
}

export function durationType(unit: number): ArrowType {
  return fixed(Type.Duration, unit in TIME_UNITS && 8, {
    npy: `m8[${TIME_UNITS[unit]}]`,
    write: (builder) => Duration.createDuration(builder, unit),
  });
}

export function fixedBinaryType(width: number): ArrowType {
  return fixed(Type.FixedSizeBinary, width >= 0 && width, {
    ordering: "bytes",
    write: (builder) => FixedSizeBinary.createFixedSizeBinary(builder, width),
  });
}

export function timeType(unit: number, bits: number): ArrowType {
  return fixed(Type.Time, [32, 32, 64, 64][unit] === bits && bits / 8, {
    unit,
    write: (builder) => Time.createTime(builder, unit, bits),
  });
}

export function mapType(isSorted: boolean): ArrowType {
  const { layout } = plainType(Type.List);
  return { id: Type.Map, layout, write: (builder) => MapTable.createMap(builder, isSorted) };
}

export function decimalType(precision: number, scale: number, bits: number): ArrowType {
  return fixed(Type.Decimal, [32, 64, 128, 256].includes(bits) && precision > 0 && bits / 8, {
    digits: { precision, scale },
    write: (builder) => Decimal.createDecimal(builder, precision, scale, bits),
  });
}

function unionType(table: Union, children: number): ArrowType {
  const mode = table.mode();
  const stated = table.typeIdsLength();
  valid(Type.Union, mode in UnionMode && children <= MAX_UNION_ID + 1);
  const idAt = (at: number): number => (stated ? table.typeIds(at) : at) ?? 0;
  const typeIds = Array.from({ length: children }, (_, at) => idAt(at));
  const distinct = new Set(typeIds.filter((id) => id >= 0 && id <= MAX_UNION_ID));
  valid(Type.Union, distinct.size === children && (stated === 0 || stated === children));
  return {
    id: Type.Union,
    layout: { kind: "union", dense: mode === UnionMode.Dense, typeIds },
    write: (builder) =>
      Union.createUnion(builder, mode, Union.createTypeIdsVector(builder, typeIds)),
  };
}

/** `count` hears of the bytes of text that the type holds. */
export function readType(field: Field, count: (bytes: number) => void): ArrowType {
  const id = field.typeType();
  const table = <Table>(blank: Table): Table => valid(id, (field.type(blank) as Table) ?? false);
  switch (id) {
    case Type.Int:
      return intType(table(new Int()).bitWidth(), table(new Int()).isSigned());
    case Type.FloatingPoint:
      return floatType(table(new FloatingPoint()).precision());
    case Type.Decimal: {
      const decimal = table(new Decimal());
      return decimalType(decimal.precision(), decimal.scale(), decimal.bitWidth());
    }
    case Type.Date:
      return dateType(table(new DateTable()).unit());
    case Type.Time:
      return timeType(table(new Time()).unit(), table(new Time()).bitWidth());
    case Type.Timestamp: {
      const zone = table(new Timestamp()).timezone();
      count(zone?.length ?? 0);
      return timestampType(table(new Timestamp()).unit(), zone);
    }
    case Type.Duration:
      return durationType(table(new Duration()).unit());
    case Type.Interval: {
      const unit = table(new Interval()).unit();
      return fixed(id, [4, 8, 16][unit], {
        ordering: unit === IntervalUnit.YEAR_MONTH ? "signed" : "interval",
        write: (builder) => Interval.createInterval(builder, unit),
      });
    }
    case Type.FixedSizeBinary:
      return fixedBinaryType(table(new FixedSizeBinary()).byteWidth());
    case Type.FixedSizeList: {
      const size = table(new FixedSizeList()).listSize();
      return {
        id,
        layout: { kind: "fixedList", size: valid(id, size >= 0 && size) },
        ordering: "nested",
        write: (builder) => FixedSizeList.createFixedSizeList(builder, size),
      };
    }
    case Type.Map:
      return mapType(table(new MapTable()).keysSorted());
    case Type.Union:
      return unionType(table(new Union()), field.childrenLength());
    default:
      return plainType(id);
  }
}
