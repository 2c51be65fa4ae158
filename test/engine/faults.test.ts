// Each fault ends its own job, frees what the job held, and leaves the server sorting correctly.

import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterEach, describe, expect, test } from "vitest";
import { bytesOf, expectCounting, scattered } from "../support/columns.js";
import { HAS_CURL, curl } from "../support/curl.js";
import {
  TYPES,
  call,
  expectProblem,
  expectRecovered,
  formOf,
  jobsOf,
  openJob,
  sort,
  startJob,
} from "../support/http.js";
import { until, useServer } from "../support/server.js";
import { holdTasks, intercept } from "../support/tasks.js";

/** More than the sockets' buffers hold, so that a client that does not read stops the sending. */
const values = scattered(2_000_000);
/** Enough to reach every phase on two workers. */
const fewer = scattered(300_000);
const SORT_TASKS = ["trainStep", "classifyStripes", "permuteBlocks", "finishBuckets"];

async function cancel(server, { id }) {
  const response = await call(server, `/v1/jobs/${id}`, { method: "DELETE" });
  expect([response.status, response.json().id]).toEqual([200, id]);
}

describe("with a bystander", () => {
  const server = useServer();
  afterEach(() => expectRecovered(server));

  /** Another client's job is half received during the fault, and must not notice it. */
  function beside(fault) {
    return async (...args) => {
      const bystander = startJob(server, scattered(50_000), 0.5);
      await bystander.reaches("receiving");
      await fault(...args);
      bystander.finish();
      expectCounting((await bystander.answer()).body, 50_000);
    };
  }

  describe("a client hangs up", () => {
    async function hangUp(job) {
      job.outgoing.destroy();
      expect(await job.ended()).toMatchObject({ state: "cancelled", error: { code: "cancelled" } });
    }

    test.each([0, 0.5])(
      "with a share of %d uploaded",
      beside(async (share) => {
        const job = startJob(server, fewer, share);
        await job.reaches("receiving");
        await hangUp(job);
      }),
    );

    test(
      "in a chunked upload, between two values",
      beside(async () => {
        const job = openJob(server, "dtype=float64");
        job.outgoing.write(bytesOf(values.subarray(0, 100_000)));
        await job.reaches("receiving");
        await hangUp(job);
      }),
    );

    test(
      "in a form",
      beside(async () => {
        const { body, headers } = await formOf([["data", fewer]]);
        const job = openJob(server, "dtype=float64", headers);
        await new Promise((resolve) => job.outgoing.write(body.subarray(0, -1000), resolve));
        await job.reaches("receiving");
        await hangUp(job);
      }),
    );

    test.each(SORT_TASKS)(
      "during %s",
      beside(async (task) => {
        const held = holdTasks(task);
        const job = startJob(server, fewer);
        await held.reached;
        job.outgoing.destroy();
        await job.report();
        held.release();
        await hangUp(job);
      }),
    );

    test(
      "while the result is being sent",
      beside(async () => {
        const job = startJob(server, values);
        await job.head;
        await hangUp(job);
      }),
    );
  });

  describe("DELETE cancels a job", () => {
    test(
      "while it is received",
      beside(async () => {
        const job = startJob(server, values.subarray(0, 50_000), 0.5);
        await cancel(server, await job.reaches("receiving"));
        expectProblem(await job.answer(), "cancelled");
        expect((await job.ended()).state).toBe("cancelled");
      }),
    );

    test.each(SORT_TASKS.slice(0, -1))(
      "during %s",
      beside(async (task) => {
        const held = holdTasks(task);
        const job = startJob(server, fewer);
        await held.reached;
        const cancelled = cancel(server, await job.reaches("sorting"));
        await Promise.race([cancelled, sleep(200)]);
        held.release();
        await cancelled;
        expectProblem(await job.answer(), "cancelled");
        expect((await job.ended()).state).toBe("cancelled");
      }),
    );

    test(
      "while its client reads nothing",
      beside(async () => {
        const job = startJob(server, values);
        await cancel(server, await job.reaches("sending"));
        expect((await job.ended()).state).toBe("cancelled");
        await expect(job.answer()).rejects.toThrow();
      }),
    );
  });

  describe("a worker dies", () => {
    test(
      "in mid-permutation",
      beside(async () => {
        const statuses = [];
        for (const delay of [0, 1, 2]) {
          let killed;
          const stop = intercept("permuteBlocks", (proceed) => {
            // With no delay it dies holding a task for certain. Later, it may just have finished.
            const kill = () => Promise.all(server.workers().map((worker) => worker.terminate()));
            killed ??=
              delay === 0 ? kill() : sleep(delay).then(() => server.workers()[0].terminate());
            return proceed();
          });
          const response = await sort(server, "dtype=float64", values).catch(() => undefined);
          stop();
          await killed;
          await until(() => server.workers().length === 2);
          if (response?.status === 200) expectCounting(response.body, values.length);
          else if (response) expectProblem(response, "internal_error");
          statuses.push(response?.status);
        }
        expect(statuses[0]).toBe(500);
        expect(server.log.some(({ level }) => level === 50 || level === "error")).toBe(true);
      }),
    );

    test(
      "after the first byte",
      beside(async () => {
        const held = holdTasks("finishBuckets", 8);
        const job = startJob(server, values);
        expect((await job.head).statusCode).toBe(200);
        await held.reached;
        for (const worker of server.workers()) void worker.terminate();
        held.release();
        await expect(job.answer()).rejects.toThrow();
        expect(await job.ended()).toMatchObject({
          state: "failed",
          error: { code: "internal_error" },
        });
      }),
    );

    test(
      "between jobs",
      beside(async () => {
        await server.workers()[0].terminate();
        await until(() => server.workers().length === 2);
      }),
    );
  });
});

