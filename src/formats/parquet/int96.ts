// INT96, the old timestamp that Spark writes: the nanoseconds of a day, and then its Julian number.

import { SortError } from "../../spec/errors.js";
import { columnNamed, say } from "../../spec/wording.js";

const WIDTH = 12;
const DAY_OF_1970 = 2_440_588;
const NANOSECONDS_A_DAY = 86_400_000_000_000n;
/** Within so many days of 1970, any count of nanoseconds that has 48 bits is in range. */
const SAFE_DAYS = 106_740;

/** The library reads them as 64 bits of nanoseconds, and would wrap those that do not fit. */
export function checkInt96(values: Buffer, column: string): void {
  for (let at = 0; at + WIDTH <= values.length; at += WIDTH) {
    const days = values.readInt32LE(at + 8) - DAY_OF_1970;
    if (Math.abs(days) < SAFE_DAYS && values.readUInt16LE(at + 6) === 0) continue;
    const instant = BigInt(days) * NANOSECONDS_A_DAY + values.readBigInt64LE(at);
    if (BigInt.asIntN(64, instant) === instant) continue;
    throw new SortError(
      "unsupported_format",
      say`Column ${columnNamed(column)} has an INT96 timestamp outside the years 1677 to 2262, which
        would be changed. {hint}Write it as INT64: in Spark, set
        spark.sql.parquet.outputTimestampType to TIMESTAMP_MICROS.`,
    );
  }
}

/** From 64 bits of nanoseconds since 1970. */
export function toInt96(values: Buffer): Buffer {
  const out = Buffer.alloc((values.length / 8) * WIDTH);
  for (let [from, to] = [0, 0]; from < values.length; from += 8, to += WIDTH) {
    const instant = values.readBigInt64LE(from);
    const rest = ((instant % NANOSECONDS_A_DAY) + NANOSECONDS_A_DAY) % NANOSECONDS_A_DAY;
    out.writeBigInt64LE(rest, to);
    out.writeInt32LE(Number((instant - rest) / NANOSECONDS_A_DAY) + DAY_OF_1970, to + 8);
  }
  return out;
}
