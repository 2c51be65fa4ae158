// Text from file to file: through a running server, beside tools that need no server.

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

export interface FileCase extends Omit<FileJob, "rows" | "memory"> {
  label: string;
  peers: string[];
  /** Whether the first job of a new server is raced too. */
  hasFirstJob?: boolean;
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

export async function raceFile(
  bench: Bench,
  { label, peers, file, form, to, by, codec, hasFirstJob }: FileCase,
  rows: number,
  budget?: number,
): Promise<Case> {
  bench.progress(`${label}: generating`);
  const [path, out] = ["input", "result"].map((name) => join(bench.scratch, name));
  const loaded = await (
    await bench.peers()
  ).loadFile({ file, form, to, by, codec, rows, memory: budget }, path, out);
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
    const firstJob = (): Promise<number> =>
      ServerProcess.with(ogive(bench, budget), ({ url }) => loaded.sortOn(url));
    const leastRuns = budget ? LEAST_RUNS : bench.plan.runs;
    const contenders: Contender[] = [
      { name: NAMES.http, run: () => loaded.sortOn(server.url), leastRuns },
      ...((codec ?? to) ? [] : [{ name: NAMES.curl, run: withCurl, leastRuns }]),
      ...(hasFirstJob ? [{ name: NAMES.firstJob, run: firstJob, leastRuns }] : []),
      ...peers.map((name) => ({
        name,
        run: () => loaded.sort(name),
        leastRuns: (codec ?? to) ? leastRuns : budget ? 1 : LEAST_RUNS,
      })),
    ];
    const resultBytes: Case["resultBytes"] = {};
    const weighed = contenders.map((contender) => ({
      ...contender,
      run: async (): Promise<number> => {
        const ms = await contender.run();
        resultBytes[contender.name] = statSync(out).size;
        if (codec && !to && contender.name === NAMES.http)
          resultBytes.pyarrow ??= await loaded.sizeFromPyarrow();
        return ms;
      },
    }));
    const samples = await raceOn(bench, label, weighed);
    const peakOverIdle = (await server.usage()).peak - idle;
    const spilled = (await server.jobs())[0].spill.bytes;
    if (budget && budget < upload && spilled === 0) throw new Error(`${label} did not spill`);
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
