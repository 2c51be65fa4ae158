// A job's report, as the server writes it and the client reads it.

import type { Problem } from "./errors.js";

export type Format =
  "arrow" | "feather" | "raw" | "npy" | "json" | "parquet" | "csv" | "tsv" | "ndjson" | "lines";

/** A guess that could be wrong. Its message names the option that settles the matter. */
export interface Warning {
  code:
    | "spellings_kept_apart"
    | "key_read_as_text"
    | "century_guessed"
    | "ragged_rows"
    | "odd_row"
    | "key_missing";
  message: string;
  column?: string;
  line?: number;
}

/** What a report has more if the upload was text. */
export interface TextReport {
  /** How each key was read. */
  keys: { name: string; type: "number" | "time" | "text" | "boolean" }[];
  /** Those that were dropped. */
  blank_lines: number;
}

/** A report without its bulky parts, as the list of jobs gives it. */
export interface ShortReport {
  id: string;
  request_id: string;
  state: "queued" | "receiving" | "sorting" | "sending" | "done" | "failed" | "cancelled";
  started_at: string;
  /** Absent until it has been detected. */
  format?: Format;
  rows: number;
  rows_out: number;
  bytes_in: number;
  bytes_out: number;
  threads: number;
  /** Each phase, and `total`. */
  timing_ms: { total: number; [phase: string]: number };
  /** The top-level decision. */
  model: {
    kind: "rmi" | "tree" | "radix" | "none";
    reason: string;
    sample_size: number;
    duplicate_ratio: number;
  };
  spill: { runs: number; bytes: number };
  error?: Problem;
}

/** What a job did. It holds none of the uploaded values. */
export interface Report extends ShortReport, Partial<TextReport> {
  model: ShortReport["model"] & { bucket_sizes: number[] };
  /** Steps taken by each kind of model, at all depths. */
  partitions: { rmi: number; tree: number; radix: number };
  warnings: Warning[];
}
