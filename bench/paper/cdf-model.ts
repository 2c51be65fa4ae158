/** Predicts the share of keys that are at most `key`. It lies in [0, 1], and never falls. */
export type Cdf = (key: number) => number;

/** The pseudocode's TrainCDFModel, which may be any monotonic model. */
export type Train = (sortedSample: Float64Array) => Cdf;

/** LearnedSort's number of second-level models. */
const MAX_LEAVES = 1000;
const MIN_KEYS_PER_LEAF = 4;

/**
 * A two-layer linear RMI. The root is the line through the sample's ends. Each leaf is a line
 * through its last sample key and the one before its first, clamped to the shares at those two,
 * which makes the whole monotonic.
 */
export const trainRmi: Train = (sample) => {
  const leaves = Math.min(MAX_LEAVES, Math.ceil(sample.length / MIN_KEYS_PER_LEAF));
  const least = sample[0];
  const rootSlope = leaves / (sample[sample.length - 1] - least);
  // An infinite key or slope can make a position NaN, which both layers treat as the lowest.
  const leafOf = (key: number): number => {
    const position = (key - least) * rootSlope;
    return position > 0 ? Math.min(leaves - 1, Math.floor(position)) : 0;
  };

  // Leaf i runs from (knots[i], shares[i]) to (knots[i + 1], shares[i + 1]).
  const knots = new Float64Array(leaves + 1).fill(least);
  const shares = new Float64Array(leaves + 1);
  for (let leaf = 0, seen = 0; leaf < leaves; leaf++) {
    while (seen < sample.length && leafOf(sample[seen]) <= leaf) seen++;
    knots[leaf + 1] = sample[seen - 1];
    shares[leaf + 1] = seen / sample.length;
  }

  return (key) => {
    const leaf = leafOf(key);
    const low = shares[leaf];
    const high = shares[leaf + 1];
    const along = (key - knots[leaf]) / (knots[leaf + 1] - knots[leaf]);
    if (key >= knots[leaf + 1]) return high;
    return along > 0 ? Math.min(high, low + along * (high - low)) : low;
  };
};

/** ⌊share × buckets⌋, but for a share of 1, which belongs to the last bucket. */
export function bucketAt(share: number, buckets: number): number {
  return Math.max(0, Math.min(buckets - 1, Math.floor(share * buckets)));
}
