// Sends one shape to a fresh server, and watches what it costs.

import { collectGarbage } from "#ogive/workers/garbage.js";
import { Connection, type Reply } from "../harness/connection.js";
import { whileProbing } from "../harness/prober.js";
import { quantile, sum, timed, within } from "../harness/race.js";
import type { Goal } from "../results.js";
import { type Bench, DEADLINE_MS } from "../sections/bench.js";
import { type Job, ogive, roomFor } from "../sections/over-http.js";
import { ServerProcess } from "../servers/server-process.js";

/** For a server whose main thread is still busy when its job has been given up. */
const ANSWER_MS = 20_000;

export interface Shape {
  label: string;
  budget: number;
  prepare: (bench: Bench) => Trial | Promise<Trial>;
}

export interface Trial extends Job {
  headers?: Record<string, string>;
  /** Clients that send it at once. One by default. */
  clients?: number;
  /** The most bytes that a result may have, if they can be far more than the upload's. */
  room?: number;
  /** Takes the place of sending the job and reading its answer. */
  send?: (server: ServerProcess) => Promise<Reply[]>;
  /** A status besides 200 that `verify` is to judge. */
  alsoAccepts?: number;
  goals?: (seen: Observation) => Goal[] | Promise<Goal[]>;
}

export interface Observation {
  status: string;
  ms: number;
  cpuMs: number;
  livezP99Ms: number;
  peakOverIdle: number;
  spilled: number;
  resultBytes: number;
  failure?: string;
}

function sendAll({ url }: ServerProcess, trial: Trial): Promise<Reply[]> {
  const { query, body, headers, clients = 1, room = roomFor(body) } = trial;
  const send = (): Promise<Reply> =>
    new Connection(url, room).exchange(`/v1/sort?${query}`, body, headers);
  return Promise.all(Array.from({ length: clients }, send));
}

async function faultIn(replies: Reply[], trial: Trial): Promise<string | undefined> {
  try {
    for (const reply of replies) {
      if (reply.status !== 200 && reply.status !== trial.alsoAccepts) {
        return (JSON.parse(reply.body.toString()) as { detail: string }).detail;
      }
      await trial.verify(reply);
    }
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

/** A wrong answer, or none in time, is reported beside what it cost. */
export async function observe(bench: Bench, budget: number, trial: Trial): Promise<Observation> {
  // Unmapping what an earlier shape left would stall the prober, which is in this process.
  await collectGarbage();
  return ServerProcess.with(ogive(bench, budget), async (server) => {
    const [latencies, { idle, ms, answer }] = await whileProbing(server.url, async () => {
      const idle = await server.usage();
      const [ms, answer] = await timed(() =>
        within(DEADLINE_MS, trial.send?.(server) ?? sendAll(server, trial)).catch(
          (error: Error) => error,
        ),
      );
      return { idle, ms, answer };
    });
    const [used, jobs] = await within(ANSWER_MS, Promise.all([server.usage(), server.jobs()]));
    const replies = answer instanceof Error ? [] : answer;
    return {
      status: [...new Set(replies.map(({ status }) => status))].join(", ") || "none",
      ms,
      cpuMs: used.cpuMs - idle.cpuMs,
      livezP99Ms: quantile(latencies, 0.99),
      peakOverIdle: used.peak - idle.resident,
      spilled: sum(jobs.map(({ spill }) => spill.bytes)),
      resultBytes: sum(replies.map(({ body }) => body.length)),
      failure: answer instanceof Error ? answer.message : await faultIn(replies, trial),
    };
  });
}
