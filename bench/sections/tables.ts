// Tables there and back, beside engines that have no wire to cross.

import { ARROW_ENGINES, ENGINES, type TableJob } from "../harness/peers.js";
import { NAMES } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { LEAST_RUNS, type Section, raceOn } from "./bench.js";
import { bareEcho, ogive, roundTrip, tableJob } from "./over-http.js";

interface TableCase extends Omit<TableJob, "shape"> {
  label: string;
  size: "flightRows" | "numericRows" | "payloadRows" | "urlRows";
}

const FLIGHTS = { table: "flights", size: "flightRows" } as const;
const PAYLOAD: Omit<TableCase, "label"> = { table: "payload", size: "payloadRows", by: ["key"] };

export const TABLE_CASES: Record<string, TableCase> = {
  "flights-1": { label: "Flights by one key", ...FLIGHTS, by: ["distance"] },
  "flights-3": {
    label: "Flights by three keys",
    ...FLIGHTS,
    by: ["origin", "destination", "delay"],
  },
  numeric: { label: "13 numeric columns", table: "numeric", size: "numericRows", by: ["key"] },
  payload: { label: "A 64-bit key with payload", ...PAYLOAD },
  urls: { label: "URL-like strings", table: "urls", size: "urlRows", by: ["url"] },
  "top-100": { label: "Top 100", ...PAYLOAD, limit: 100 },
};

/** A figure that a target is set against must not rest on one cold run. */
function leastRunsOf(engine: string): number {
  if (ARROW_ENGINES.includes(engine)) return LEAST_RUNS;
  return engine === "DuckDB" ? 2 : 1;
}

export const tables: Section = async function* (bench) {
  for (const [id, { label, size, ...table }] of Object.entries(TABLE_CASES)) {
    if (!bench.wants(id)) continue;
    bench.progress(`${label}: generating`);
    const rows = bench.plan[size];
    const job = await tableJob(bench, { ...table, shape: { rows } });
    const engines = [...ARROW_ENGINES, ...ENGINES].map((name) => ({
      name,
      run: () => job.loaded.sort(name),
      leastRuns: leastRunsOf(name),
    }));
    const samples = await ServerProcess.with(ogive(bench), (server) =>
      ServerProcess.with("bare-echo", (echo) => {
        const ours = { ...roundTrip(NAMES.http, server, job), leastRuns: bench.plan.runs };
        return raceOn(bench, label, [ours, bareEcho(echo, job), ...engines]);
      }),
    );
    yield [id, { label, count: rows, samples }];
  }
};
