// Round trips to a server in another process, timed from the first byte out to the last byte in.

import { crc32 } from "node:zlib";
import { bytesOf, dtypeOf, keysIn } from "../harness/column-check.js";
import { Connection, type Reply } from "../harness/connection.js";
import { ENGINES, type TableJob } from "../harness/peers.js";
import { type Contender, timed } from "../harness/race.js";
import { NAMES } from "../results.js";
import { type ServerChoice, ServerProcess } from "../servers/server-process.js";
import {
  type Bench,
  type Column,
  LEAST_RUNS,
  SEED,
  type Section,
  columnPeers,
  makeColumn,
  raceColumn,
  raceOn,
} from "./bench.js";
import { BASIC_SETS } from "./in-process.js";

export const SMALL_JOB_KEYS = 1000;
export const SMALL_JOB_CONNECTIONS = 16;
const SMALL_JOB_BODIES = 64;
/** Longer than any peer's turn, so that the server's memory stays warm between its own. */
const IDLE_SECONDS = "600";
/** A result may be cut into other batches than its upload, which takes more framing. */
const RESULT_MARGIN = 1.25;

export interface Job {
  query: string;
  body: Buffer;
  verify: (reply: Reply) => void | Promise<void>;
}

export function ogive({ threads, scratch }: Bench, budget?: number): ServerChoice {
  const memory = budget === undefined ? {} : { memory: String(budget) };
  return { threads: String(threads), spillDir: scratch, idleSeconds: IDLE_SECONDS, ...memory };
}

export function roundTrip(name: string, server: ServerProcess, job: Job): Contender {
  const connection = new Connection(server.url, Math.ceil(job.body.length * RESULT_MARGIN));
  const run = async (): Promise<number> => {
    const [ms, reply] = await timed(() => connection.post(`/v1/sort?${job.query}`, job.body));
    await job.verify(reply);
    return ms;
  };
  return { name, run, leastRuns: LEAST_RUNS };
}

export function columnJob({ keys, check }: Column): Job {
  const verify = ({ body }: Reply): void => check.verify(keysIn(body, keys));
  return { query: `dtype=${dtypeOf(keys)}`, body: bytesOf(keys), verify };
}

function expecting(expected: Buffer): (reply: Reply) => void {
  return ({ body }) => {
    if (!body.equals(expected)) throw new Error("The response is not the expected bytes");
  };
}

/** Loads the table into Python. Returns Ogive's job, and a contender for each engine named. */
export async function loadTable(
  bench: Bench,
  table: TableJob,
  engines: string[],
): Promise<[Job, Contender[]]> {
  const peers = await bench.peers();
  let verified: number | undefined;
  const job: Job = {
    query: `by=${table.by.join()}${table.limit ? `&limit=${table.limit}` : ""}`,
    body: await peers.loadTable(table),
    verify: async ({ body }) => {
      const crc = crc32(body);
      if (crc !== verified) await peers.verifyTable(body);
      verified = crc;
    },
  };
  // The targets are set against DuckDB, so its figure does not rest on a cold run.
  const contenders = engines.map((name) => ({
    name,
    run: () => peers.sortTable(name),
    leastRuns: name === "DuckDB" ? 2 : 1,
  }));
  return [job, contenders];
}

/** The peak of a fresh server that sorts one column a few times. */
export const memory: Section = async function* (bench) {
  for (const set of BASIC_SETS.filter(bench.wants)) {
    const column = makeColumn(bench, set, bench.plan.basicKeys);
    yield await ServerProcess.with(ogive(bench), async (server) => {
      const idle = (await server.memory()).resident;
      const contender = roundTrip(NAMES.http, server, columnJob(column));
      const measured = await raceColumn(bench, column, [contender], { runs: 1 });
      const peakOverIdle = (await server.memory()).peak - idle;
      return [set, { ...measured, bytes: { upload: column.keys.byteLength, peakOverIdle } }];
    });
  }
};

