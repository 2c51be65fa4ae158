// The flights from one format to another, file to file.

import type { Section } from "./bench.js";
import { type FileCase, raceFile } from "./files.js";

const RACE = { by: ["destination", "delay"], peers: ["Polars", "DuckDB"] };

export const CONVERSIONS: Record<string, FileCase> = {
  "csv-parquet": {
    label: "CSV to Parquet",
    file: "flights_csv",
    form: "csv",
    to: "parquet",
    ...RACE,
  },
  "ndjson-parquet": {
    label: "JSON lines to Parquet",
    file: "flights_ndjson",
    form: "ndjson",
    to: "parquet",
    ...RACE,
  },
  "parquet-csv": {
    label: "Parquet to CSV",
    file: "flights",
    form: "parquet",
    codec: "snappy",
    to: "csv",
    ...RACE,
  },
};

/** Each again under the small budget, for its memory. */
export const CONVERTING_CASES: Record<string, FileCase> = {
  ...CONVERSIONS,
  ...Object.fromEntries(
    Object.entries(CONVERSIONS).map(([id, own]) => [`${id}-tight`, { ...own, peers: [] }]),
  ),
};

export const converting: Section = async function* (bench) {
  const { flightRows, spillBudget } = bench.plan;
  for (const [id, own] of Object.entries(CONVERTING_CASES)) {
    if (bench.wants(id))
      yield [
        id,
        await raceFile(bench, own, flightRows, id in CONVERSIONS ? undefined : spillBudget),
      ];
  }
};
