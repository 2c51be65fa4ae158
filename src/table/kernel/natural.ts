// Writes a run of digits as bytes that compare as its number does. The first is one of the ten from
// `zero` on, so that beside other characters a number stands where a digit would.
//
// | Number                | First byte       | Then                                    |
// | --------------------- | ---------------- | --------------------------------------- |
// | Below 2^10            | zero to zero + 3 | Its low byte                            |
// | Below 2^17            | zero + 4 or + 5  | Its two low bytes                       |
// | Of up to eight digits | zero + 6         | Its four bytes                          |
// | Longer                | zero + 9         | How many digits, and two of them a byte |
//
// All small numbers have one size, so that what follows them lies at the same place in each string.

const ZERO: u32 = 0x30;
export const SHORT_DIGITS: u32 = 8;
/** A count of digits that is this or more takes four further bytes. */
const LONG_COUNT: usize = 255;
const NIBBLES: u64 = u64.MAX_VALUE / 0x11;
const PAIRS: u64 = u64.MAX_VALUE / 0x101;
const FOURS: u64 = u64.MAX_VALUE / 0x10001;

function digitsIn(at: usize): u32 {
  const values = i8x16.sub(v128.load(at), i8x16.splat(i8(ZERO)));
  return i8x16.bitmask(i8x16.lt_u(values, i8x16.splat(10)));
}

/** A bit for each of 32 bytes that is a digit. */
export function digitsAt(at: usize): u64 {
  return digitsIn(at) | (digitsIn(at + 16) << 16);
}

export function skipDigits(at: usize, end: usize): usize {
  while (at < end && u32(load<u8>(at)) - ZERO < 10) at++;
  return at;
}

/** For one to SHORT_DIGITS digits, with no branch. Writes eight bytes, and returns the end of those that count. */
export function writeShortNumber(at: usize, digits: u32, zero: u32, out: usize): usize {
  let value = (load<u64>(at) << (64 - 8 * digits)) & NIBBLES;
  value = (value * 10 + (value >> 8)) & PAIRS;
  value = (value * 100 + (value >> 16)) & FOURS;
  value = u32(value * 10000 + (value >> 32));
  const isSmall = value < 1 << 10;
  const isMiddling = value < 1 << 17;
  const lead = u64(zero + select<u32>(0, select<u32>(4, 6, isMiddling), isSmall));
  const size = select<u32>(2, select<u32>(3, 5, isMiddling), isSmall);
  store<u64>(out, bswap<u64>((lead << 56) + (value << (64 - 8 * size))));
  return out + size;
}

/** For the digits at [at, end), however many. Returns the end of what it wrote. */
export function writeNumber(at: usize, end: usize, zero: u32, out: usize): usize {
  while (at + 1 < end && load<u8>(at) == ZERO) at++;
  const digits = end - at;
  if (digits <= usize(SHORT_DIGITS)) return writeShortNumber(at, u32(digits), zero, out);
  store<u8>(out++, zero + 9);
  store<u8>(out++, min(digits, LONG_COUNT));
  if (digits >= LONG_COUNT) {
    store<u32>(out, bswap<u32>(u32(digits)));
    out += 4;
  }
  for (; at + 1 < end; at += 2) store<u8>(out++, (load<u8>(at) << 4) | (load<u8>(at, 1) & 15));
  if (at < end) store<u8>(out++, load<u8>(at) << 4);
  return out;
}
