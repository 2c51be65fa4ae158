// Numbers and times as text. No digit is lost on the way.

const DAY_SECONDS = 86_400n;
/** The Gregorian calendar repeats after this many days. */
const ERA_DAYS = 146_097n;
const ERA_YEARS = 400n;

const padded = (value: bigint, digits: number): string => String(value).padStart(digits, "0");

export function divided(value: bigint, by: bigint): [quotient: bigint, remainder: bigint] {
  const remainder = ((value % by) + by) % by;
  return [(value - remainder) / by, remainder];
}

/** The shortest text that gives the same float of `bits` back. */
export function floatText(value: number, bits: number): string {
  if (Object.is(value, -0)) return "-0";
  for (let digits = 1; bits < 64 && digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    const halfStep = 2 ** (Math.max(-14, Math.floor(Math.log2(Math.abs(rounded)))) - 11);
    if (bits === 16 ? Math.abs(rounded - value) < halfStep : Math.fround(rounded) === value)
      return String(rounded);
  }
  return String(value);
}

/** Of bytes, or of a number whose highest byte comes first. */
export function hexText(bytes: Uint8Array): string {
  return `0x${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

export function halfFloat(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
}

/** `scale` of the digits follow the point. */
export function decimalText(value: bigint, scale: number): string {
  if (Math.abs(scale) > 100 || scale < 0) return `${value}e${-scale}`;
  const digits = padded(value < 0n ? -value : value, scale + 1);
  const whole = (value < 0n ? "-" : "") + digits.slice(0, digits.length - scale);
  return scale === 0 ? whole : `${whole}.${digits.slice(-scale)}`;
}

/** For any number of days since 1970, also beyond the range of `Date`. */
export function dateText(days: bigint): string {
  const [eras, day] = divided(days, ERA_DAYS);
  const text = new Date(Number(day * DAY_SECONDS) * 1000).toISOString();
  const year = BigInt(text.slice(0, 4)) + eras * ERA_YEARS;
  return (year < 0n ? `-${padded(-year, 4)}` : padded(year, 4)) + text.slice(4, 10);
}

/** `ticks` count seconds with `digits` decimal places. */
export function clockText(ticks: bigint, digits: number): string {
  if (ticks < 0n) return `-${clockText(-ticks, digits)}`;
  const [seconds, fraction] = divided(ticks, 10n ** BigInt(digits));
  const parts = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n];
  const clock = parts.map((part) => padded(part, 2)).join(":");
  return fraction ? `${clock}.${padded(fraction, digits).replace(/(000)+$/, "")}` : clock;
}

export function instantText(ticks: bigint, digits: number): string {
  const [days, rest] = divided(ticks, DAY_SECONDS * 10n ** BigInt(digits));
  return `${dateText(days)} ${clockText(rest, digits)}`;
}

export function durationText(ticks: bigint, digits: number): string {
  if (ticks < 0n) return `-${durationText(-ticks, digits)}`;
  const [days, rest] = divided(ticks, DAY_SECONDS * 10n ** BigInt(digits));
  if (days === 0n) return clockText(rest, digits);
  const whole = days === 1n ? "1 day" : `${days} days`;
  return rest === 0n ? whole : `${whole} ${clockText(rest, digits)}`;
}
