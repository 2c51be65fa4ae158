// Round trips to a server in another process, timed from the first byte out to the last byte in.

import { crc32 } from "node:zlib";
import { MiB } from "#ogive/spec/limits.js";
import { bytesOf, dtypeOf, keysIn } from "../harness/column-check.js";
import { Connection, type Reply } from "../harness/connection.js";
import { ENGINES, type LoadedTable, type TableJob } from "../harness/peers.js";
import { type Contender, timed } from "../harness/race.js";
import { NAMES } from "../results.js";
import { type OgiveChoice, ServerProcess } from "../servers/server-process.js";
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

const SMALL_JOB_KEYS = 1000;
const SMALL_JOB_CONNECTIONS = 16;
const SMALL_JOB_BODIES = 64;
export const SMALL_JOBS_LABEL = `${SMALL_JOB_KEYS.toLocaleString("en")}-key jobs on ${SMALL_JOB_CONNECTIONS} connections`;
/** Longer than any peer's turn, so that the server's memory stays warm between its own. */
const IDLE_SECONDS = "600";
/** Room for a result whose batches and dictionaries take more framing. Unused, it costs nothing. */
export const roomFor = (upload: Buffer): number => 2 * upload.length + 64 * MiB;

export interface Job {
  query: string;
  body: Buffer;
  verify: (reply: Reply) => void | Promise<void>;
}

export function ogive({ threads, scratch }: Bench, budget?: number): OgiveChoice {
  const memory = budget === undefined ? {} : { memory: String(budget) };
  return { threads: String(threads), spillDir: scratch, idleSeconds: IDLE_SECONDS, ...memory };
}

export function roundTrip(name: string, server: ServerProcess, job: Job): Contender {
  const connection = new Connection(server.url, roomFor(job.body));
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

export function expecting(expected: Buffer): (reply: Reply) => void {
  return ({ body }) => {
    if (!body.equals(expected)) throw new Error("The response is not the expected bytes");
  };
}

/** The same bytes there and back, with no work in between. */
export function bareEcho(echo: ServerProcess, job: Job): Contender {
  return roundTrip(NAMES.bareEcho, echo, { ...job, verify: expecting(job.body) });
}

/** Has Python verify a result, unless it is the same as the last. */
export function verifying(loaded: Pick<LoadedTable, "verify">): Job["verify"] {
  let verified: number | undefined;
  return async ({ body }) => {
    const crc = crc32(body);
    if (crc !== verified) await loaded.verify(body);
    verified = crc;
  };
}

/** Loads the table into Python, which keeps it until another takes its `slot`. */
export async function tableJob(
  bench: Bench,
  table: TableJob,
  slot = 0,
): Promise<Job & { loaded: LoadedTable }> {
  const loaded = await (await bench.peers()).loadTable(table, slot);
  return {
    loaded,
    query: `by=${table.by.join()}${table.limit ? `&limit=${table.limit}` : ""}`,
    body: loaded.stream,
    verify: verifying(loaded),
  };
}

/** The peak of a fresh server that sorts one column a few times. */
export const memory: Section = async function* (bench) {
  for (const set of BASIC_SETS.filter(bench.wants)) {
    const column = makeColumn(bench, set, bench.plan.basicKeys);
    yield await ServerProcess.with(ogive(bench), async (server) => {
      const idle = (await server.usage()).resident;
      const contender = roundTrip(NAMES.http, server, columnJob(column));
      const measured = await raceColumn(bench, column, [contender], { runs: 1 });
      const peakOverIdle = (await server.usage()).peak - idle;
      return [set, { ...measured, bytes: { upload: column.keys.byteLength, peakOverIdle } }];
    });
  }
};

/** One column beside the bare echo, and beside engines that have no wire to cross. */
export const http: Section = async function* (bench) {
  if (!bench.wants("uniform")) return;
  const column = makeColumn(bench, "uniform", bench.plan.keys);
  const job = columnJob(column);
  const engines = await columnPeers(bench, ENGINES, column);
  const measured = await ServerProcess.with(ogive(bench), (server) =>
    ServerProcess.with("bare-echo", (echo) =>
      raceColumn(bench, column, [
        roundTrip(NAMES.http, server, job),
        bareEcho(echo, job),
        ...engines,
      ]),
    ),
  );
  yield ["uniform", measured];
};

/** One run is `count` requests, each connection sending its next when it has an answer. */
export function manyJobs(
  name: string,
  server: ServerProcess,
  jobs: Job[],
  count: number,
): Contender {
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

export function smallJobs(
  bench: Bench,
  answer = (keys: Float64Array): Float64Array => keys.toSorted(),
): Job[] {
  return Array.from({ length: SMALL_JOB_BODIES }, (_, index) => {
    const keys = bench.datasets.uniform.generate(SMALL_JOB_KEYS, SEED + index) as Float64Array;
    return {
      query: "dtype=float64",
      body: bytesOf(keys),
      verify: expecting(bytesOf(answer(keys))),
    };
  });
}

export const small: Section = async function* (bench) {
  if (!bench.wants("uniform")) return;
  const count = bench.plan.smallJobs;
  const echoed = smallJobs(bench, (keys) => keys);
  const samples = await ServerProcess.with(ogive(bench), (server) =>
    ServerProcess.with("fastify-echo", (echo) =>
      raceOn(bench, SMALL_JOBS_LABEL, [
        manyJobs(NAMES.http, server, smallJobs(bench), count),
        manyJobs(NAMES.fastifyEcho, echo, echoed, count),
      ]),
    ),
  );
  yield ["uniform", { label: SMALL_JOBS_LABEL, count, samples }];
};
