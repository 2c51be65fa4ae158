// The kernel's exports for Parquet. They are compiled into one module with the sort's.

export { fillBloomFilter } from "./bloom";
export * from "./bounds";
export * from "./conversions";
export * from "./deltas";
export * from "./dictionaries";
export * from "./levels";
export { readRuns, scanRuns, unpackBits, writeRuns } from "./runs";
export * from "./values";
