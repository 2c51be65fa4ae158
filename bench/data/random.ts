/** Draws from [0, 1), with 53 random bits. */
export type Random = () => number;

/** Draws after which similar seeds no longer give similar numbers. */
const WARM_UP_DRAWS = 8;

/** The small fast counting generator, sfc32. The same seed always gives the same numbers. */
export function random(seed: number): Random {
  const state = Int32Array.of(0x9e3779b9, seed, seed / 2 ** 32, 1);
  const word = (): number => {
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  };
  const next = (): number => ((word() >>> 5) * 2 ** 26 + (word() >>> 6)) / 2 ** 53;
  for (let draw = 0; draw < WARM_UP_DRAWS; draw++) next();
  return next;
}

/** A whole number from 0 up to, but not including, `end`. */
export function below(next: Random, end: number): number {
  return Math.floor(next() * end);
}

/** A standard normal draw, by Marsaglia's polar method. */
export function gaussian(next: Random): number {
  for (;;) {
    const x = 2 * next() - 1;
    const y = 2 * next() - 1;
    const square = x * x + y * y;
    if (square > 0 && square < 1) return x * Math.sqrt((-2 * Math.log(square)) / square);
  }
}

/** Draws from [0, 1), cut into equal cells that are hit in proportion to their weights. */
export function weighted(next: Random, weights: ArrayLike<number>): Random {
  const cells = weights.length;
  const ends = Float64Array.from(weights);
  for (let cell = 1; cell < cells; cell++) ends[cell] += ends[cell - 1];
  const total = ends[cells - 1];
  // guide[k] is the first cell that a draw of at least k / cells can land in.
  const guide = new Uint32Array(cells);
  for (let k = 0, cell = 0; k < cells; k++) {
    while (ends[cell] <= (k / cells) * total) cell++;
    guide[k] = cell;
  }
  return () => {
    const draw = next();
    let cell = guide[Math.floor(draw * cells)];
    while (cell < cells - 1 && ends[cell] <= draw * total) cell++;
    return (cell + next()) / cells;
  };
}

/** Shuffles 64-bit keys in place, keeping their bits. */
export function shuffle(keys: Float64Array | BigUint64Array, next: Random): void {
  const bits = new BigUint64Array(keys.buffer, keys.byteOffset, keys.length);
  for (let last = bits.length - 1; last > 0; last--) {
    const other = below(next, last + 1);
    const held = bits[last];
    bits[last] = bits[other];
    bits[other] = held;
  }
}
