// What each mode measures, and how often.

import { MiB } from "#ogive/spec/limits.js";

/** The sizes for which the targets are stated. */
export const STATED = {
  threads: 2,
  keys: 2e7,
  flightRows: 3e6,
  numericRows: 4e6,
  payloadRows: 1e7,
  urlRows: 5e6,
  orderRows: 3e6,
  spillBudget: 64 * MiB,
  textBytes: 2e9,
  textBudget: 200 * MiB,
  hugeBytes: 6e9,
  folderRows: 3e7,
  shellLines: 1e7,
};

/** What the server promises: its peak over idle beyond the budget, and the time for a probe. */
export const OVERHEAD_BYTES = 128 * MiB;
export const LIVEZ_P99_MS = 50;

const STANDARD_SIZES = {
  /** For the comparison with Float64Array's own sort, and for peak memory. */
  basicKeys: STATED.keys,
  keys: STATED.keys,
  /** For pyarrow and TypedArray on the 14 sets, which would take most of the time. */
  slowPeerKeys: 4e6,
  flightRows: STATED.flightRows,
  numericRows: STATED.numericRows,
  payloadRows: STATED.payloadRows,
  urlRows: STATED.urlRows,
  orderRows: STATED.orderRows,
  smallJobs: 20_000,
  spillBudget: STATED.spillBudget,
  textBytes: STATED.textBytes,
  textBudget: STATED.textBudget,
  hugeBytes: STATED.hugeBytes,
  paperKeys: 3e5,
  pivotKeys: 2e6,
};

type Sizes = typeof STANDARD_SIZES;

export interface Plan extends Sizes {
  runs: number;
  /** The share of their stated sizes at which the growth cases and the costly shapes run. */
  share: number;
  /** How long one contender is timed on one case before it sits out. */
  allowanceMs: number;
  /** Keys in the paper's 10⁸-key sets, if they are not to have `keys`. */
  paperSetKeys?: number;
}

export const PLANS = {
  quick: {
    ...STANDARD_SIZES,
    keys: 1e6,
    slowPeerKeys: 2e5,
    flightRows: 3e5,
    numericRows: 2e5,
    payloadRows: 5e5,
    urlRows: 2e5,
    orderRows: 1.5e5,
    smallJobs: 1000,
    spillBudget: 8 * MiB,
    textBytes: 2e7,
    textBudget: 8 * MiB,
    paperKeys: 3e4,
    pivotKeys: 6e5,
    share: 0.05,
    runs: 3,
    allowanceMs: 50,
  },
  standard: { ...STANDARD_SIZES, share: 1, runs: 5, allowanceMs: 600 },
  full: {
    ...STANDARD_SIZES,
    paperSetKeys: 1e8,
    slowPeerKeys: Infinity,
    spillBudget: 128 * MiB,
    paperKeys: 1e7,
    pivotKeys: 1e8,
    share: 1,
    runs: 10,
    allowanceMs: 30_000,
  },
} satisfies Record<string, Plan>;

export type Mode = keyof typeof PLANS;

/** Below these, the server refuses the budget, text does not spill, and the tree has fewer than 255 pivots. */
const LEAST: Partial<Sizes> = {
  spillBudget: 8 * MiB,
  textBytes: 1e7,
  textBudget: 8 * MiB,
  pivotKeys: 2 ** 19,
};
const LEAST_SIZE = 100;

export function shrink(plan: Plan, divisor: number): Plan {
  const shrunk = {
    ...plan,
    share: plan.share / divisor,
    paperSetKeys: plan.paperSetKeys && plan.paperSetKeys / divisor,
  };
  for (const size of Object.keys(STANDARD_SIZES) as (keyof Sizes)[]) {
    shrunk[size] = Math.max(LEAST[size] ?? LEAST_SIZE, Math.round(plan[size] / divisor));
  }
  return shrunk;
}

/** A stated count at the plan's share. */
export function scaled({ share }: Plan, count: number): number {
  return Math.max(1, Math.round(count * share));
}

const TWICE_AS_LARGE = ["osm", "wiki", "facebook", "books"];

export function keysInSet({ keys, paperSetKeys }: Plan, set: string): number {
  return Math.round(paperSetKeys ? paperSetKeys * (TWICE_AS_LARGE.includes(set) ? 2 : 1) : keys);
}
