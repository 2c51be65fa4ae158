// Spill files are private, never outlive their job, and a lack of room for them is a 507.

import { existsSync, readdirSync, readlinkSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bytesOf, expectCounting, scattered } from "../support/columns.js";
import {
  call,
  expectProblem,
  expectRecovered,
  metric,
  reportOf,
  sort,
  sorted,
  startJob,
} from "../support/http.js";
import { serve, spawnServer, temporaryFolder, until } from "../support/server.js";

const values = scattered(2_200_000);
const HAS_PROC = existsSync("/proc/self/fd");

/** The files in `folder`, and those there that a process holds open with their names removed. */
function filesIn(folder, pid = process.pid) {
  const descriptors = HAS_PROC ? readdirSync(`/proc/${pid}/fd`) : [];
  const open = descriptors
    .map((fd) => `/proc/${pid}/fd/${fd}`)
    .filter((link) => {
      try {
        return readlinkSync(link).startsWith(folder);
      } catch {
        return false;
      }
    });
  return [...open, ...readdirSync(folder).map((name) => join(folder, name))];
}

async function startSpilling(server) {
  const job = startJob(server, values, 0.9);
  await until(async () => (await job.report())?.spill.bytes > 0);
  return job;
}

test("they are gone after success, failure, cancel and hang-up", async () => {
  const spillDir = temporaryFolder();
  const server = await serve({ memory: "8MiB", spillDir });
  const expectGone = () => expect.poll(() => filesIn(spillDir), { timeout: 20_000 }).toEqual([]);

  const response = await sorted(server, "dtype=float64", values);
  expectCounting(response.body, values.length);
  const { spill, timing_ms } = await reportOf(server, response);
  expect(spill.bytes).toBeGreaterThan(values.byteLength / 2);
  expect(timing_ms.spill).toBeGreaterThan(0);
  expect(await metric(server, "spilled_bytes_total")).toBe(spill.bytes);
  await expectGone();

  const ragged = [bytesOf(values), Buffer.alloc(3)];
  expectProblem(await sort(server, "dtype=float64", ragged), "malformed_data");
  await expectGone();

  const cancelled = await startSpilling(server);
  await call(server, `/v1/jobs/${(await cancelled.report()).id}`, { method: "DELETE" });
  await expectGone();

  (await startSpilling(server)).outgoing.destroy();
  await expectGone();

  const merging = startJob(server, values);
  await merging.head;
  merging.outgoing.destroy();
  await expectGone();
  await expectRecovered(server);
});

test.skipIf(!HAS_PROC)(
  "only their owner can read them, and a killed process leaves none",
  async () => {
    const spillDir = temporaryFolder();
    const server = await spawnServer({ memory: "8MiB", spillDir });
    await startSpilling(server);
    const files = filesIn(spillDir, server.child.pid);
    expect(files).not.toEqual([]);
    for (const file of files) expect(statSync(file).mode & 0o077).toBe(0);
    server.child.kill("SIGKILL");
    await server.exited;
    expect(readdirSync(spillDir)).toEqual([]);
  },
);

test("a full disk gets 507, and harms no other job", async () => {
  const spillDir = temporaryFolder();
  const server = await spawnServer({ memory: "16MiB", spillDir }, { maxFileBlocks: 100 });
  const bystander = startJob(server, scattered(1000), 0.5);
  await bystander.reaches("receiving");
  expectProblem(await sort(server, "dtype=float64", values), "spill_failed", "OGIVE_SPILL_DIR");
  bystander.finish();
  expectCounting((await bystander.answer()).body, 1000);
  await expectRecovered(server);
  expect(filesIn(spillDir, server.child.pid)).toEqual([]);
});

test("a spill folder that has vanished gets 507", async () => {
  const spillDir = temporaryFolder();
  const server = await serve({ memory: "16MiB", spillDir });
  rmSync(spillDir, { recursive: true });
  expectProblem(await sort(server, "dtype=float64", values), "spill_failed", "OGIVE_SPILL_DIR");
  await expectRecovered(server);
});
