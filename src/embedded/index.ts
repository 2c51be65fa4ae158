// The public surface of `ogive`.

export { Sorter, type SorterOptions } from "./sorter.js";
export type { SortedStream } from "../client/channel.js";
export { ConnectionError, OgiveError, ResponseError } from "../client/errors.js";
export type { CallOptions, Dtype, Format, SortOptions, StreamOptions } from "../client/options.js";
export type { JobOptions } from "../client/jobs.js";
export type { Sorted, SortedBatches } from "../client/sorts.js";
export type { NumericArray } from "../client/typed-arrays.js";
export type { Bytes } from "../client/upload.js";
export type { Report, Warning } from "../spec/report.js";
