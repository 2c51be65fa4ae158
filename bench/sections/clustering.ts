// `cluster` from Parquet to Parquet: its time, its memory, and the row groups that a filter must read.

import { mkdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { type Case, NAMES } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { type Bench, LEAST_RUNS, type Section, raceOn } from "./bench.js";
import { ogive } from "./over-http.js";

export const Z_ORDER = "delta-rs z_order";
export const EXACT_RANKS = "Hilbert on exact ranks";
/** What bench/python/clustering.py calls each contender. */
const WAYS = { [NAMES.http]: "cluster", [NAMES.plain]: "by", [Z_ORDER]: "z_order" };
/** A row of the table that spills takes at least this much as Parquet. */
const ROW_BYTES = 26;

export const CLUSTERED_TABLES: Record<string, [label: string, ...columns: string[]]> = {
  "cluster-flights": ["Flights", "date", "distance"],
  "cluster-repeated": ["Repeated", "origin", "delay"],
  "cluster-skewed": ["Skewed", "time", "price"],
  "cluster-zipf": ["Heavy repeats", "customer", "price"],
  "cluster-nulls": ["70% nulls", "rating", "price"],
  "cluster-drifting": ["Drifting", "volume", "time"],
  "cluster-prefixed": ["Prefixed", "url", "time"],
};
export const CLUSTERING_CASES = {
  ...CLUSTERED_TABLES,
  "cluster-tight": ["Ten times the budget", "time", "price"],
};

async function raceTable(
  bench: Bench,
  [name, ...columns]: string[],
  budget?: number,
): Promise<Case> {
  const label = `${name}: ${columns.join(", ")}`;
  const rows = budget ? Math.ceil((10 * budget) / ROW_BYTES) : bench.plan.flightRows;
  const folder = join(bench.scratch, "clustering");
  mkdirSync(folder);
  bench.progress(`${label}: generating`);
  const table = await (await bench.peers()).loadClustering(folder, columns, rows);
  const upload = statSync(join(folder, "source.parquet")).size;
  const measured = await ServerProcess.with(ogive(bench, budget), async (server): Promise<Case> => {
    const idle = (await server.usage()).resident;
    const shares: Record<string, number[]> = {};
    const contenders = Object.entries(WAYS).map(([name, way]) => ({
      name,
      leastRuns: budget ? LEAST_RUNS : bench.plan.runs,
      run: async (): Promise<number> => {
        const ms = await table.run(way, server.url);
        if (!budget) shares[name] ??= await table.shares(false);
        return ms;
      },
    }));
    const samples = await raceOn(bench, label, budget ? contenders.slice(0, 2) : contenders);
    if (!budget) {
      shares[EXACT_RANKS] = await table.shares(true);
      return { label, count: rows, samples, skipping: { columns, shares } };
    }
    const peakOverIdle = (await server.usage()).peak - idle;
    const spilled = Math.max(...(await server.jobs()).map(({ spill }) => spill.bytes));
    return { label, count: rows, samples, bytes: { upload, budget, peakOverIdle, spilled } };
  });
  rmSync(folder, { recursive: true });
  return measured;
}

export const clustering: Section = async function* (bench) {
  for (const [id, table] of Object.entries(CLUSTERING_CASES)) {
    const budget = id in CLUSTERED_TABLES ? undefined : bench.plan.spillBudget;
    if (bench.wants(id)) yield [id, await raceTable(bench, table, budget)];
  }
};
