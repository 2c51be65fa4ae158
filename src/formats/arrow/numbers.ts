// Arrow's numbers as JavaScript's, one at a time.

import { halfFloat } from "../../preview/values.js";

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
