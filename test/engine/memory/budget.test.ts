// The memory budget, the queue, and fairness between jobs.

import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, onTestFinished, test } from "vitest";
import { collectGarbage } from "#ogive/workers/garbage.js";
import { Pool } from "#ogive/workers/pool.js";
import { bytesOf, expectCounting, scattered } from "../../support/columns.js";
import {
  call,
  expectProblem,
  expectRecovered,
  metric,
  inChunks,
  openJob,
  sort,
  sorted,
  startJob,
} from "../../support/http.js";
import { zstd } from "../../support/ipc.js";
import { serve, until, useServer } from "../../support/server.js";
import { holdTasks } from "../../support/tasks.js";

const BUDGET = 40 * 2 ** 20;
/** Three of these do not fit the budget together. */
const values = scattered(1_750_000);

describe("under a budget", () => {
  const server = useServer({ memory: `${BUDGET}`, maxQueue: "2" });
  afterEach(() => expectRecovered(server));

  /** Starts slow uploads until one has to wait. Returns those that run, and that one. */
  async function saturate() {
    const running = [];
    while (running.length < 50) {
      const job = startJob(server, values, 0.001);
      await job.reaches("queued", "receiving");
      if ((await metric(server, "queue_length")) > 0) return { running, queued: job };
      running.push(job);
    }
    return expect.fail("No job ever had to wait");
  }

  async function expectAllSort(jobs) {
    for (const job of jobs) job.finish();
    const check = async (job) => expectCounting((await job.answer()).body, values.length);
    await Promise.all(jobs.map(check));
  }

  test("a job waits its turn, and a full queue gets 503 with Retry-After", async () => {
    const { running, queued } = await saturate();
    const second = startJob(server, values, 0.001);
    await second.reaches("queued");
    expect(await metric(server, "queue_length")).toBe(2);
    expect(await metric(server, "memory_granted_bytes")).toBeLessThanOrEqual(BUDGET);
    expect((await call(server, "/readyz")).status).toBe(200);

    const refused = await startJob(server, values, 0.001).answer();
    expectProblem(refused, "queue_full");
    expect(refused.headers["retry-after"]).toMatch(/^\d+$/);

    await expectAllSort([...running, queued, second]);
    expect((await queued.ended()).timing_ms.queue).toBeGreaterThan(0);
  });

  test("a small job passes those that wait", async () => {
    const { running, queued } = await saturate();
    expect((await sorted(server, "", "[3,1,2]")).json()).toEqual([1, 2, 3]);
    expectCounting((await sorted(server, "dtype=float64", scattered(1000))).body, 1000);
    expect((await queued.report()).state).toBe("queued");
    for (const job of [...running, queued]) job.outgoing.destroy();
  });

  test("so does one that is compressed", async () => {
    const { running, queued } = await saturate();
    const keys = Buffer.from("[3,1,2]");
    for (const [coding, compress] of Object.entries({ gzip: gzipSync, zstd })) {
      const response = await sorted(server, "", compress(keys), { "content-encoding": coding });
      expect(response.json()).toEqual([1, 2, 3]);
    }
    for (const job of [queued, ...running]) job.outgoing.destroy();
  });

  test("so does one that is compressed and asks for leave", async () => {
    const { running, queued } = await saturate();
    const body = gzipSync("[3,1,2]");
    const headers = {
      "content-encoding": "gzip",
      "content-length": body.length,
      expect: "100-continue",
    };
    const small = openJob(server, "", headers);
    small.outgoing.on("continue", () => small.outgoing.end(body));
    expect((await small.answer()).json()).toEqual([1, 2, 3]);
    for (const job of [queued, ...running]) job.outgoing.destroy();
  });

  test("a job that is cancelled or abandoned leaves the queue", async () => {
    const { running, queued } = await saturate();
    await call(server, `/v1/jobs/${(await queued.report()).id}`, { method: "DELETE" });
    expectProblem(await queued.answer(), "cancelled");
    const abandoned = startJob(server, values, 0);
    await abandoned.reaches("queued");
    abandoned.outgoing.destroy();
    expect((await abandoned.ended()).state).toBe("cancelled");
    expect(await metric(server, "queue_length")).toBe(0);
    await expectAllSort(running);
  });

  test("a small job is not stuck behind a large sort, or a client that reads nothing", async () => {
    const deaf = startJob(server, values);
    await deaf.head;
    const held = holdTasks("permuteBlocks");
    const large = startJob(server, scattered(500_000));
    await held.reached;
    expectCounting((await sorted(server, "dtype=float64", scattered(3000))).body, 3000);
    held.release();
    expectCounting((await large.answer()).body, 500_000);
    expectCounting((await deaf.answer()).body, values.length);
  });
});

