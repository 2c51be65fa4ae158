// What the engine answers: a job's report, and what an inspection finds.

import type { Problem } from "./errors.js";
import type { Format } from "./formats.js";
import type { OptionValues } from "./options.js";
import type { Remedy } from "./wording.js";

export const WARNINGS = {
  spellings_kept_apart: "`distinct` or `per` met keys of one value and several spellings",
  key_read_as_text:
    "A key was detected as text, but most of its values look like amounts or times, or `time_format` fits no key",
  column_read_as_text:
    "A column was converted to strings, but most of its values are numbers or dates",
  odd_column:
    "Strings of a key or of a converted column start with a space, or such a column has no name and no values",
  century_guessed: "Two-digit years lie on both sides of the turn from 68 to 69, or in the future",
  ragged_rows:
    "Rows have more fields than the header, or end early, or have nothing but delimiters",
  odd_row:
    "A record next to the header, or one of the last, is unlike the others, or the first could be a header or data",
  key_missing: "Records of JSON lack a key's field, but have it in another letter case",
  misfits_as_null: "Under `misfits=null`, so many values did not fit and were taken for nulls",
  formula_cells: "CSV or TSV has a string that a spreadsheet would run, or could not be escaped",
  blank_rows: "A table of one column became CSV or TSV, in which its nulls are blank lines",
  key_ambiguous: "An inspection found a column that needs `decimal` or `dayfirst` to be a key",
};

/** A guess that could be wrong. Its message names the option that settles the matter. */
export interface Warning {
  code: keyof typeof WARNINGS;
  message: string;
  column?: string;
  line?: number;
  /** Only in the wording of the playground. */
  remedies?: Remedy[];
}

/** What a report has more if the upload was text. */
export interface TextReport {
  /** How each key was read. */
  keys: { name: string; type: "number" | "time" | "month" | "text" | "boolean" }[];
  /** Those that were dropped. */
  blank_lines: number;
}

/** How the distribution of a column of `cluster` was learned. */
export interface ClusterModel {
  column: string;
  model: "rmi" | "splitters";
  reason: "good_fit" | "small_input" | "not_numeric" | "many_duplicates" | "poor_fit";
  sample_size: number;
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
  /** These three are only for a job on a dataset. The bytes are those of its files as they are stored. */
  progress?: { bytes_read: number; bytes_total: number; rows_written: number };
  files_in?: number;
  files_out?: number;
  error?: Problem;
}

/** What a job did. It holds none of the uploaded values. */
export interface Report extends ShortReport, Partial<TextReport> {
  model: ShortReport["model"] & { bucket_sizes: number[] };
  /** Steps taken by each kind of model, at all depths. */
  partitions: { rmi: number; tree: number; radix: number };
  /** Only under `cluster`, once the upload has been read. */
  cluster?: ClusterModel[];
  warnings: Warning[];
}

export interface Inspection {
  format: Format;
  /** Null unless the format states it. */
  rows: number | null;
  columns: { name: string; type: string }[];
  /** Those that were detected, as a sort takes them. */
  options: OptionValues;
  warnings: Warning[];
}
