// Uploads far larger than the server's memory budget.

import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { MiB, formatSize } from "#ogive/spec/limits.js";
import { Multiset, assertAscending, bytesOf } from "../harness/column-check.js";
import { type Contender, timed } from "../harness/race.js";
import { STATED } from "../plan.js";
import { type Case, NAMES } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { type Bench, SEED, type Section, makeColumn, raceOn } from "./bench.js";
import { type Job, columnJob, ogive, roundTrip, tableJob } from "./over-http.js";

export const TIMES_THE_BUDGET = 10;
export const PAYLOAD_ROW_BYTES = 32;

const HUGE_BUDGET = 512 * MiB;
const KEYS_PER_CHUNK = 2 ** 17;

/** Runs `measure` on a fresh server with that budget, and adds what it held and spilled. */
function underBudget(
  bench: Bench,
  { budget, upload }: { budget: number; upload: number },
  measure: (server: ServerProcess) => Promise<Case>,
): Promise<Case> {
  return ServerProcess.with(ogive(bench, budget), async (server) => {
    const idle = (await server.usage()).resident;
    const measured = await measure(server);
    const peakOverIdle = (await server.usage()).peak - idle;
    const spilled = (await server.jobs())[0].spill.bytes;
    if (spilled === 0) throw new Error(`${measured.label} did not spill`);
    return { ...measured, bytes: { upload, budget, peakOverIdle, spilled } };
  });
}

function raceSpilling(
  bench: Bench,
  { label, count, budget }: { label: string; count: number; budget: number },
  job: Job,
  rival: Contender,
): Promise<Case> {
  return underBudget(bench, { budget, upload: job.body.length }, async (server) => {
    const ours = roundTrip(NAMES.spilling, server, job);
    return { label, count, samples: await raceOn(bench, label, [ours, rival]) };
  });
}

export const spill: Section = async function* (bench) {
  const budget = bench.plan.spillBudget;
  if (bench.wants("uniform")) {
    const count = (TIMES_THE_BUDGET * budget) / 8;
    const job = columnJob(makeColumn(bench, "uniform", count));
    const measured = await ServerProcess.with(ogive(bench, 4 * job.body.length), (roomy) => {
      const inMemory = roundTrip(NAMES.http, roomy, job);
      return raceSpilling(bench, { label: "Uniform float64", count, budget }, job, inMemory);
    });
    yield ["uniform", measured];
  }
  if (bench.wants("payload")) {
    const label = "A 64-bit key with payload";
    const count = (TIMES_THE_BUDGET * budget) / PAYLOAD_ROW_BYTES;
    bench.progress(`${label}: generating`);
    const table = { table: "payload", shape: { rows: count }, by: ["key"], memory: budget };
    const job = await tableJob(bench, table);
    const duckdb = { name: "DuckDB", run: () => job.loaded.sort("DuckDB"), leastRuns: 2 };
    const measured = await raceSpilling(bench, { label, count, budget }, job, duckdb);
    const needed = await job.loaded.duckdbMemory();
    const note =
      needed > budget ? `DuckDB ran out of memory until given ${formatSize(needed)}` : undefined;
    yield ["payload", { ...measured, note }];
  }
};

/** Checks a stream of float64 keys, cut anywhere, without keeping it. */
export async function verifyStream(stream: AsyncIterable<Buffer>, input: Multiset): Promise<void> {
  const output = new Multiset();
  // The first key is the last of the window before, so that the order is checked across windows.
  const window = new Float64Array(1 + KEYS_PER_CHUNK).fill(-Infinity);
  const room = bytesOf(window.subarray(1));
  let filled = 0;
  const flush = (): void => {
    if (filled % 8 !== 0) throw new Error("The result ends inside a key");
    assertAscending(window.subarray(0, 1 + filled / 8));
    output.add(window.subarray(1, 1 + filled / 8));
    window[0] = window[filled / 8];
    filled = 0;
  };
  for await (const chunk of stream) {
    for (let at = 0; at < chunk.length;) {
      const copied = chunk.copy(room, filled, at);
      at += copied;
      filled += copied;
      if (filled === room.length) flush();
    }
  }
  flush();
  output.assertSameAs(input);
}

/** One upload beyond WebAssembly's 4 GiB. The time includes generating and verifying it. */
export const huge: Section = async function* (bench) {
  const { hugeBytes } = bench.plan;
  const label = "Uniform float64, streamed";
  const count = Math.floor(hugeBytes / 8);
  const input = new Multiset();
  function* generate(): Iterable<Buffer> {
    for (let done = 0; done < count; done += KEYS_PER_CHUNK) {
      if (done % (256 * KEYS_PER_CHUNK) === 0)
        bench.progress(`${Math.round((100 * done) / count)}% sent`);
      const keys = bench.datasets.uniform
        .generate(KEYS_PER_CHUNK, SEED + done)
        .subarray(0, count - done);
      input.add(keys);
      yield bytesOf(keys);
    }
    bench.progress("receiving");
  }
  const send = async (url: string): Promise<void> => {
    const upload = request(`${url}/v1/sort?dtype=float64`, { method: "POST" });
    const receive = async (): Promise<void> => {
      const [response] = (await once(upload, "response")) as [IncomingMessage];
      if (response.statusCode !== 200) throw new Error(await text(response));
      await verifyStream(response, input);
    };
    await Promise.all([receive(), pipeline(generate(), upload)]);
  };
  const budget = Math.max(8 * MiB, Math.round((HUGE_BUDGET * hugeBytes) / STATED.hugeBytes));
  const measured = await underBudget(bench, { budget, upload: 8 * count }, async ({ url }) => {
    const [ms] = await timed(() => send(url));
    return { label, count, samples: { [NAMES.spilling]: [ms] } };
  });
  yield ["uniform", measured];
};
