import { expect, test } from "vitest";
import { expectCounting, scattered } from "../support/columns.js";
import { call, expectProblem, sort, sorted, startJob } from "../support/http.js";
import { spawnServer, until } from "../support/server.js";

const values = scattered(2_000_000);

test("SIGTERM turns readiness off, lets running jobs finish, and exits 0", async () => {
  const server = await spawnServer({ graceSeconds: "600" });
  expect((await call(server, "/readyz")).status).toBe(200);
  const [receiving, sending] = [startJob(server, values, 0.5), startJob(server, values)];
  await Promise.all([receiving.reaches("receiving"), sending.head]);

  server.child.kill("SIGTERM");
  await until(async () => (await call(server, "/readyz")).status === 503);
  expect((await call(server, "/livez")).status).toBe(200);
  const refused = await sort(server, "", "[2,1]");
  expectProblem(refused, "draining");
  expect(refused.headers["retry-after"]).toMatch(/^\d+$/);

  receiving.finish();
  for (const job of [receiving, sending]) expectCounting((await job.answer()).body, values.length);
  expect(await server.exited).toEqual({ code: 0, signal: null, stderr: "" });
  const states = server.log.filter(({ msg }) => msg === "job").map(({ state }) => state);
  expect(states.filter((state) => state === "done")).toHaveLength(2);
});

test("jobs that outlast the grace period fail visibly", async () => {
  const server = await spawnServer({ graceSeconds: "0.1" });
  const [receiving, sending] = [startJob(server, scattered(1000), 0.5), startJob(server, values)];
  await Promise.all([receiving.reaches("receiving"), sending.head]);
  server.child.kill("SIGTERM");
  expectProblem(await receiving.answer(), "draining");
  expect((await server.exited).code).toBe(0);
  await expect(sending.answer()).rejects.toThrow();
});

test("SIGINT stops a server whose connections are idle", async () => {
  const server = await spawnServer({ graceSeconds: "600", threads: "1" });
  await sorted(server, "", "[2,1]");
  server.child.kill("SIGINT");
  expect((await server.exited).code).toBe(0);
});
