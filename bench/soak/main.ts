// `npm run soak`: a bounded run of mixed jobs and faults against a server of its own on loopback.

import { readdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, Option } from "commander";
import { MiB } from "#ogive/spec/limits.js";
import { finish, positiveInteger } from "../harness/command-line.js";
import { inProject, scratchFolder } from "../harness/paths.js";
import { quantile } from "../harness/race.js";
import { LIVEZ_P99_MS, OVERHEAD_BYTES, STATED } from "../plan.js";
import { figure, markdownTable, mebibytes } from "../report/format.js";
import { describeMachine, describeSource, writeJson } from "../results.js";
import { ServerProcess } from "../servers/server-process.js";
import { MIXES } from "./catalogue.js";
import { leftBehind } from "./datasets.js";
import { IDLE_SECONDS, type LoadOptions, applyLoad } from "./load.js";

/** What the allocator and V8's heaps may drift by. A leak of 3 KiB a job would exceed it. */
const GROWTH_BYTES = 16 * MiB;
/** A small job may wait for a few tasks of the large ones, but for none of those jobs. */
const SMALL_P99_MS = 250;
const SHOWN_FAILURES = 10;
/** All must be back at zero once the load has ended. */
const GAUGES = ["ogive_jobs_running", "ogive_queue_length", "ogive_memory_granted_bytes"];
/** A spill file has no name, so one that is left open shows only here, and only on Linux. */
const OPEN_FILES = "ogive_process_open_fds";
/** Time for the server to see connections close. */
const SETTLE_MS = 500;

type Check = [what: string, goal: string, measured: string, met: boolean];

const program = new Command("npm run soak --")
  .description("Sends mixed jobs, hang-ups and damaged uploads, and kills workers, on loopback.")
  .option("--jobs <n>", "jobs in all", positiveInteger, 10_000)
  .option("--clients <n>", "clients at once", positiveInteger, 32)
  .option("--memory <MiB>", "the server's budget", positiveInteger, 64)
  .addOption(
    new Option("--mix <name>", "every kind of job, or only large files")
      .choices(MIXES)
      .default("all"),
  )
  .option("--seed <n>", "decides the jobs", positiveInteger, 1)
  .option("--max-seconds <n>", "stop and fail after this long", positiveInteger, 600);

const [spillDir, read, write] = [scratchFolder(), scratchFolder(), scratchFolder()];

async function soak(server: ServerProcess, options: LoadOptions): Promise<void> {
  await sleep(SETTLE_MS);
  const idleFiles = (await server.metrics())(OPEN_FILES);
  const idle = (await server.usage()).resident;
  const { ledger, sent, datasets, cancelled, seconds, latencies, smallLatencies, resting } =
    await applyLoad(server, options, { read, write });
  const peak = (await server.usage()).peak - idle;
  await sleep(SETTLE_MS);
  const metric = await server.metrics();

  const { counts, wrong, kills } = ledger;
  const { lostToKills, unexplained } = ledger.settle();
  // The first rounds warm the server up, so growth is counted from the higher of the first two.
  const growth = resting[resting.length - 1] - Math.max(resting[0], resting[1]);
  const p99 = quantile(latencies, 0.99);
  const [smallMedian, smallP99] = [0.5, 0.99].map((share) => quantile(smallLatencies, share));
  const held = [
    ...GAUGES.filter((name) => metric(name) !== 0),
    ...readdirSync(spillDir),
    ...leftBehind(write),
  ];
  if (metric(OPEN_FILES) > idleFiles) held.push(`${metric(OPEN_FILES) - idleFiles} open files`);
  const allowed = options.budget + OVERHEAD_BYTES;
  const checks: Check[] = [
    ["Jobs sent", figure(options.jobs), figure(sent), sent === options.jobs],
    ["Wrong results", "none", String(wrong.length), wrong.length === 0],
    [
      "Failures that no fault explains",
      "none",
      String(unexplained.length),
      unexplained.length === 0,
    ],
    ["Peak memory over idle", `at most ${mebibytes(allowed)}`, mebibytes(peak), peak <= allowed],
    [
      "Growth of resting memory",
      `at most ${mebibytes(GROWTH_BYTES)}`,
      mebibytes(growth),
      growth <= GROWTH_BYTES,
    ],
    [
      "`/livez`, 99th percentile",
      `under ${LIVEZ_P99_MS} ms`,
      `${figure(p99)} ms`,
      p99 < LIVEZ_P99_MS,
    ],
    [
      "Jobs of 1 KB, 99th percentile",
      `under ${SMALL_P99_MS} ms`,
      `${figure(smallP99)} ms`,
      smallP99 < SMALL_P99_MS,
    ],
    ["Jobs, memory or files still held", "none", held.join(", ") || "none", held.length === 0],
  ];

  const summary =
    `${figure(sent)} jobs from ${options.clients} clients took ${figure(seconds)} s under a budget of ` +
    `${mebibytes(options.budget)}, with seed ${options.seed}. ${datasets} were on datasets, and ${cancelled} of those were cancelled. Beside them went ` +
    `${figure(smallLatencies.length)} jobs of 1 KB, in a median of ${figure(smallMedian)} ms. There were ${counts.right} right results, ` +
    `${counts.refused} damaged uploads refused, ${counts.hungUp - cancelled} hang-ups, and ${lostToKills} jobs lost to ` +
    `${kills.length} killed workers. ${counts.retried} answers of 503 were retried, and ` +
    `${mebibytes(metric("ogive_spilled_bytes_total"))} spilled. The server held ${mebibytes(idle)} when idle, and after ` +
    `each round ${resting.map(mebibytes).join(", ")}.`;
  const rows = checks.map(([what, goal, measured, met]) => [
    what,
    goal,
    measured,
    met ? "met" : "**missed**",
  ]);
  console.log(
    `${summary}\n\n${markdownTable([["Check", "Goal", "Measured", "Verdict"], ...rows])}`,
  );
  const failures = [...wrong, ...unexplained];
  for (const failure of failures.slice(0, SHOWN_FAILURES)) console.error(`failed: ${failure}`);

  const machine = describeMachine(STATED.threads);
  const path = inProject("build/results/soak.json");
  writeJson(path, { source: describeSource(), machine, options, summary, checks, failures });
  if (checks.some(([, , , met]) => !met)) process.exitCode = 1;
}

const { memory, ...options } = program
  .parse()
  .opts<Omit<LoadOptions, "budget"> & { memory: number }>();
const budget = memory * MiB;
const settings = {
  threads: String(STATED.threads),
  memory: String(budget),
  idleSeconds: String(IDLE_SECONDS),
  spillDir,
  read,
  write,
};
finish(ServerProcess.with(settings, (server) => soak(server, { ...options, budget })));
