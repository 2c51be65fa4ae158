// The public surface of `ogive/client`.

export { Client } from "./client.js";
export type { Sorted, SortedBatches } from "./sorts.js";
export { ConnectionError, OgiveError, ResponseError } from "./errors.js";
export type { CallOptions, Dtype, Format, SortOptions, StreamOptions } from "./options.js";
export type { Report, ShortReport, Warning } from "../spec/report.js";
export type { Job, JobOptions, SubmitOptions } from "./jobs.js";
export type { SortedStream } from "./channel.js";
export type { ClientOptions } from "./transport.js";
export type { NumericArray } from "./typed-arrays.js";
export type { Bytes } from "./upload.js";
