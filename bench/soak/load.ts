// The soak test's load: rounds of mixed jobs and faults, with a rest after each.

import { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { random, weighted } from "../data/random.js";
import { showProgress } from "../harness/command-line.js";
import { alongside, whileProbing } from "../harness/prober.js";
import { timed } from "../harness/race.js";
import type { ServerProcess } from "../servers/server-process.js";
import { type Mix, makeCatalogue, smallJobs } from "./catalogue.js";
import { type Conduct, exchange } from "./exchange.js";
import type { Job } from "./job.js";
import { Ledger } from "./ledger.js";
import type { SmallLoad, SmallOutcome } from "./small-thread.js";

export const ROUNDS = 5;
/** The server gives memory back after this long, so that a rest can be short. */
export const IDLE_SECONDS = 1;
const REST_MS = 1000 * IDLE_SECONDS + 2000;
const JOBS_PER_KILL = 200;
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
  seconds: number;
  /** Of /livez, while the load was on. */
  latencies: number[];
  /** Of the small jobs that were sent beside it, from request to result. */
  smallLatencies: number[];
  /** The server's resident bytes at the end of each rest. */
  resting: number[];
}

export async function applyLoad(server: ServerProcess, options: LoadOptions): Promise<Observed> {
  const next = random(options.seed);
  const drawJob = makeCatalogue(next, options.budget, options.mix);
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
    seconds: 0,
    latencies: [],
    smallLatencies: [],
    resting: [],
  };
  const stopAt = performance.now() + 1000 * options.maxSeconds;

  const send = async (agent: Agent, job: Job, conduct: Conduct): Promise<void> => {
    const upload = conduct === "damaged" ? { ...job, body: job.damaged() } : job;
    for (let attempt = 0; ; attempt++) {
      const from = performance.now();
      const ending = await exchange(server.url, agent, upload, conduct);
      if (ending.kind !== "answered" || ending.status !== 503 || attempt === RETRIES) {
        return ledger.record(job, conduct, ending, { from, to: performance.now() });
      }
      ledger.counts.retried++;
      await sleep(RETRY_MS);
    }
  };
  const kill = async (): Promise<void> => {
    const from = performance.now();
    if (await server.killWorker()) ledger.kills.push({ from, to: performance.now() });
  };
  const client = async (until: number): Promise<void> => {
    const agent = new Agent({ keepAlive: true });
    while (seen.sent < until && performance.now() < stopAt) {
      const number = ++seen.sent;
      const job = drawJob();
      const [conduct] = CONDUCTS[Math.floor(drawConduct() * CONDUCTS.length)];
      showProgress(`job ${number}`, { passing: true });
      if (number % JOBS_PER_KILL === JOBS_PER_KILL / 2) await kill();
      await send(agent, job, conduct);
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
