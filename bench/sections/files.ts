// Text and Parquet from file to file: through a running server, beside tools that need no server.

import { execFile } from "node:child_process";
import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { formatSize } from "#ogive/spec/limits.js";
import type { FileJob } from "../harness/peers.js";
import { type Contender, timed } from "../harness/race.js";
import { type Case, NAMES } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { type Bench, LEAST_RUNS, type Section, raceOn } from "./bench.js";
import { ogive } from "./over-http.js";

export const GNU_SORT = "GNU sort";
export const RECORD_BYTES = 100;
/** The mean length of a flight's row. */
const CSV_ROW_BYTES = 35.3;

interface FileCase extends Omit<FileJob, "rows" | "memory"> {
  label: string;
  peers: string[];
}

const FLIGHTS_CSV = { file: "flights_csv", form: "csv", by: ["destination", "delay"] };
const BY_DISTANCE = { by: ["distance"], peers: ["Polars", "DuckDB"] };

export const TEXT_CASES: Record<string, FileCase> = {
  csv: {
    label: "Flights as CSV, by a text and a number",
    ...FLIGHTS_CSV,
    peers: ["Polars", "DuckDB", GNU_SORT],
  },
  ndjson: {
    label: "Flights as JSON lines, by one key",
    file: "flights_ndjson",
    form: "ndjson",
    ...BY_DISTANCE,
  },
  json: {
    label: "Flights as one JSON array, by one key",
    file: "flights_json",
    form: "json",
    ...BY_DISTANCE,
  },
  lines: {
    label: "Flights as whole lines",
    file: "flights_csv",
    form: "lines",
    by: [],
    peers: [GNU_SORT],
  },
};

export const TEXT_SPILL_CASES: Record<string, FileCase & { rowBytes: number }> = {
  records: {
    label: "100-byte records",
    file: "records",
    form: "lines",
    by: [],
    peers: ["DuckDB", GNU_SORT],
    rowBytes: RECORD_BYTES,
  },
  csv: { ...TEXT_CASES.csv, peers: ["DuckDB", GNU_SORT], rowBytes: CSV_ROW_BYTES },
};

const FLIGHTS_PARQUET = { ...FLIGHTS_CSV, file: "flights_parquet", form: "parquet" };

export const PARQUET_CASES: Record<string, FileCase> = {
  snappy: { label: "Flights as Parquet", ...FLIGHTS_PARQUET, peers: ["Polars", "DuckDB"] },
  tight: { label: "Flights as Parquet, spilling", ...FLIGHTS_PARQUET, peers: ["DuckDB"] },
  "one-group": {
    label: "One row group of ten times the budget",
    file: "one_row_group",
    form: "parquet",
    by: ["key"],
    peers: ["DuckDB"],
  },
};
/** A row of the table with payload, as Parquet. */
const PAYLOAD_ROW_BYTES = 28;
/** So many fill the least budget. */
const LEAST_SPILLING_FLIGHTS = 3e5;

async function raceFile(
  bench: Bench,
  { label, peers, file, form, by }: FileCase,
  rows: number,
  budget?: number,
): Promise<Case> {
  bench.progress(`${label}: generating`);
  const [path, out] = ["input", "result"].map((name) => join(bench.scratch, name));
  const loaded = await (
    await bench.peers()
  ).loadFile({ file, form, by, rows, memory: budget }, path, out);
  const upload = statSync(path).size;
  const query = new URLSearchParams([["format", form], ...by.map((key) => ["by", key])]).toString();
  const measured = await ServerProcess.with(ogive(bench, budget), async (server): Promise<Case> => {
    const idle = (await server.usage()).resident;
    const curl = [
      "-sS",
      "--fail",
      "-X",
      "POST",
      "-T",
      path,
      "-o",
      out,
      `${server.url}/v1/sort?${query}`,
    ];
    const withCurl = async (): Promise<number> => {
      rmSync(out, { force: true });
      const [ms] = await timed(() => promisify(execFile)("curl", curl));
      await loaded.verify();
      return ms;
    };
    const leastRuns = budget ? LEAST_RUNS : bench.plan.runs;
    const contenders: Contender[] = [
      { name: NAMES.http, run: () => loaded.sortOn(server.url), leastRuns },
      { name: NAMES.curl, run: withCurl, leastRuns },
      ...peers.map((name) => ({
        name,
        run: () => loaded.sort(name),
        leastRuns: budget ? 1 : LEAST_RUNS,
      })),
    ];
    const resultBytes: Case["resultBytes"] = {};
    const weighed = contenders.map((contender) => ({
      ...contender,
      run: async (): Promise<number> => {
        const ms = await contender.run();
        resultBytes[contender.name] = statSync(out).size;
        return ms;
      },
    }));
    const samples = await raceOn(bench, label, weighed);
    const peakOverIdle = (await server.usage()).peak - idle;
    const spilled = (await server.jobs())[0].spill.bytes;
    if (budget && spilled === 0) throw new Error(`${label} did not spill`);
    const bytes = { upload, budget, peakOverIdle, spilled };
    return { label, count: rows, samples, bytes, resultBytes };
  });
  for (const done of [path, out]) rmSync(done);
  const needed = await loaded.duckdbMemory();
  const isShort = budget !== undefined && needed > budget;
  return {
    ...measured,
    note: isShort ? `DuckDB ran out of memory until given ${formatSize(needed)}` : undefined,
  };
}

export const text: Section = async function* (bench) {
  for (const [id, textCase] of Object.entries(TEXT_CASES)) {
    if (bench.wants(id)) yield [id, await raceFile(bench, textCase, bench.plan.flightRows)];
  }
};

export const textSpill: Section = async function* (bench) {
  const { textBytes, textBudget } = bench.plan;
  for (const [id, textCase] of Object.entries(TEXT_SPILL_CASES)) {
    const rows = Math.ceil(textBytes / textCase.rowBytes);
    if (bench.wants(id)) yield [id, await raceFile(bench, textCase, rows, textBudget)];
  }
};

export const parquet: Section = async function* (bench) {
  const { flightRows, spillBudget } = bench.plan;
  const sizes: Record<string, [rows: number, budget?: number]> = {
    snappy: [flightRows],
    tight: [Math.max(flightRows, LEAST_SPILLING_FLIGHTS), spillBudget],
    "one-group": [Math.ceil((10 * spillBudget) / PAYLOAD_ROW_BYTES), spillBudget],
  };
  for (const [id, fileCase] of Object.entries(PARQUET_CASES)) {
    if (bench.wants(id)) yield [id, await raceFile(bench, fileCase, ...sizes[id])];
  }
};