/** One column beside the floor, and beside engines that have no wire to cross. */
export const http: Section = async function* (bench) {
  if (!bench.wants("uniform")) return;
  const column = makeColumn(bench, "uniform", bench.plan.keys);
  const job = columnJob(column);
  const engines = await columnPeers(bench, ENGINES, column);
  const measured = await ServerProcess.with(ogive(bench), (server) =>
    ServerProcess.with("floor", (floor) =>
      raceColumn(bench, column, [
        roundTrip(NAMES.http, server, job),
        roundTrip(NAMES.floor, floor, { ...job, verify: expecting(job.body) }),
        ...engines,
      ]),
    ),
  );
  yield ["uniform", measured];
};

export const TABLE_CASES = {
  "flights-1": { label: "Flights by one key", table: "flights", by: ["delay"] },
  "flights-3": {
    label: "Flights by three keys",
    table: "flights",
    by: ["origin", "destination", "delay"],
  },
  payload: { label: "A 64-bit key with payload", table: "payload", by: ["key"] },
  urls: { label: "URL-like strings", table: "urls", by: ["url"] },
  "top-100": { label: "Top 100", table: "payload", by: ["key"], limit: 100 },
} satisfies Record<string, Omit<TableJob, "rows"> & { label: string }>;

export const tables: Section = async function* (bench) {
  const { flightRows, payloadRows, urlRows } = bench.plan;
  for (const [id, { label, ...table }] of Object.entries(TABLE_CASES)) {
    if (!bench.wants(id)) continue;
    bench.progress(`${label}: generating`);
    const rows = { flights: flightRows, payload: payloadRows, urls: urlRows }[table.table];
    const [job, engines] = await loadTable(bench, { ...table, rows }, ENGINES);
    const samples = await ServerProcess.with(ogive(bench), (server) =>
      raceOn(bench, label, [roundTrip(NAMES.http, server, job), ...engines]),
    );
    yield [id, { label, count: rows, samples }];
  }
};

/** One run is `count` requests, each connection sending its next when it has an answer. */
function manyJobs(name: string, server: ServerProcess, jobs: Job[], count: number): Contender {
  const connections = Array.from(
    { length: SMALL_JOB_CONNECTIONS },
    () => new Connection(server.url, jobs[0].body.length),
  );
  const run = async (): Promise<number> => {
    let sent = 0;
    const drive = async (connection: Connection): Promise<void> => {
      while (sent < count) {
        const { query, body, verify } = jobs[sent++ % jobs.length];
        await verify(await connection.post(`/v1/sort?${query}`, body));
      }
    };
    return (await timed(() => Promise.all(connections.map(drive))))[0];
  };
  return { name, run, leastRuns: LEAST_RUNS };
}

export const small: Section = async function* (bench) {
  if (!bench.wants("uniform")) return;
  const label = `${SMALL_JOB_KEYS.toLocaleString("en")}-key jobs on ${SMALL_JOB_CONNECTIONS} connections`;
  const count = bench.plan.smallJobs;
  const jobs = (answer: (keys: Float64Array) => Float64Array): Job[] =>
    Array.from({ length: SMALL_JOB_BODIES }, (_, index) => {
      const keys = bench.datasets.uniform.generate(SMALL_JOB_KEYS, SEED + index) as Float64Array;
      return {
        query: "dtype=float64",
        body: bytesOf(keys),
        verify: expecting(bytesOf(answer(keys))),
      };
    });
  const samples = await ServerProcess.with(ogive(bench), (server) =>
    ServerProcess.with("echo", (echo) =>
      raceOn(bench, label, [
        manyJobs(
          NAMES.http,
          server,
          jobs((keys) => keys.toSorted()),
          count,
        ),
        manyJobs(
          NAMES.echo,
          echo,
          jobs((keys) => keys),
          count,
        ),
      ]),
    ),
  );
  yield ["uniform", { label, count, samples }];
};
