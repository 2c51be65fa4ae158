// Stand-ins for the paper's five real data sets, with their ranges, shapes and shares of duplicates.
// Every key is drawn independently, so they come shuffled.

import { type Random, below, gaussian, random, weighted } from "./random.js";

const WORD = 2 ** 32;

/** Whole parts of `draw`, which must be below 2⁶⁴, with `low` combined into the low word. */
function integers(
  count: number,
  draw: () => number,
  low: (word: number, index: number) => number = (word) => word,
): BigUint64Array {
  const words = new Uint32Array(2 * count);
  for (let index = 0; index < count; index++) {
    const value = draw();
    const high = Math.floor(value / WORD);
    words[2 * index] = low(value - high * WORD, index);
    words[2 * index + 1] = high;
  }
  return new BigUint64Array(words.buffer);
}

/** Splits a weight of 1 in two `levels` times, each time by the share that `split` gives. */
function cascade(levels: number, split: () => number): Float64Array {
  const weights = new Float64Array(2 ** levels).fill(1);
  for (let width = weights.length; width > 1; width /= 2) {
    for (let start = 0; start < weights.length; start += width) {
      const share = split();
      weights[start + width / 2] = weights[start] * (1 - share);
      weights[start] *= share;
    }
  }
  return weights;
}

/** Share of the keys, then the range in units of 10¹⁸. */
const OSM_REGIONS = [
  [0.03, 0, 0.86],
  [0.1, 0.86, 1.4],
  [0.11, 1.4, 4.97],
  [0.4, 4.97, 5.25],
  [0.12, 5.25, 6.35],
  [0.07, 6.35, 9.6],
  [0.14, 9.6, 10.2],
  [0.03, 10.2, 13.8],
];
/** The low bits that hold a scrambled row number, which makes up to 2²⁸ keys distinct. */
const OSM_ROW_MASK = 2 ** 28 - 1;
const OSM_GAP_CHANCE = 0.06;

export function osmCellIds(count: number, seed: number): BigUint64Array {
  const next = random(seed);
  const split = (): number => (next() < OSM_GAP_CHANCE ? below(next, 2) : 0.1 + 0.8 * next());
  const places = OSM_REGIONS.map(() => weighted(next, cascade(14, split)));
  const shares = OSM_REGIONS.map(([share]) => share);
  const region = weighted(next, shares);
  const draw = (): number => {
    const index = Math.floor(region() * OSM_REGIONS.length);
    const range = OSM_REGIONS[index];
    return (range[1] + (range[2] - range[1]) * places[index]()) * 1e18;
  };
  const low = (word: number, row: number): number =>
    (word & ~OSM_ROW_MASK) | (Math.imul(row, 0x9e3779b1) & OSM_ROW_MASK);
  return integers(count, draw, low);
}

const WIKI_LAST_SECOND = 1.217e9;
const WIKI_GROWTH = 50;
/** With that growth, this leaves 45% of the keys distinct. */
const WIKI_EDITS_PER_SECOND = 1.13;

export function wikiEdits(count: number, seed: number): BigUint64Array {
  const next = random(seed);
  const span = count / WIKI_EDITS_PER_SECOND;
  const age = (): number => 1 - Math.log(1 + next() * (WIKI_GROWTH - 1)) / Math.log(WIKI_GROWTH);
  return integers(count, () => Math.floor(WIKI_LAST_SECOND - span * age()));
}

const FACEBOOK_LAST_ID = 7.7e10;
const FACEBOOK_OUTLIERS = 20;

export function facebookIds(count: number, seed: number): BigUint64Array {
  const next = random(seed);
  const weights = Float64Array.from({ length: 2 ** 16 }, () => Math.exp(gaussian(next)));
  const place = weighted(next, weights);
  const keys = integers(count, () => place() * FACEBOOK_LAST_ID);
  const outliers = Math.min(FACEBOOK_OUTLIERS, Math.floor(count / 100));
  for (let left = outliers; left > 0; left--) {
    const outlier = left > 1 ? BigInt(Math.floor(10 ** (14 + 5.2 * next()))) : 2n ** 64n - 1n;
    keys[below(next, count)] = outlier;
  }
  return keys;
}

const BOOKS_LARGEST = 9.2e18;
/** The density falls by e to this power from the first key to the last. */
const BOOKS_DECAY = 3;

/** A float64 this large has no low bits of its own. */
function withNoise(next: Random): (word: number) => number {
  return (word) => word ^ below(next, 2 ** 11);
}

export function bookSales(count: number, seed: number): BigUint64Array {
  const next = random(seed);
  const mass = 1 - Math.exp(-BOOKS_DECAY);
  const draw = (): number => (BOOKS_LARGEST * -Math.log(1 - next() * mass)) / BOOKS_DECAY;
  return integers(count, draw, withNoise(next));
}

const TAXI_FIRST_SECOND = Date.UTC(2016, 0, 1) / 1000;
/** This leaves 27% of the keys distinct. */
const TAXI_PICKUPS_PER_SECOND = 3.58;

export function taxiPickups(count: number, seed: number): BigUint64Array {
  const next = random(seed);
  const weights = Float64Array.from({ length: 365 }, () => 0.8 + 0.4 * next());
  const place = weighted(next, weights);
  const span = count / TAXI_PICKUPS_PER_SECOND;
  // 10⁹ is 5⁹ × 2⁹, and the seconds times 5⁹ stay below 2⁵³, so the product is exact.
  return integers(count, () => Math.floor(TAXI_FIRST_SECOND + span * place()) * 1e9);
}
