// Turns plain values as the library stores them into those of the result's own schema.

import { SortError } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";
import { toInt96 } from "./int96.js";

const MILLISECONDS_A_DAY = 86_400_000n;

/** How an integer is stored: the lowest byte first, or as a decimal's fixed bytes are, last. */
export interface Storage {
  width: number;
  isBigEndian: boolean;
}

export type Change =
  | { kind: "int96" | "days" }
  | { kind: "milliseconds"; width: number }
  | { kind: "decimal"; from: Storage; to: Storage };

export function cannotHold(column: string, what: string): SortError {
  return new SortError(
    "not_acceptable",
    say`Parquet cannot hold column ${columnNamed(column)}, which has ${what}.
      {hint}{Accept Arrow}.`,
  );
}

function restored(values: Buffer, from: Storage, to: Storage): Buffer {
  const count = values.length / from.width;
  const out = Buffer.alloc(count * to.width);
  const place = ({ width, isBigEndian }: Storage, value: number, byte: number): number =>
    value * width + (isBigEndian ? width - 1 - byte : byte);
  for (let value = 0; value < count; value++) {
    const sign = values[place(from, value, from.width - 1)] > 127 ? 255 : 0;
    for (let byte = 0; byte < to.width; byte++)
      out[place(to, value, byte)] = byte < from.width ? values[place(from, value, byte)] : sign;
  }
  return out;
}

export function changed(values: Buffer, change: Change, column: string): Buffer {
  if (change.kind === "int96") return toInt96(values);
  if (change.kind === "decimal") return restored(values, change.from, change.to);
  const [from, to] = change.kind === "milliseconds" ? [change.width, change.width] : [8, 4];
  const out = Buffer.alloc((values.length / from) * to);
  for (let value = 0; value * from < values.length; value++) {
    const given =
      from === 8 ? values.readBigInt64LE(8 * value) : BigInt(values.readInt32LE(4 * value));
    const isDays = change.kind === "days";
    const result = isDays ? given / MILLISECONDS_A_DAY : 1000n * given;
    if (isDays && given % MILLISECONDS_A_DAY !== 0n)
      throw cannotHold(column, "a date with a time of day");
    if (BigInt.asIntN(8 * to, result) !== result)
      throw cannotHold(column, "a time beyond its range");
    if (to === 8) out.writeBigInt64LE(result, 8 * value);
    else out.writeInt32LE(Number(result), 4 * value);
  }
  return out;
}
