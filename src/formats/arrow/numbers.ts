// Arrow's numbers: reading them one at a time, and giving them a wider type.

import { Type } from "apache-arrow/fb/type";
import { halfFloat } from "../../preview/values.js";
import { invalidOption } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { type ArrowType, decimalType, floatType, intType } from "./types.js";

export function floatIn(bytes: Buffer, at: number, width: number): number {
  if (width === 2) return halfFloat(bytes.readUInt16LE(at));
  return width === 4 ? bytes.readFloatLE(at) : bytes.readDoubleLE(at);
}

export function integerIn(bytes: Buffer, at: number, width: number, isSigned: boolean): bigint {
  if (width < 8) return BigInt(isSigned ? bytes.readIntLE(at, width) : bytes.readUIntLE(at, width));
  let top = at + width - 8;
  let value = isSigned ? bytes.readBigInt64LE(top) : bytes.readBigUInt64LE(top);
  for (top -= 8; top >= at; top -= 8) value = (value << 64n) | bytes.readBigUInt64LE(top);
  return value;
}

/** Of an integer, a float or a decimal. Plain data, so that it can cross to a worker. */
export interface NumberKind {
  isFloat: boolean;
  isSigned: boolean;
  width: number;
  scale: number;
}

export interface Widening {
  /** The column's, for a message. */
  name: string;
  from: NumberKind;
  to: NumberKind;
}

/** The decimal digits that integers of each width may have. */
const DIGITS: Record<number, number> = { 1: 3, 2: 5, 4: 10, 8: 20 };
/** The most digits of Arrow's two usual decimals. */
const [NARROW_DIGITS, WIDE_DIGITS] = [38, 76];

/** Undefined for any other type, and for Polars' integers of 128 bits. */
export function numberKindOf({ id, layout, ordering, digits }: ArrowType): NumberKind | undefined {
  const isFloat = id === Type.FloatingPoint;
  if (layout.kind !== "fixed" || !(digits ?? (isFloat || (id === Type.Int && layout.width <= 8))))
    return undefined;
  return {
    isFloat,
    isSigned: ordering !== "unsigned",
    width: layout.width,
    scale: digits?.scale ?? 0,
  };
}

/** The narrowest type for the values of both, if they are numbers and there is one. */
export function widerOf(first: ArrowType, second: ArrowType): ArrowType | undefined {
  const [a, b] = [numberKindOf(first), numberKindOf(second)];
  if (!a || !b) return undefined;
  if (first.digits ?? second.digits) {
    const wholeDigits = ({ digits }: ArrowType, { width }: NumberKind): number =>
      digits ? digits.precision - digits.scale : DIGITS[width];
    const scale = Math.max(a.scale, b.scale);
    const precision = scale + Math.max(wholeDigits(first, a), wholeDigits(second, b));
    const bits = precision > NARROW_DIGITS || Math.max(a.width, b.width) > 16 ? 256 : 128;
    const fits = !a.isFloat && !b.isFloat && precision <= WIDE_DIGITS;
    return fits ? decimalType(precision, scale, bits) : undefined;
  }
  if (a.isFloat === b.isFloat && a.isSigned === b.isSigned)
    return a.width >= b.width ? first : second;
  if (a.isFloat || b.isFloat) return floatType(2);
  const width = Math.max(...[a, b].map((own) => (own.isSigned ? 1 : 2) * own.width));
  return width <= 8 ? intType(8 * width, true) : undefined;
}

export function writeInteger(out: Buffer, at: number, width: number, value: bigint): void {
  for (let end = at + width; at < end; at += 8, value >>= 64n)
    out.writeBigUInt64LE(BigInt.asUintN(64, value), at);
}

function inexact(name: string): Error {
  return invalidOption(say`Column ${columnNamed(name)} has floats in another file, and here an integer
    that float64 would round. {hint}Write all files with one type.`);
}

/** Fills `out`. What is not `isValid` may hold anything, and becomes 0. */
export function widen(
  { name, from, to }: Widening,
  values: Buffer,
  out: Buffer,
  isValid: (index: number) => boolean = () => true,
): void {
  const factor = 10n ** BigInt(to.scale - from.scale);
  const { width, isSigned } = from;
  out.fill(0);
  for (let index = 0, place = 0; place < out.length; index++, place += to.width) {
    const at = index * width;
    if (!isValid(index)) continue;
    if (from.isFloat)
      out[to.width === 4 ? "writeFloatLE" : "writeDoubleLE"](floatIn(values, at, width), place);
    else if (width < 8 && to.width <= 8) {
      const value = isSigned ? values.readIntLE(at, width) : values.readUIntLE(at, width);
      if (to.isFloat) out.writeDoubleLE(value, place);
      else if (value < 0)
        out.fill(0xff, place + width, place + to.width).writeIntLE(value, place, width);
      else out.writeUIntLE(value, place, width);
    } else {
      const value = integerIn(values, at, width, isSigned);
      if (!to.isFloat) writeInteger(out, place, to.width, value * factor);
      else if (BigInt(Number(value)) === value) out.writeDoubleLE(Number(value), place);
      else throw inexact(name);
    }
  }
}
