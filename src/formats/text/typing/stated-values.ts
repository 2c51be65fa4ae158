// Reads the values of a column whose type `schema` states, as keys are read. None may be rounded.

import { Type } from "apache-arrow/fb/type";
import { halfFloat } from "../../../preview/values.js";
import { writeInteger } from "../../arrow/numbers.js";
import type { ArrowType } from "../../arrow/types.js";
import { digitsOf } from "../converting/numbers.js";
import { type Ways, dateWays, isNullWord, numberWays, truthOf } from "../converting/reading.js";
import { type TimeReader, timeReaderOf } from "../converting/time-format.js";
import { DAY_SECONDS, type Instant, infinityOf, timeOf } from "../converting/times.js";
import * as L from "../layout.js";
import type { Decimal } from "../options.js";
import type { Finding } from "./findings.js";

/** Whole seconds from 1970 that nanoseconds reach in both directions. */
const NEAR_SECONDS = 9_223_372_035;
/** A float of 64 bits needs no more, and no decimal has more. */
const [FLOAT_DIGITS, MOST_DIGITS] = [17, 76];
/** A float below this has lost digits. */
export const LEAST_NORMAL = 2.2250738585072014e-308;
/** In units of its last digit, how far a float's shortest spelling may be from it, at a power of two. */
const MOST_ERROR = 2 / 3;
/** Elsewhere, midnight in UTC may be on another day. */
const IN_UTC = /(z|utc?|gmt|[+-]00(:?00)?)$/i;
const SHORT_INTEGER = /^-?\d{1,15}$/;

export interface Settings {
  decimal?: Decimal;
  likelyDecimal?: Decimal;
  dayfirst?: boolean;
  centuryStart?: number;
  timeFormat?: string;
  /** A value that is not of its column's kind is null. */
  forgives?: boolean;
}

/** A value that is `lost` is of the right kind, but the type would round it or cannot hold it. */
type Fit = "fits" | "null" | "misfit" | "lost";

/** Other columns may have ISO's dates beside those in a pattern, unless the two could be confused. */
function readerOf(pattern: string | undefined): TimeReader {
  if (pattern === undefined) return timeOf;
  const read = timeReaderOf(pattern);
  if (pattern.startsWith("%Y-%d")) return read;
  return (text, centuryStart) =>
    read(text, centuryStart) ?? (/^\d{4}-\d\d-\d\d/.test(text) ? timeOf(text) : undefined);
}

const figuresOf = (bare: string): string => bare.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

/** A bare number times ten to the `scale`, if that is whole. */
function scaled(bare: string, scale: number): bigint | undefined {
  if (SHORT_INTEGER.test(bare)) return BigInt(bare) * 10n ** BigInt(scale);
  const found = digitsOf(bare);
  if (!found) return /\d/.test(bare) ? 0n : undefined;
  if (found.decimals > scale || found.whole > MOST_DIGITS) return undefined;
  const size = BigInt(figuresOf(bare)) * 10n ** BigInt(scale - found.decimals);
  return bare.startsWith("-") ? -size : size;
}

/** The nearest, or of two the even one. */
export function halfBits(value: number): number {
  const [sign, size] = [value < 0 || Object.is(value, -0) ? 0x8000 : 0, Math.abs(value)];
  if (!(size < 65_520)) return Number.isNaN(size) ? 0x7e00 : sign | 0x7c00;
  const exponent = Math.max(-14, Math.floor(Math.log2(size)));
  const steps = size / 2 ** (exponent - 10);
  return sign + 1024 * (exponent + 14) + Math.round(steps) - Number(steps % 2 === 0.5);
}

/** Whether a float has all the digits that were written, but for zeros at the end. */
export function holds(bare: string, held: number): boolean {
  const found = digitsOf(bare);
  if (!found) return true;
  const digits = found.whole + found.decimals;
  if (!Number.isFinite(held) || held === 0) return false;
  if (found.decimals === 0 && !/e/i.test(bare))
    return Number.isInteger(held) && scaled(bare, 0) === BigInt(held);
  if (digits > FLOAT_DIGITS) return false;
  if (Math.abs(held) < LEAST_NORMAL) return figuresOf(held.toPrecision(digits)) === figuresOf(bare);
  return Math.abs(held - Number(bare)) <= MOST_ERROR * 10 ** -found.decimals;
}

function writeFloat(bare: string, out: Buffer, at: number, width: number): boolean {
  const value = Number(bare.replace("inf", "Infinity"));
  if (width === 2) out.writeUInt16LE(halfBits(value), at);
  else out[width === 4 ? "writeFloatLE" : "writeDoubleLE"](value, at);
  return holds(
    bare,
    width === 2 ? halfFloat(halfBits(value)) : width === 4 ? Math.fround(value) : value,
  );
}

