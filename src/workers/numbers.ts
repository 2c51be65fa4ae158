export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}

/** Where each of some pieces starts if they lie end to end, and then where the last one ends. */
export function boundsOf(sizes: number[], start = 0): number[] {
  const bounds = [start];
  for (const size of sizes) bounds.push(bounds[bounds.length - 1] + size);
  return bounds;
}

/** The first position in [from, to) that `isPast`, or `to`. All that follow it must be so too. */
export function bisect(from: number, to: number, isPast: (position: number) => boolean): number {
  while (from < to) {
    const middle = Math.floor((from + to) / 2);
    if (isPast(middle)) to = middle;
    else from = middle + 1;
  }
  return from;
}
