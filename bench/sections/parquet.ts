// Parquet from file to file, with the default budget and with small ones.

import { MiB } from "#ogive/spec/limits.js";
import { type Plan, STATED } from "../plan.js";
import type { Section } from "./bench.js";
import { type FileCase, raceFile } from "./files.js";

interface ParquetCase extends FileCase {
  rows: (plan: Plan) => number;
  budget?: (plan: Plan) => number;
}

export const CODECS = ["snappy", "zstd"];
/** A row of the table with payload, as Parquet. */
const PAYLOAD_ROW_BYTES = 28;

export const PARQUET_TABLES = {
  flights: {
    label: "Flights, by two keys",
    by: ["destination", "delay"],
    rows: (plan: Plan) => plan.flightRows,
  },
  lineitem: {
    label: "TPC-H lineitem, by ship date",
    by: ["l_shipdate"],
    rows: (plan: Plan) => 2 * plan.flightRows,
  },
  unique: {
    label: "Random numbers and unique strings",
    by: ["key"],
    rows: (plan: Plan) => plan.payloadRows,
  },
};

/** 128 MiB at the stated sizes. */
function tightBudget({ spillBudget }: Plan): number {
  return Math.min(128 * MiB, spillBudget * (spillBudget < STATED.spillBudget ? 1 : 2));
}

function casesOf(suffix: string, own: Partial<FileCase & ParquetCase>): [string, ParquetCase][] {
  return Object.entries(PARQUET_TABLES).flatMap(([file, table]) =>
    CODECS.map((codec): [string, ParquetCase] => [
      `${file}-${codec}${suffix}`,
      {
        ...table,
        file,
        codec,
        form: "parquet",
        label: `${table.label}, ${codec}`,
        peers: [],
        ...own,
      },
    ]),
  );
}

const SHAPE = { form: "parquet", codec: "snappy", by: ["key"], peers: ["DuckDB"] };

export const PARQUET_CASES: Record<string, ParquetCase> = {
  ...Object.fromEntries(casesOf("", { peers: ["Polars", "DuckDB"], hasFirstJob: true })),
  ...Object.fromEntries(casesOf("-tight", { peers: ["DuckDB"], budget: tightBudget })),
  "one-group": {
    ...SHAPE,
    label: "One row group of ten times the budget",
    file: "one_row_group",
    rows: ({ spillBudget }) => Math.ceil((10 * spillBudget) / PAYLOAD_ROW_BYTES),
    budget: ({ spillBudget }) => spillBudget,
  },
  "300-columns": {
    ...SHAPE,
    label: "300 columns",
    file: "wide",
    rows: ({ flightRows }) => Math.ceil(flightRows / 15),
    budget: ({ spillBudget }) => spillBudget,
  },
};

export const parquet: Section = async function* (bench) {
  for (const [id, own] of Object.entries(PARQUET_CASES)) {
    if (bench.wants(id))
      yield [id, await raceFile(bench, own, own.rows(bench.plan), own.budget?.(bench.plan))];
  }
};
