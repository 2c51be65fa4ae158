// LearnedSort 2.0's in-place partitioning: buffer, flush, defragment.

/** Keys in a fragment. */
const FRAGMENT = 100;

/** Partitions into a fixed number of buckets, with one fragment of spare memory for each. */
export class FragmentPartitioner {
  private readonly buffers: Float64Array;
  private readonly buffered: Uint32Array;
  private readonly held = new Float64Array(FRAGMENT);

  constructor(private readonly buckets: number) {
    this.buffers = new Float64Array(buckets * FRAGMENT);
    this.buffered = new Uint32Array(buckets);
  }

  /** Returns where each bucket starts, and then the number of keys. */
  partition(keys: Float64Array, bucketOf: (key: number) => number): Uint32Array {
    const labels = this.classify(keys, bucketOf);
    const firsts = new Uint32Array(this.buckets + 1);
    for (const bucket of labels) firsts[bucket + 1]++;
    for (let bucket = 0; bucket < this.buckets; bucket++) firsts[bucket + 1] += firsts[bucket];
    this.groupFragments(keys, labels, firsts);
    return this.emptyBuffers(keys, firsts);
  }

  /** Flushes full buffers over keys that were already read. Returns each fragment's bucket. */
  private classify(keys: Float64Array, bucketOf: (key: number) => number): number[] {
    const { buffers, buffered } = this;
    const labels: number[] = [];
    buffered.fill(0);
    for (let i = 0; i < keys.length; i++) {
      const bucket = bucketOf(keys[i]);
      const buffer = bucket * FRAGMENT;
      buffers[buffer + buffered[bucket]++] = keys[i];
      if (buffered[bucket] === FRAGMENT) {
        keys.set(buffers.subarray(buffer, buffer + FRAGMENT), labels.length * FRAGMENT);
        labels.push(bucket);
        buffered[bucket] = 0;
      }
    }
    return labels;
  }

  /** Swaps fragments until those of bucket b fill the slots from firsts[b] on. */
  private groupFragments(keys: Float64Array, labels: number[], firsts: Uint32Array): void {
    const free = firsts.slice();
    for (let bucket = 0; bucket < this.buckets; bucket++) {
      while (free[bucket] < firsts[bucket + 1]) {
        const from = free[bucket];
        const to = free[labels[from]]++;
        if (to === from) continue;
        this.held.set(keys.subarray(to * FRAGMENT, (to + 1) * FRAGMENT));
        keys.copyWithin(to * FRAGMENT, from * FRAGMENT, (from + 1) * FRAGMENT);
        keys.set(this.held, from * FRAGMENT);
        labels[from] = labels[to];
      }
    }
  }

  /** Buckets only move up to make room, so going from the last overwrites none. */
  private emptyBuffers(keys: Float64Array, firsts: Uint32Array): Uint32Array {
    const starts = new Uint32Array(this.buckets + 1);
    let end = (starts[this.buckets] = keys.length);
    for (let bucket = this.buckets - 1; bucket >= 0; bucket--) {
      for (let i = this.buffered[bucket] - 1; i >= 0; i--) {
        keys[--end] = this.buffers[bucket * FRAGMENT + i];
      }
      const flushed = (firsts[bucket + 1] - firsts[bucket]) * FRAGMENT;
      end -= flushed;
      if (flushed > 0)
        keys.copyWithin(end, firsts[bucket] * FRAGMENT, firsts[bucket + 1] * FRAGMENT);
      starts[bucket] = end;
    }
    return starts;
  }
}
