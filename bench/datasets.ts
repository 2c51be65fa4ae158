// The named, seeded columns that the benchmark and the tests share.

import * as real from "./data/look-alikes.js";
import { type Random, below, gaussian, random } from "./data/random.js";
import { findSosdFile, readSosd } from "./data/sosd.js";

export { random };

export type Keys = Float64Array | BigUint64Array;

export interface Dataset {
  label: string;
  /** The paper's 14 sets, distributions that mislead a learned model, and further patterns. */
  group: "paper" | "hard" | "pattern";
  generate(count: number, seed: number): Keys;
}

/** Given the generator and the column's length, returns what draws each row's key in turn. */
type Shape = (next: Random, count: number) => (row: number) => number;

function floats(group: Dataset["group"], label: string, shape: Shape): Dataset {
  const generate = (count: number, seed: number): Float64Array => {
    const draw = shape(random(seed), count);
    const keys = new Float64Array(count);
    for (let row = 0; row < count; row++) keys[row] = draw(row);
    return keys;
  };
  return { label, group, generate };
}

const LOOK_ALIKE = " (look-alike)";

function lookAlike(label: string, generate: Dataset["generate"]): Dataset {
  return { label: label + LOOK_ALIKE, group: "paper", generate };
}

const mixGauss: Shape = (next) => {
  const means = Array.from({ length: 5 }, () => 1000 * next() - 500);
  const deviations = means.map(() => 1 + 99 * next());
  return () => {
    const part = below(next, means.length);
    return means[part] + deviations[part] * gaussian(next);
  };
};

/** (i² + N/2) mod N, by differences, since i² outgrows a float64's whole numbers. */
const twoDups: Shape = (_, count) => {
  let key = Math.floor(count / 2);
  return (row) => (row === 0 ? key : (key = (key + 2 * row - 1) % count));
};

/** Ranks 1 to N with s = 0.75, by rounding the inverse of the continuous distribution. */
const zipf: Shape = (next, count) => {
  const least = 0.5 ** 0.25;
  const range = (count + 0.5) ** 0.25 - least;
  return () => {
    const root = least + range * next();
    return Math.max(1, Math.round(root * root * root * root));
  };
};

const outliers: Shape = (next) => () =>
  next() < 0.001 ? (next() - 0.5) * 10 ** (300 * next()) : next();

/** Eight clusters, each of eight that are a thousandth as wide, four levels deep. */
const nestedClusters: Shape = (next) => {
  const centres = Float64Array.from({ length: 4 * 8 }, next);
  return () => {
    const path = below(next, 8 ** 4);
    let key = next();
    for (let level = 0; level < 4; level++) {
      key = centres[8 * level + ((path >> (3 * level)) & 7)] + key / 1000;
    }
    return key;
  };
};

/** Both tails fall as x to the power of -1/2, so that not even the mean exists. */
const heavyTails: Shape = (next) => () => {
  const draw = 1 - next();
  return (next() - 0.5) / (draw * draw);
};

/** The centre moves by a hundred deviations, ever faster, while the spread grows. */
const drifting: Shape = (next, count) => (row) => {
  const time = row / count;
  return 100 * time * time + (0.1 + time) * gaussian(next);
};

const sign = (next: Random): number => (next() < 0.5 ? -1 : 1);

const extremes: Shape = (next) => () => sign(next) * Number.MAX_VALUE * (next() < 0.5 ? 1 : next());

export const DATASETS: Record<string, Dataset> = {
  uniform: floats("paper", "Uniform", (next, count) => () => next() * count),
  normal: floats("paper", "Normal", (next) => () => gaussian(next)),
  "log-normal": floats("paper", "Log-normal", (next) => () => Math.exp(0.5 * gaussian(next))),
  "mix-gauss": floats("paper", "Mix Gauss", mixGauss),
  exponential: floats("paper", "Exponential", (next) => () => Math.log(1 / (1 - next())) / 2),
  "chi-squared": floats(
    "paper",
    "Chi-squared",
    (next) => () => 2 * Math.log(1 / ((1 - next()) * (1 - next()))),
  ),
  "root-dups": floats("paper", "Root dups", (_, n) => (row) => row % Math.floor(Math.sqrt(n))),
  "two-dups": floats("paper", "Two dups", twoDups),
  zipf: floats("paper", "Zipf", zipf),
  osm: lookAlike("OSM cell ids", real.osmCellIds),
  wiki: lookAlike("Wikipedia edits", real.wikiEdits),
  facebook: lookAlike("Facebook ids", real.facebookIds),
  books: lookAlike("Book sales", real.bookSales),
  taxi: lookAlike("Taxi pick-ups", real.taxiPickups),

  outliers: floats("hard", "Outliers", outliers),
  "nested-clusters": floats("hard", "Nested clusters", nestedClusters),
  "heavy-tails": floats("hard", "Heavy tails", heavyTails),
  "dominant-value": floats(
    "hard",
    "A dominant value",
    (next) => () => (next() < 0.6 ? 0.5 : next()),
  ),
  "few-ulps": floats(
    "hard",
    "A few ulps apart",
    (next, count) => () => 1 + below(next, 4 * count) * Number.EPSILON,
  ),
  drifting: floats("hard", "A drifting distribution", drifting),

  sorted: floats("pattern", "Sorted", (next) => (row) => row + next()),
  reversed: floats("pattern", "Reversed", (next, count) => (row) => count - row - next()),
  "almost-sorted": floats(
    "pattern",
    "Almost sorted",
    (next, count) => (row) => (next() < 0.01 ? next() * count : row),
  ),
  "all-equal": floats("pattern", "All equal", () => () => 1),
  "mostly-zeros": floats(
    "pattern",
    "95% zeros",
    (next) => () => (next() < 0.95 ? 0 : gaussian(next)),
  ),
  saw: floats("pattern", "Saw", (next, count) => (row) => (row % Math.ceil(count / 16)) + next()),
  "organ-pipe": floats("pattern", "Organ pipe", (_, n) => (row) => Math.min(row, n - 1 - row)),
  "powers-of-two": floats(
    "pattern",
    "Powers of two",
    (next) => () => 2 ** (below(next, 2046) - 1022),
  ),
  denormals: floats(
    "pattern",
    "Denormals",
    (next) => () => sign(next) * (1 + below(next, 2 ** 40)) * Number.MIN_VALUE,
  ),
  extremes: floats("pattern", "±max values", extremes),
};

/** How the names of the real sets' files begin. */
const SOSD_PREFIXES = { osm: "osm", wiki: "wiki", facebook: "fb", books: "books", taxi: "nyc" };

/** DATASETS, with each look-alike replaced by the real set where `folder` has its SOSD file. */
export function withRealData(folder: string): Record<string, Dataset> {
  const datasets = { ...DATASETS };
  for (const [name, prefix] of Object.entries(SOSD_PREFIXES)) {
    const path = findSosdFile(folder, prefix);
    if (path === undefined) continue;
    const label = DATASETS[name].label.replace(LOOK_ALIKE, "");
    datasets[name] = { label, group: "paper", generate: (n, seed) => readSosd(path, n, seed) };
  }
  return datasets;
}
