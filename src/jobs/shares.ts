/** The part of a merge window that is split evenly, so that every run can move. */
const EVEN_PART = 0.1;

/**
 * Each run's share of the next window, from what it gave to the last. With sorted or drifting
 * input few runs are in play at a time, and those get nearly all of it.
 */
export function sharesOf(given: number[]): number[] {
  const total = given.reduce((sum, count) => sum + count, 0);
  const even = total > 0 ? EVEN_PART : 1;
  return given.map((count) => even / given.length + ((1 - even) * count) / Math.max(1, total));
}
