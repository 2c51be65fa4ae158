// The soak test's load: rounds of mixed jobs and faults, with a rest after each.

import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { random, weighted } from "../data/random.js";
import { showProgress } from "../harness/command-line.js";
import { alongside, whileProbing } from "../harness/prober.js";
import { timed } from "../harness/race.js";
import type { ServerProcess } from "../servers/server-process.js";
import { type Mix, makeCatalogue, smallJobs } from "./catalogue.js";
import { type Folders, makeDatasets, submit } from "./datasets.js";
import { type Conduct, type Ending, exchange } from "./exchange.js";
import { Ledger, type Sent } from "./ledger.js";
import type { SmallLoad, SmallOutcome } from "./small-thread.js";

export const ROUNDS = 5;
/** The server gives memory back after this long, so that a rest can be short. */
export const IDLE_SECONDS = 1;
const REST_MS = 1000 * IDLE_SECONDS + 2000;
const JOBS_PER_KILL = 200;
/** Of jobs on datasets, among all. */
const DATASET_SHARES: Record<Mix, number> = { all: 0.01, files: 0.15 };
const RETRIES = 50;
const RETRY_MS = 200;
const SMALL_THREAD = new URL("small-thread.js", import.meta.url);
const CONDUCTS: [Conduct, share: number][] = [
  ["whole", 0.57],
  ["reads slowly", 0.05],
  ["chunked", 0.23],
  ["damaged", 0.07],
  ["hangs up sending", 0.04],
  ["hangs up receiving", 0.04],
];

export interface LoadOptions {
  jobs: number;
  clients: number;
  seed: number;
  budget: number;
  mix: Mix;
  /** No job starts after this many seconds. */
  maxSeconds: number;
}

export interface Observed {
  ledger: Ledger;
  sent: number;
  /** Those of them that were on datasets, and those of these that were cancelled in time. */
  datasets: number;
  cancelled: number;
  seconds: number;
  /** Of /livez, while the load was on. */
  latencies: number[];
  /** Of the small jobs that were sent beside it, from request to result. */
  smallLatencies: number[];
  /** The server's resident bytes at the end of each rest. */
  resting: number[];
}

export async function applyLoad(
  server: ServerProcess,
  options: LoadOptions,
  folders: Folders,
): Promise<Observed> {
  const next = random(options.seed);
  const drawJob = makeCatalogue(next, options.budget, options.mix);
  const drawDataset = makeDatasets(next, options.budget, folders);
  const small = smallJobs(next);
  const uploads = small.map(({ query, headers, body }) => ({ query, headers, body }));
  const smallLoad: SmallLoad = { url: server.url, uploads };
  const drawConduct = weighted(
    next,
    CONDUCTS.map(([, share]) => share),
  );
  const ledger = new Ledger();
  const seen: Observed = {
    ledger,
    sent: 0,
    datasets: 0,
    cancelled: 0,
    seconds: 0,
    latencies: [],
    smallLatencies: [],
    resting: [],
  };
  const stopAt = performance.now() + 1000 * options.maxSeconds;

  const send = async (
    job: Sent,
    conduct: Conduct,
    once: () => Promise<Ending>,
  ): Promise<Ending> => {
    for (let attempt = 0; ; attempt++) {
      const from = performance.now();
      const ending = await once();
      if (ending.kind !== "answered" || ending.status !== 503 || attempt === RETRIES) {
        ledger.record(job, conduct, ending, { from, to: performance.now() });
        return ending;
      }
      ledger.counts.retried++;
      await sleep(RETRY_MS);
    }
  };
  const sendUpload = async (agent: Agent): Promise<void> => {
    const job = drawJob();
    const [conduct] = CONDUCTS[Math.floor(drawConduct() * CONDUCTS.length)];
    const upload = conduct === "damaged" ? { ...job, body: job.damaged() } : job;
    await send(job, conduct, () => exchange(server.url, agent, upload, conduct));
  };
  const sendDataset = async (): Promise<void> => {
    const job = drawDataset();
    const { kind } = await send(job, "whole", () => submit(server.url, job));
    seen.datasets++;
    if (kind === "hung up") seen.cancelled++;
  };
  const kill = async (): Promise<void> => {
    const from = performance.now();
    if (await server.killWorker()) ledger.kills.push({ from, to: performance.now() });
  };
  const client = async (until: number): Promise<void> => {
    const agent = new Agent({ keepAlive: true });
    while (seen.sent < until && performance.now() < stopAt) {
      const number = ++seen.sent;
      showProgress(`job ${number}`, { passing: true });
      if (number % JOBS_PER_KILL === JOBS_PER_KILL / 2) await kill();
      await (next() < DATASET_SHARES[options.mix] ? sendDataset() : sendUpload(agent));
    }
    agent.destroy();
  };

  for (let round = 1; round <= ROUNDS; round++) {
    const until = Math.round((options.jobs * round) / ROUNDS);
    const load = (): Promise<[number, unknown]> =>
      timed(() => Promise.all(Array.from({ length: options.clients }, () => client(until))));
    const [latencies, [outcomes, [ms]]] = await whileProbing(server.url, () =>
      alongside<SmallOutcome[], [number, unknown]>(SMALL_THREAD, smallLoad, load),
    );
    for (const { index, conduct, ending, span } of outcomes) {
      ledger.record(small[index], conduct, ending, span);
      seen.smallLatencies.push(span.to - span.from);
    }
    seen.latencies = seen.latencies.concat(latencies);
    seen.seconds += ms / 1000;
    await sleep(REST_MS);
    seen.resting.push((await server.usage()).resident);
    showProgress(`round ${round} of ${ROUNDS}: ${seen.sent} jobs`);
  }
  return seen;
}
