// Thresholds under which small inputs take the paths of large ones.

/** Some thousands of keys are partitioned on all workers, by any model, and more than once. */
export const PARTITIONING = {
  rmiKeys: 6000,
  baseCaseKeys: 4096,
  taskKeys: 1024,
  countedKeys: 8192,
  longTieRows: 2048,
  segmentRows: 2048,
};
/** Under PARTITIONING, enough for an RMI, and for a stripe on each of eight workers. */
export const MANY = 12_007;

/** Any table of a few thousand rows is grouped, if its keys are mixed. */
export const GROUPING = { groupedBytes: 2 ** 14, segmentRows: 2048 };

/** A job spills whenever it holds 64 KiB, and merges all its runs at once. */
export const SPILLING = { runBytes: 2 ** 16, blockBytes: 2 ** 14 };

/** As SPILLING, in a window so small that runs are merged two at a time. */
export const MANY_PASSES = { ...SPILLING, windowBytes: 0, windowKeys: 0 };