function writeNumber(
  bare: string,
  type: ArrowType,
  out: Buffer,
  at: number,
  width: number,
): boolean {
  if (type.id === Type.FloatingPoint) return writeFloat(bare, out, at, width);
  const { precision, scale = 0 } = type.digits ?? {};
  const value = scaled(bare, scale);
  if (value === undefined) return false;
  const wrapped = BigInt[type.ordering === "unsigned" ? "asUintN" : "asIntN"](8 * width, value);
  if (wrapped !== value || String(value).replace("-", "").length > (precision ?? Infinity))
    return false;
  if (width < 8) out.writeUIntLE(Number(BigInt.asUintN(8 * width, value)), at, width);
  else writeInteger(out, at, width, value);
  return true;
}

export class StatedColumn {
  /** A value has changed how all must be read. */
  isRevised = false;
  readonly width: number;
  private readonly readTime: TimeReader;
  private readonly thisYear = new Date().getUTCFullYear();

  /** `finding` learns from the values. */
  constructor(
    private readonly type: ArrowType,
    private readonly finding: Finding,
    private readonly settings: Settings,
  ) {
    this.width = type.layout.kind === "fixed" ? type.layout.width : 1;
    this.readTime = readerOf(settings.timeFormat);
  }

  /** `isBare` is for JSON's own numbers. */
  write(given: string, isBare: boolean, out: Buffer, slot: number, lineOf: () => number): Fit {
    const { type, width, settings } = this;
    const [text, at] = [given.trim(), slot * width];
    if (isNullWord(text) || (type.id !== Type.FloatingPoint && text.toLowerCase() === "nan"))
      return "null";
    if (type.id === Type.Bool) {
      const truth = truthOf(text);
      out[at] = Math.max(0, truth);
      return truth >= 0 ? "fits" : "misfit";
    }
    if (type.id === Type.Date || type.id === Type.Timestamp) {
      const time = this.readTime(text, settings.centuryStart);
      if (settings.centuryStart === undefined && (time?.shortYear ?? 0) > this.thisYear)
        this.finding.traits |= L.HAS_FUTURE_YEAR;
      const instant =
        time &&
        time.kind !== "clock" &&
        this.choose(dateWays(time), [true, false], settings.dayfirst, lineOf);
      if (!instant)
        return (time?.kind === "clock" && settings.timeFormat) || infinityOf(text)
          ? "lost"
          : "misfit";
      return this.writeTime(instant, text, out, at) ? "fits" : "lost";
    }
    const bare =
      SHORT_INTEGER.test(text) || (isBare && /\d$/.test(text))
        ? text
        : this.choose(
            numberWays(text),
            [".", ","],
            settings.decimal,
            lineOf,
            settings.likelyDecimal,
          );
    if (bare === undefined) return "misfit";
    // Until the mark is known, a value may seem not to fit.
    return writeNumber(bare, type, out, at, width) || this.mayBeRevised(text) ? "fits" : "lost";
  }

  private mayBeRevised(text: string): boolean {
    const { finding, settings } = this;
    // With a likely mark, the job goes on even if no value tells.
    const mark = settings.decimal ?? finding.told ?? settings.likelyDecimal;
    return mark === undefined && numberWays(text).isAmbiguous;
  }

  private choose<Setting extends Decimal | boolean, Value>(
    { values, tells, isAmbiguous }: Ways<Setting, Value>,
    settings: [Setting, Setting],
    stated: Setting | undefined,
    lineOf: () => number,
    likely?: Setting,
  ): Value | undefined {
    const { finding } = this;
    if (stated === undefined && finding.told === undefined && tells !== undefined) {
      finding.told = tells;
      this.isRevised ||= finding.doubt !== undefined;
    }
    if (stated === undefined && isAmbiguous) finding.doubt ??= lineOf();
    return values[Number((stated ?? finding.told ?? likely) === settings[1])];
  }

  private writeTime(
    { seconds, nanoseconds, isZoned }: Instant,
    text: string,
    out: Buffer,
    at: number,
  ): boolean {
    const { type, finding } = this;
    if (type.id === Type.Date) {
      out.writeInt32LE(Math.floor(seconds / DAY_SECONDS), at);
      return seconds % DAY_SECONDS === 0 && nanoseconds === 0 && (!isZoned || IN_UTC.test(text));
    }
    const inNanoseconds = Boolean(finding.traits & L.HAS_NANOSECONDS);
    finding.traits |= isZoned ? L.NOT_LOCAL : L.NOT_ZONED;
    if (nanoseconds % 1000) finding.traits |= L.HAS_NANOSECONDS;
    if (Math.abs(seconds) > NEAR_SECONDS) finding.traits |= L.HAS_FAR_TIME;
    const has = (both: number): boolean => (finding.traits & both) === both;
    if (
      has(L.NOT_LOCAL | L.NOT_ZONED) ||
      has(L.HAS_NANOSECONDS | L.HAS_FAR_TIME) ||
      /[.,]\d{9}0*[1-9]/.test(text)
    )
      return false;
    this.isRevised ||= has(L.HAS_NANOSECONDS) !== inNanoseconds;
    const ticks = BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
    out.writeBigInt64LE(inNanoseconds ? ticks : ticks / 1000n, at);
    return true;
  }
}