test("half-received uploads of unknown size share the budget, and all finish", async () => {
  const server = await serve({ memory: `${BUDGET}` });
  const [plain, packed] = [bytesOf(values), gzipSync(values, { level: 0 })];
  let [peak, done] = [0, false];
  const watching = until(async () => {
    peak = Math.max(peak, await metric(server, "memory_granted_bytes"));
    return done;
  });
  const jobs = [plain, packed, plain, plain].map((bytes) => {
    const job = openJob(
      server,
      "dtype=float64",
      bytes === packed ? { "content-encoding": "gzip" } : {},
    );
    const cut = Math.floor(0.8 * bytes.length);
    const written = new Promise((resolve) => job.outgoing.write(bytes.subarray(0, cut), resolve));
    return { ...job, written, rest: bytes.subarray(cut) };
  });
  await Promise.any(jobs.map(({ written }) => written));
  await Promise.all(
    jobs.map(async (job) => {
      job.outgoing.end(job.rest);
      expectCounting((await job.answer()).body, values.length);
    }),
  );
  done = true;
  await watching;
  expect(peak).toBeGreaterThan(BUDGET / 4);
  expect(peak).toBeLessThanOrEqual(BUDGET);
  await expectRecovered(server);
});

test.each([8, 16, 32])(
  "a slow upload's zstd window of %i MiB holds no small job up",
  async (size) => {
    const server = await serve({ memory: `${size < 16 ? 16 : size}MiB`, stallSeconds: "10" });
    const slow = openJob(server, "dtype=uint8", { "content-encoding": "zstd" });
    // A frame's header, and stored blocks of 64 KiB.
    const header = Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (10 + Math.log2(size)) << 3);
    const block = Buffer.concat([Buffer.of(0, 0, 8), Buffer.alloc(2 ** 16)]);
    slow.outgoing.write(Buffer.concat([header, block, block, block]));
    await until(async () => (await metric(server, "memory_granted_bytes")) > (size + 7) * 2 ** 20);
    const few = scattered(10_000);
    expectCounting((await sorted(server, "dtype=float64", few)).body, few.length);
    expect((await slow.report()).state).toBe("receiving");
    slow.outgoing.destroy();
  },
);

test("memory is kept for the next job, and given back after a quiet spell", async () => {
  const keeping = await serve({ idleSeconds: "600" });
  await sort(keeping, "dtype=float64", values);
  await expect
    .poll(() => metric(keeping, "memory_cached_bytes"))
    .toBeGreaterThan(values.byteLength);

  const server = await serve({ idleSeconds: "0.05" });
  await sort(server, "dtype=float64", values);
  const held = async () =>
    (await metric(server, "memory_cached_bytes")) + (await metric(server, "memory_granted_bytes"));
  await expect.poll(held, { timeout: 20_000 }).toBe(0);
  await expectRecovered(server);
});

test("the report of a failed job does not keep its memory alive", async () => {
  const server = await serve({ idleSeconds: "0.05" });
  const { createArena } = Pool.prototype;
  const memories = [];
  // A spy would itself keep what it has seen.
  Pool.prototype.createArena = function () {
    const arena = createArena.call(this);
    memories.push(new WeakRef(arena.wasm.memory));
    return arena;
  };
  onTestFinished(() => void (Pool.prototype.createArena = createArena));

  const ragged = inChunks(bytesOf(values).subarray(1), 2 ** 20);
  const response = await sort(server, "dtype=float64", ragged, { connection: "close" });
  expectProblem(response, "malformed_data");
  expect(memories).toHaveLength(1);
  const alive = () => (collectGarbage(), memories[0].deref() !== undefined);
  await expect.poll(alive, { timeout: 20_000, interval: 200 }).toBe(false);
});
