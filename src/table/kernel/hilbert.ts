// The index of a point along the Hilbert curve through two to four axes of AXIS_BITS each, after
// Hamilton, "Compact Hilbert Indices" (2006). In each cube, the curve enters at one corner and leaves
// along one direction. That pair is a state, and a table takes a state through several levels at once.

import { bytesOf, getAt, setAt } from "../../sort/kernel/memory";
import { AXIS_BITS } from "../layout";

/** The bits of each axis that one lookup takes, so that those of all axes fit a byte. */
function levelsFor(axes: u32): u32 {
  return axes == 2 ? 4 : 2;
}

function rotateLeft(bits: u32, by: u32, axes: u32): u32 {
  return ((bits << by) | (bits >> (axes - by))) & ((1 << axes) - 1);
}

/** From a state and the axes' next bits side by side: the next state and, below it, the index's next bits. */
function transition(state: u32, bits: u32, axes: u32): u32 {
  const levels = levelsFor(axes);
  let entry = state & ((1 << axes) - 1);
  let direction = state >> axes;
  let index: u32 = 0;
  for (let level = i32(levels) - 1; level >= 0; level--) {
    let corner: u32 = 0;
    for (let axis: u32 = 0; axis < axes; axis++)
      corner |= ((bits >> (axis * levels + level)) & 1) << axis;
    // The curve visits a cube's corners in the order of a Gray code.
    let turn = rotateLeft(corner ^ entry, axes - direction - 1, axes);
    turn ^= turn >> 1;
    turn ^= turn >> 2;
    index = (index << axes) | turn;
    const before = (max<u32>(turn, 1) - 1) & ~1;
    entry ^= rotateLeft(before ^ (before >> 1), direction + 1, axes);
    direction = (direction + (turn ? ctz<u32>((turn + 1) & ~1) : 0) + 1) % axes;
  }
  return (((direction << axes) | entry) << 8) | index;
}

/** Writes the table of a curve. */
export function tabulateHilbert(table: usize, axes: u32): void {
  for (let at: u32 = 0; at < (axes << axes) << 8; at++)
    setAt<u16>(table, at, u16(transition(at >> 8, at & 0xff, axes)));
}

/** Inline it, so that the levels unroll. */
function indexPoints(table: usize, axes: u32, points: usize, count: i32, out: usize): void {
  const levels: u64 = axes == 2 ? 4 : 2;
  const mask = ((u64(1) << levels) - 1) * 0x0001000100010001;
  // Multiplying by this brings the low bits of all four lanes together, from bit 48 on.
  const gatherer =
    (u64(1) << 48) |
    (u64(1) << (32 + levels)) |
    (u64(1) << (16 + 2 * levels)) |
    (u64(1) << (3 * levels));
  for (let i = 0; i < count; i++) {
    const point = getAt<u64>(points, i);
    let index: u64 = 0;
    let step: u32 = 0;
    for (let shift = i64(AXIS_BITS - levels); shift >= 0; shift -= levels) {
      const bits = u32((((point >> shift) & mask) * gatherer) >> 48);
      step = getAt<u16>(table, (step & 0xff00) | bits);
      index = (index << (levels * axes)) | (step & 0xff);
    }
    store<u64>(out + bytesOf<u64>(i), index);
  }
}

/** A point is a u64 with 16 bits for each axis, the first lowest. Its index is a u64 too. */
export function hilbertInto(table: usize, axes: u32, points: usize, count: i32, out: usize): void {
  if (axes == 2) inline.always(indexPoints(table, 2, points, count, out));
  else if (axes == 3) inline.always(indexPoints(table, 3, points, count, out));
  else inline.always(indexPoints(table, 4, points, count, out));
}
