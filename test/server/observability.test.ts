// Headers, reports, metrics, logs and the routes around the sort.

import { expect, test } from "vitest";
import { expectCounting, scattered } from "../support/columns.js";
import {
  call,
  expectProblem,
  jobsOf,
  metric,
  reportOf,
  sort,
  sorted,
  startJob,
} from "../support/http.js";
import { serve, until, useServer } from "../support/server.js";
import { holdTasks } from "../support/tasks.js";

const server = useServer();
const values = scattered(400_000);

function jobLines({ log }) {
  return log.filter(({ msg }) => msg === "job");
}

test("a result's headers and its report tell the same story", async () => {
  const response = await sorted(server, "dtype=float64&limit=300000", values);
  const { headers } = response;
  const report = await reportOf(server, response);
  expect(report).toMatchObject({
    id: headers["sort-job-id"],
    request_id: headers["x-request-id"],
    state: "done",
    format: "raw",
    rows: 400_000,
    rows_out: 300_000,
    bytes_in: values.byteLength,
    bytes_out: response.body.length,
    threads: 2,
    model: { kind: "rmi", reason: "large_input" },
    partitions: { rmi: 1, tree: 0, radix: 0 },
    spill: { runs: 0, bytes: 0 },
  });
  expect(report).not.toHaveProperty("error");
  const { bucket_sizes: sizes, sample_size: sample } = report.model;
  expect(sizes.reduce((sum, size) => sum + size)).toBe(values.length);
  expect(headers["sort-model"]).toMatch(
    new RegExp(
      `^rmi;reason=large_input;buckets=${sizes.length};sample=${sample};duplicates=0\\.\\d+$`,
    ),
  );
  const phases = headers["server-timing"].split(", ").map((it) => /^(\w+);dur=[\d.]+$/.exec(it)[1]);
  expect(phases).toEqual(expect.arrayContaining(["queue", "receive", "train", "partition"]));
  for (const phase of ["receive", "train", "partition", "finish", "send"]) {
    expect(report.timing_ms[phase], phase).toBeGreaterThan(0);
    expect(report.timing_ms[phase], phase).toBeLessThanOrEqual(report.timing_ms.total);
  }
});

test("the result starts to arrive while later buckets are unsorted", async () => {
  const held = holdTasks("finishBuckets", 8);
  const job = startJob(server, scattered(2_000_000));
  const incoming = await job.head;
  await held.reached;
  await until(() => incoming.readableLength > 0);
  expect((await job.report()).state).toBe("sending");
  expect((await call(server, "/livez")).status).toBe(200);
  held.release();
  expectCounting((await job.answer()).body, 2_000_000);
});

test("a failed job's report holds its problem", async () => {
  const response = await sort(server, "", "[1,", { "x-request-id": "failing" });
  const { id } = (await jobsOf(server)).find((job) => job.request_id === "failing");
  const report = (await call(server, `/v1/jobs/${id}`)).json();
  expect(report).toMatchObject({ state: "failed", error: { code: "malformed_data" } });
  expect(report.error.detail).toBe(response.json().detail);
});

test("DELETE leaves a finished job as it is", async () => {
  const report = await reportOf(server, await sorted(server, "", "[1]"));
  expect((await call(server, `/v1/jobs/${report.id}`, { method: "DELETE" })).json()).toEqual(
    report,
  );
});

test("the latest 1,000 reports are kept, and listed newest first in short form", async () => {
  const ids = [];
  while (ids.length < 1002) ids.unshift((await sorted(server, "", "[2,1]")).headers["sort-job-id"]);
  await expect
    .poll(async () => (await jobsOf(server)).map(({ id }) => id))
    .toEqual(ids.slice(0, 1000));
  expect((await jobsOf(server))[0]).not.toHaveProperty("model.bucket_sizes");
  expectProblem(await call(server, `/v1/jobs/${ids.at(-1)}`), "job_not_found");
});

test.each([
  ["GET", "/nothing", "not_found"],
  ["GET", "/v1/sort", "method_not_allowed"],
  ["POST", "/livez", "method_not_allowed"],
  ["GET", "/v1/jobs/nothing", "job_not_found"],
  ["DELETE", "/v1/jobs/nothing", "job_not_found"],
  ["GET", "/v1/jobs/%zz", "bad_request"],
])("%s %s is a problem document", async (method, path, code) => {
  const response = await call(server, path, { method });
  expectProblem(response, code);
  expect(response.headers["x-request-id"]).toBeTruthy();
});

test("metrics count jobs, rows and bytes", async () => {
  const fresh = await serve({ memory: "100MB" });
  await reportOf(fresh, await sorted(fresh, "dtype=float64", values));
  await reportOf(fresh, await sorted(fresh, "dtype=float64&model=tree&limit=5", values));
  expect(await metric(fresh, "rows_total")).toBe(2 * values.length);
  expect(await metric(fresh, "bytes_total", '"in"')).toBe(2 * values.byteLength);
  expect(await metric(fresh, "bytes_total", '"out"')).toBe(values.byteLength + 40);
  expect(await metric(fresh, "phase_seconds_count", '"partition"')).toBe(2);
  expect(await metric(fresh, "phase_seconds_sum", '"partition"')).toBeGreaterThan(0);
  await sort(fresh, "", "[1,");
  for (const labels of [['"done"', '"rmi"'], ['"done"', '"tree"'], ['"failed"']]) {
    await expect.poll(() => metric(fresh, "jobs_total", ...labels)).toBe(1);
  }
  expect(await metric(fresh, "memory_budget_bytes")).toBe(100e6);

  await startJob(fresh, values, 0.5).reaches("receiving");
  expect(await metric(fresh, "jobs_running")).toBe(1);
  expect(await metric(fresh, "memory_granted_bytes")).toBeGreaterThan(0);

  const text = (await call(fresh, "/metrics")).body.toString();
  expect(text).toMatch(/^ogive_nodejs_eventloop_lag_p99_seconds /m);
  expect(text.split("\n").filter((line) => !/^(#|ogive_|$)/.test(line))).toEqual([]);
});

test("each job logs one line, with the caller's request id and none of its values", async () => {
  const fresh = await serve({ logLevel: "trace" });
  const id = 'nightly/42 "quoted"';
  const response = await sorted(fresh, "", "[7654321.5,1]", { "x-request-id": id });
  expect(response.headers["x-request-id"]).toBe(id);
  await sort(fresh, "", '[7654321.5,1,"secret"]');
  await sort(fresh, "", "[76543219007199254740993,]");
  await until(() => jobLines(fresh).length >= 3);
  expect(jobLines(fresh)).toMatchObject([
    { id: response.headers["sort-job-id"], request_id: id, state: "done", rows: 2 },
    { state: "failed", error: { code: "malformed_data" } },
    { state: "failed" },
  ]);
  expect(JSON.stringify([fresh.log, await jobsOf(fresh)])).not.toMatch(/7654321|secret/);
  // A client's mistake is not the server's error.
  expect(fresh.log.filter(({ level }) => level >= 50 || level === "error")).toEqual([]);
});

test("the log level is obeyed", async () => {
  const quiet = await serve({ logLevel: "warn" });
  await reportOf(quiet, await sorted(quiet, "", "[1]"));
  expect(quiet.log).toEqual([]);
});
