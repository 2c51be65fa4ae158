// Looks at the bytes of a text, and searches them.

export const TAB: u32 = 0x09;
export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const PLUS: u32 = 0x2b;
export const COMMA: u32 = 0x2c;
export const MINUS: u32 = 0x2d;
export const POINT: u32 = 0x2e;
export const COLON: u32 = 0x3a;

export function byteAt(ptr: usize): u32 {
  return load<u8>(ptr);
}

/** Over 9 for any other byte. */
export function digitAt(ptr: usize): u32 {
  return byteAt(ptr) - 0x30;
}

export function isBlank(byte: u32): bool {
  return byte == SPACE || byte == TAB;
}

/** A bit for each of the 32 bytes from `ptr` on that is this one. */
export function matches(ptr: usize, byte: u32): u32 {
  const wanted = i8x16.splat(i8(byte));
  const low = i8x16.bitmask(i8x16.eq(v128.load(ptr), wanted));
  return low | (i8x16.bitmask(i8x16.eq(v128.load(ptr, 16), wanted)) << 16);
}

/** The first of either byte, or line feed or carriage return, from `ptr` on. */
export function findStop(ptr: usize, byte: u32, other: u32): usize {
  const first = i8x16.splat(i8(byte));
  const second = i8x16.splat(i8(other));
  let found: i32;
  do {
    const bytes = v128.load(ptr);
    const ends = v128.or(i8x16.eq(bytes, i8x16.splat(0x0a)), i8x16.eq(bytes, i8x16.splat(0x0d)));
    found = i8x16.bitmask(v128.or(ends, v128.or(i8x16.eq(bytes, first), i8x16.eq(bytes, second))));
    ptr += 16;
  } while (!found);
  return ptr - 16 + ctz<i32>(found);
}