describe("a failure after the first byte is never a short result", () => {
  const server = useServer();
  afterEach(() => expectRecovered(server));
  const url = () => `${server.url}/v1/sort?dtype=float64`;

  async function cancelOnceSending() {
    const isSending = ({ state }) => state === "sending";
    await cancel(server, await until(async () => (await jobsOf(server)).find(isSending)));
  }

  test.each([TYPES.raw, TYPES.arrow, "multipart/mixed"])("in fetch, as %s", async (accept) => {
    const response = await fetch(url(), { method: "POST", body: values, headers: { accept } });
    expect(response.status).toBe(200);
    await cancelOnceSending();
    await expect(buffer(response.body)).rejects.toThrow();
  });

  // In HTTP/1.0 a body of unknown length ends where the connection does.
  test.skipIf(!HAS_CURL).each(["--http1.1", "--http1.0"])("in curl %s", async (version) => {
    const args = [version, "-H", `Accept: ${TYPES.arrow}`, "--data-binary", "@-", url()];
    const result = curl(args, bytesOf(values));
    await cancelOnceSending();
    // A partial file, or a broken connection.
    expect([18, 56]).toContain((await result()).code);
  });
});

describe("a client stalls", () => {
  const server = useServer({ stallSeconds: "0.6" });
  afterEach(() => expectRecovered(server));

  test("before or during its upload", async () => {
    const form = await formOf([["data", values.subarray(0, 1000)]]);
    const inForm = openJob(server, "dtype=float64", form.headers);
    inForm.outgoing.write(form.body.subarray(0, -100));
    const jobs = [inForm, ...[0, 0.5].map((share) => startJob(server, fewer, share))];
    for (const job of jobs) {
      expectProblem(await job.answer(), "stalled", "OGIVE_STALL_SECONDS");
      expect(await job.ended()).toMatchObject({ state: "failed", error: { code: "stalled" } });
    }
  });

  test("while the result is being sent", async () => {
    const job = startJob(server, values);
    expect(await job.ended()).toMatchObject({ state: "failed", error: { code: "stalled" } });
    await expect(job.answer()).rejects.toThrow();
  });

  test("but a client that trickles, or waits for the sort, has not stalled", async () => {
    const held = holdTasks("classifyStripes");
    const bytes = bytesOf(scattered(200_000));
    const job = openJob(server, "dtype=float64");
    for (let at = 0; at < 20; at++) {
      job.outgoing.write(bytes.subarray(at, at + 1));
      await sleep(50);
    }
    job.outgoing.end(bytes.subarray(20));
    await held.reached;
    await sleep(1000);
    held.release();
    expectCounting((await job.answer()).body, 200_000);
  });
});
