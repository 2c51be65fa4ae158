// Prints values of a fixed width. No digit is lost, and times are in ISO 8601.

import { Type } from "apache-arrow/fb/type";
import {
  clockText,
  dateText,
  decimalText,
  divided,
  floatText,
  instantText,
} from "../../preview/values.js";
import { floatIn, integerIn } from "../arrow/numbers.js";
import { type ArrowType, TIME_UNITS } from "../arrow/types.js";
import type { Output } from "./output.js";

/** Prints the value at an offset. Returns true if JSON must have it in quotes. */
export type Scalar = (at: number) => boolean;

const DAY_SECONDS = 86_400;
/** From here on a whole float gets an exponent, as its digits would claim too much. */
const LONG_FLOAT = 1e16;
const MOST_KEPT_DAYS = 2 ** 16;

/** NaN if a double would round it. */
function safeIntegerIn(view: DataView, at: number, width: number, isSigned: boolean): number {
  if (width === 4) return isSigned ? view.getInt32(at, true) : view.getUint32(at, true);
  if (width === 2) return isSigned ? view.getInt16(at, true) : view.getUint16(at, true);
  if (width === 1) return isSigned ? view.getInt8(at) : view.getUint8(at);
  const high = view.getInt32(at + 4, true);
  for (let more = at + 8; more < at + width; more += 4)
    if (view.getInt32(more, true) !== high >> 31) return NaN;
  return Math.abs(high) < 2 ** 20 && (isSigned || high >= 0)
    ? high * 2 ** 32 + view.getUint32(at, true)
    : NaN;
}

function floatPrinter(out: Output, bytes: Buffer, width: number): Scalar {
  return (at) => {
    const value = floatIn(bytes, at, width);
    const text = floatText(value, 8 * width);
    if (!Number.isInteger(value)) out.ascii(text);
    // The point keeps it a float for whoever reads it.
    else out.ascii(Math.abs(value) < LONG_FLOAT ? `${text}.0` : Number(text).toExponential());
    return !Number.isFinite(value);
  };
}

function timestampPrinter(
  out: Output,
  bytes: Buffer,
  view: DataView,
  { unit = 0, zone }: ArrowType,
): Scalar {
  const [perSecond, printDay] = [1000 ** unit, dayPrinter(out)];
  return (at) => {
    // Long division in steps of 16 bits, each of which a double holds exactly.
    let [seconds, rest] = [0, view.getInt32(at + 4, true)];
    for (let step = 2; step >= 0; step--) {
      const quotient = Math.floor(rest / perSecond);
      seconds = 65_536 * seconds + quotient;
      rest -= quotient * perSecond;
      if (step > 0) rest = 65_536 * rest + view.getUint16(at + 2 * step - 2, true);
    }
    if (Math.abs(seconds) > 2 ** 45)
      out.ascii(instantText(bytes.readBigInt64LE(at), 3 * unit).replace(" ", "T"));
    else {
      const days = Math.floor(seconds / DAY_SECONDS);
      const clock = (seconds - days * DAY_SECONDS) | 0;
      printDay(days);
      out.put(0x54);
      out.digits((clock / 3600) | 0, 2);
      out.put(0x3a);
      out.digits(((clock / 60) | 0) % 60, 2);
      out.put(0x3a);
      out.digits(clock % 60, 2);
      let digits = rest === 0 ? 0 : 3 * unit;
      for (; digits > 0 && rest % 1000 === 0; digits -= 3) rest /= 1000;
      if (digits > 0) out.put(0x2e);
      out.digits(rest, digits);
    }
    if (zone) out.put(0x5a);
    return true;
  };
}

function dayPrinter(out: Output): (days: number) => void {
  const known = new Map<number, string>();
  return (days) => {
    let text = known.get(days);
    if (text === undefined) {
      text = dateText(BigInt(days));
      if (known.size < MOST_KEPT_DAYS) known.set(days, text);
    }
    out.ascii(text);
  };
}

function secondsText(ticks: bigint, digits: number): string {
  return `${decimalText(ticks, digits)
    .replace(/(\.\d*?)0+$/, "$1")
    .replace(/\.$/, "")}S`;
}

/** Those that are rare enough to be put together from strings. */
function textOf(
  bytes: Buffer,
  at: number,
  width: number,
  { id, unit = 0, npy = "" }: ArrowType,
): string {
  const part = (from: number, size: number): bigint => integerIn(bytes, at + from, size, true);
  if (id === Type.Time) return clockText(part(0, width), 3 * unit);
  if (id === Type.Duration) {
    const ticks = part(0, width);
    const digits = 3 * TIME_UNITS.indexOf(npy.slice(3, -1));
    return ticks < 0n ? `-PT${secondsText(-ticks, digits)}` : `PT${secondsText(ticks, digits)}`;
  }
  if (id === Type.Date) {
    const [days, rest] = divided(part(0, width), 1000n * BigInt(DAY_SECONDS));
    return dateText(days) + (rest ? `T${clockText(rest, 3)}` : "");
  }
  if (width === 4) return `P${part(0, 4)}M`;
  if (width === 8) return `P${part(0, 4)}DT${secondsText(part(4, 4), 3)}`;
  return `P${part(0, 4)}M${part(4, 4)}DT${secondsText(part(8, 8), 9)}`;
}

/** `ordering` tells the integers that other systems send as bytes. */
export function scalarPrinter(
  out: Output,
  bytes: Buffer,
  type: ArrowType,
  width: number,
  ordering?: string,
): Scalar {
  const { id, digits } = type;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const isSigned = ordering !== "unsigned";
  if (id === Type.FloatingPoint) return floatPrinter(out, bytes, width);
  if (id === Type.Timestamp) return timestampPrinter(out, bytes, view, type);
  if (id === Type.Date && width === 4) {
    const printDay = dayPrinter(out);
    return (at) => (printDay(view.getInt32(at, true)), true);
  }
  if ([Type.Date, Type.Time, Type.Duration, Type.Interval].includes(id))
    return (at) => (out.ascii(textOf(bytes, at, width, type)), true);
  const scale = digits?.scale ?? 0;
  const unit = scale > 0 && scale <= 9 ? 10 ** scale : NaN;
  return (at) => {
    const value = safeIntegerIn(view, at, width, isSigned);
    if (scale === 0 && !Number.isNaN(value)) out.integer(value);
    else if (Number.isNaN(value * unit))
      out.ascii(decimalText(integerIn(bytes, at, width, isSigned), scale));
    else {
      const fraction = Math.abs(value) % unit;
      if (value < 0) out.put(0x2d);
      out.integer((Math.abs(value) - fraction) / unit);
      out.put(0x2e);
      out.digits(fraction, scale);
    }
    return false;
  };
}
