// Changes values between the way that Parquet stores them and the way that a batch holds them. Each
// function returns 0 if all values have come through exactly, and otherwise these bits.

const INEXACT = 1;
const OUT_OF_RANGE = 2;

const DAY: i64 = 86400000000000;
const DAY_OF_1970 = 2440588;
/** Spark adds that day to its microseconds, and lets the sum wrap. Such times have days from here… */
const FIRST_WRAPPED_DAY = -106751992;
const LAST_WRAPPED_DAY = FIRST_WRAPPED_DAY + DAY_OF_1970;
/** …and so many months put them after all others. */
const WRAPPED_MONTHS = 1 << 27;

/** Eight bytes of an integer, counted from its lowest and extended beyond its highest. */
function limbAt(ptr: usize, width: i32, isBig: bool, isSigned: bool, limb: i32): i64 {
  const left = width - 8 * limb;
  if (left <= 0) return isSigned ? i64(load<i8>(isBig ? ptr : ptr + width - 1)) >> 63 : 0;
  const spare = 64 - 8 * min(8, left);
  const top = isBig ? bswap(load<i64>(ptr + max(0, left - 8))) : load<i64>(ptr + 8 * limb) << spare;
  return isSigned ? top >> spare : top >>> spare;
}

/** As resizeIntegers, for up to eight bytes. */
function resizeWords(ptr: usize, count: i32, out: usize, from: i32, to: i32, isSigned: bool): i32 {
  const fromSpare = 64 - 8 * abs(from);
  const toSpare = 64 - 8 * abs(to);
  let fits = true;
  for (; count > 0; count--, ptr += abs(from), out += abs(to)) {
    const top = from < 0 ? bswap(load<i64>(ptr)) : load<i64>(ptr) << fromSpare;
    const value = isSigned ? top >> fromSpare : top >>> fromSpare;
    const kept = value << toSpare;
    store<i64>(out, to < 0 ? bswap(kept) : value);
    if (kept >> toSpare != top >> fromSpare && (isSigned || kept >>> toSpare != value))
      fits = false;
  }
  return fits ? 0 : OUT_OF_RANGE;
}

/** A negative width is big-endian. An unsigned value may come extended as if it were signed. */
export function resizeIntegers(
  ptr: usize,
  count: i32,
  out: usize,
  from: i32,
  to: i32,
  isSigned: bool,
): i32 {
  const limbs = (max(abs(from), abs(to)) + 7) >> 3;
  if (limbs == 1) return resizeWords(ptr, count, out, from, to, isSigned);
  let fits = true;
  for (; count > 0; count--, ptr += abs(from), out += abs(to)) {
    // The highest limb goes first, since a short one runs over into those that follow it.
    for (let limb = (abs(to) - 1) >> 3; limb >= 0; limb--) {
      const value = limbAt(ptr, abs(from), from < 0, isSigned, limb);
      const left = abs(to) - 8 * limb;
      if (to > 0) store<i64>(out + 8 * limb, value);
      else store<i64>(out + max(0, left - 8), bswap(value << (64 - 8 * min(8, left))));
    }
    for (let limb = (abs(to) - 1) >> 3; abs(to) < abs(from) && limb < limbs; limb++) {
      const value = limbAt(ptr, abs(from), from < 0, true, limb);
      const isSame = value == limbAt(out, abs(to), to < 0, isSigned, limb);
      if (!isSame && value != limbAt(out, abs(to), to < 0, true, limb)) fits = false;
    }
  }
  return fits ? 0 : OUT_OF_RANGE;
}

/** Multiplies by `times`, and divides by `per`. The widths are 4 or 8. */
export function scaleIntegers(
  ptr: usize,
  count: i32,
  out: usize,
  from: i32,
  to: i32,
  times: i32,
  per: i32,
): i32 {
  const highest = (to == 4 ? i64(i32.MAX_VALUE) : i64.MAX_VALUE) / times;
  const lowest = (to == 4 ? i64(i32.MIN_VALUE) : i64.MIN_VALUE) / times;
  let faults = 0;
  for (; count > 0; count--, ptr += from, out += to) {
    const given = from == 4 ? i64(load<i32>(ptr)) : load<i64>(ptr);
    const value = per == 1 ? given : given / per;
    if (value * per != given) faults |= INEXACT;
    if (value < lowest || value > highest) faults |= OUT_OF_RANGE;
    store<i64>(out, value * times);
  }
  return faults;
}

/** INT96 is nanoseconds and a Julian day. As Arrow's months, days and nanoseconds it keeps every bit. */
export function widenInt96(ptr: usize, count: i32, out: usize): i32 {
  for (; count > 0; count--, ptr += 12, out += 16) {
    const day = load<i32>(ptr, 8);
    store<i32>(out, day >= FIRST_WRAPPED_DAY && day < LAST_WRAPPED_DAY ? WRAPPED_MONTHS : 0);
    store<i32>(out, day, 4);
    store<i64>(out, load<i64>(ptr), 8);
  }
  return 0;
}

export function narrowInt96(ptr: usize, count: i32, out: usize): i32 {
  for (; count > 0; count--, ptr += 16, out += 12) {
    store<i64>(out, load<i64>(ptr, 8));
    store<i32>(out, load<i32>(ptr, 4), 8);
  }
  return 0;
}

/** Makes INT96 a count since 1970, in units of so many nanoseconds. */
export function countInt96(ptr: usize, count: i32, out: usize, unit: i32): i32 {
  const perDay = DAY / unit;
  let faults = 0;
  for (; count > 0; count--, ptr += 12, out += 8) {
    const day = load<i32>(ptr, 8);
    const units = unit == 1 ? load<i64>(ptr) : load<i64>(ptr) / unit;
    const value = (i64(day) - DAY_OF_1970) * perDay + units;
    const about = (f64(day) - DAY_OF_1970) * f64(perDay) + f64(units);
    const isSparks = unit == 1000 && day >= FIRST_WRAPPED_DAY && day < LAST_WRAPPED_DAY;
    if (units * unit != load<i64>(ptr)) faults |= INEXACT;
    if (abs(f64(value) - about) > 1e18 && !isSparks) faults |= OUT_OF_RANGE;
    store<i64>(out, value);
  }
  return faults;
}
