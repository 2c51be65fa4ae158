// The statistics of a chunk of geometries, from their well-known binary.

import { MAX_NESTING } from "../../../spec/limits.js";
import { GEOSPATIAL } from "../metadata/fields.js";
import { type Struct, child, double, i32, listOf } from "../metadata/thrift.js";

const [POINT, LINE, POLYGON, COLLECTION] = [1, 2, 3, 7];
/** By the thousands of a type's code: which of x, y, z and m its points have. */
const AXES = [
  [0, 1],
  [0, 1, 2],
  [0, 1, 3],
  [0, 1, 2, 3],
];

/** Widens `box`, which has two bounds for each axis. Returns where the geometry ends, or throws a RangeError. */
function measure(view: DataView, at: number, box: number[], depth: number): number {
  const isLittle = view.getUint8(at) === 1;
  const code = view.getUint32(at + 1, isLittle);
  const [shape, axes] = [code % 1000, AXES[Math.floor(code / 1000)]];
  if (!axes || shape < POINT || shape > COLLECTION || depth > MAX_NESTING)
    throw new RangeError("No WKB");
  at += 5;
  const times = (read: () => void): void => {
    at += 4;
    for (let left = view.getUint32(at - 4, isLittle); left > 0; left--) read();
  };
  const point = (): void => {
    for (const axis of axes) {
      // NaN, which an empty point has, passes neither test.
      const value = view.getFloat64(at, isLittle);
      if (value < box[2 * axis]) box[2 * axis] = value;
      if (value > box[2 * axis + 1]) box[2 * axis + 1] = value;
      at += 8;
    }
  };
  if (shape === POINT) point();
  else if (shape === LINE) times(point);
  else if (shape === POLYGON) times(() => times(point));
  else times(() => (at = measure(view, at, box, depth + 1)));
  return at;
}

/** Undefined if some value is no geometry. On a sphere an edge may leave the box around its ends, so there is none. */
export function geospatialOf(values: Iterable<Buffer>, isPlanar: boolean): Struct | undefined {
  const box = AXES.flatMap(() => [Infinity, -Infinity]);
  const types = new Set<number>();
  try {
    for (const { buffer, byteOffset, length } of values) {
      const view = new DataView(buffer, byteOffset, length);
      measure(view, 0, box, 0);
      types.add(view.getUint32(1, view.getUint8(0) === 1));
    }
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
  const isKnown = (at: number): boolean => box[at & ~1] <= box[at | 1];
  const bounds = Object.fromEntries(
    box.map((bound, at) => [at + 1, isKnown(at) ? double(bound) : undefined]),
  );
  return {
    [GEOSPATIAL.box]: isPlanar && isKnown(0) && isKnown(2) ? child(bounds) : undefined,
    [GEOSPATIAL.types]:
      types.size > 0
        ? listOf(
            i32,
            [...types].sort((a, b) => a - b),
          )
        : undefined,
  };
}
