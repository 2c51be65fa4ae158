// Data to try the page with: a table, and shapes of float64 keys that between them draw each of the
// sort's decisions.

const { random, exp, floor, log } = Math;

/** The Box-Muller transform. */
export function normal(): number {
  return Math.sqrt(-2 * log(1 - random())) * Math.cos(2 * Math.PI * random());
}

const PEAKS = [12, 30, 38, 65, 88];

export const DISTRIBUTIONS: Record<string, (row: number) => number> = {
  Normal: normal,
  Uniform: () => 1000 * random(),
  "Log-normal": () => exp(normal() / 2),
  Exponential: () => -log(1 - random()),
  "Five peaks": (row) => PEAKS[row % PEAKS.length] + normal() * (1 + (row % PEAKS.length) / 2),
  "Tight clusters": () => 1 + floor(12 * random()) ** 2 + 1e-9 * random(),
  "Few values": () => floor(exp(random() * log(40))),
  "Already sorted": (row) => row,
};

export function generate(shape: string, count: number): File {
  const keys = new Float64Array(count);
  const draw = DISTRIBUTIONS[shape];
  for (let row = 0; row < count; row++) keys[row] = draw(row);
  return new File([keys], "keys.bin");
}

const CITIES = ["Oslo", "Lima", "Zürich", "Accra", "Osaka", "São Paulo", "Perth", "Kraków"];
const PRODUCTS = ["Kettle", "Lamp", '"Desk, oak"', "Chair", "Rug", "Mirror", "Shelf"];
export const SAMPLE_NAME = "sample.csv";
const SAMPLE_ROWS = 200_000;
const YEAR_MS = 365 * 86_400_000;

/** Made-up orders, as CSV. */
export function sampleTable(): File {
  const pick = (choices: string[]): string => choices[floor(random() * choices.length)];
  const rows = Array.from({ length: SAMPLE_ROWS }, (_, row) => {
    const placed = new Date(Date.UTC(2025, 0) + random() * YEAR_MS).toISOString().slice(0, 16);
    const price = exp(3.5 + normal() / 2).toFixed(2);
    return `${row + 1},${placed.replace("T", " ")},${pick(CITIES)},${pick(PRODUCTS)},${price}\n`;
  });
  return new File(["order,placed,city,product,price\n", rows.join("")], SAMPLE_NAME);
}
