// Large columns, which are classified while they are still arriving.

import { beforeEach, expect, test, vi } from "vitest";
import { bytesOf, expectCounting, expectSameBytes, scattered } from "../../support/columns.js";
import { expectProblem, expectRecovered, openJob, reportOf, sorted } from "../../support/http.js";
import { serve, useServer } from "../../support/server.js";
import { intercept } from "../../support/tasks.js";

const TUNING = { headStartKeys: 2 ** 18 };
/** Just past the least that gets a head start, and no multiple of a batch or a block. */
const COUNT = 2 ** 20 + 77;
const values = scattered(COUNT);
const server = useServer({}, TUNING);

// Only a fast upload gets a head start. With the clock stopped, every upload is fast.
beforeEach(() => {
  const clock = vi.spyOn(performance, "now").mockReturnValue(performance.now());
  return () => clock.mockRestore();
});

/** Sends half of the keys, and waits until the workers have begun on them. */
async function sendHalf(to, query, keys, around = (proceed) => proceed()) {
  const bytes = bytesOf(keys);
  const job = openJob(to, query, { "content-length": bytes.length });
  const half = (bytes.length >> 1) + 3;
  await new Promise<void>((resolve) => {
    const stop = intercept("classifyStripes", (proceed) => {
      stop();
      resolve();
      return around(proceed);
    });
    job.outgoing.write(bytes.subarray(0, half));
  });
  return { ...job, finish: () => (job.outgoing.end(bytes.subarray(half)), job.answer()) };
}

test.each([1, 2, 3, 8])("the result is the same on %i workers", async (threads) => {
  const own = await serve({ threads: `${threads}` }, TUNING);
  const job = await sendHalf(own, "dtype=float64", values);
  expectCounting((await job.finish()).body, COUNT);
});

test("four-byte keys, descending and big-endian", async () => {
  const keys = Int32Array.from(values, (value) => value - 1000);
  const expected = keys.map((_, at) => COUNT - 1001 - at);
  bytesOf(keys).swap32();
  const job = await sendHalf(server, "dtype=int32&order=desc&endian=big", keys);
  expectSameBytes((await job.finish()).body, bytesOf(expected).swap32());
});

test("a beginning that says nothing of the rest costs only further steps", async () => {
  const low = 2 ** 19;
  const keys = new Float64Array(COUNT);
  keys.set(scattered(low));
  keys.set(
    scattered(COUNT - low).map((value) => value + low),
    low,
  );
  const response = await (await sendHalf(server, "dtype=float64", keys)).finish();
  expectCounting(response.body, COUNT);
  const { model } = await reportOf(server, response);
  expect(Math.max(...model.bucket_sizes)).toBeGreaterThanOrEqual(COUNT - low);
});

test.each([
  ["ascending", (_, at) => at],
  ["descending", (_, at) => COUNT - 1 - at],
])("%s keys are still recognised", async (_, keyAt) => {
  const response = await sorted(server, "dtype=float64", values.map(keyAt));
  expectCounting(response.body, COUNT);
  expect(response.headers["sort-model"]).toMatch(/^none;reason=presorted/);
});

test("a hang-up ends the job", async () => {
  const job = await sendHalf(server, "dtype=float64", values);
  job.outgoing.destroy();
  expect((await job.ended()).state).toBe("cancelled");
  await expectRecovered(server);
});

test("a failed task ends the job without waiting for the upload", async () => {
  const job = await sendHalf(server, "dtype=float64", values, () => Promise.reject(new Error()));
  expectProblem(await job.answer(), "internal_error");
  await expectRecovered(server);
});

test.each([
  ["few_values", COUNT],
  ["many_duplicates", COUNT - 50_000],
])("few values are counted as they arrive, and the end decides: %s", async (reason, few) => {
  const keys = Int32Array.from(values, (value, at) => (at < few ? value % 50 : value));
  const bytes = bytesOf(keys);
  const job = openJob(server, "dtype=int32", { "content-length": bytes.length });
  await new Promise<void>((resolve) => {
    const stop = intercept("countKeys", (proceed) => (stop(), resolve(), proceed()));
    job.outgoing.write(bytes.subarray(0, bytes.length >> 1));
  });
  job.outgoing.end(bytes.subarray(bytes.length >> 1));
  const response = await job.answer();
  expectSameBytes(response.body, bytesOf(keys.toSorted()));
  expect((await reportOf(server, response)).model.reason).toBe(reason);
});
