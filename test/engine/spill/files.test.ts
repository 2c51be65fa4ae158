// Spill files are private, never outlive their job, and a lack of room for them is a 507.

import { existsSync, readdirSync, readlinkSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import * as A from "apache-arrow";
import { describe, expect, test } from "vitest";
import { workspace } from "../../cli/run.js";
import { bytesOf, expectCounting, scattered } from "../../support/columns.js";
import {
  call,
  expectProblem,
  expectRecovered,
  metric,
  reportOf,
  sort,
  sortForm,
  sorted,
  startJob,
} from "../../support/http.js";
import { serve, spawnServer, temporaryFolder, until } from "../../support/server.js";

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

describe("OGIVE_MAX_SPILL", () => {
  const expectOver = (response) => expectProblem(response, "spill_failed", "OGIVE_MAX_SPILL");
  const table = () => A.tableToIPC(A.makeTable({ key: values, twin: values.slice() }));

  /** What a job spills when it runs alone under the smallest budget. */
  async function spillOf(query, body) {
    const server = await serve({ memory: "8MiB" });
    return (await reportOf(server, await sorted(server, query, body))).spill.bytes;
  }

  test("holds to the byte, and every ending gives the bytes back", async () => {
    const bytes = await spillOf("dtype=float64", values);
    const tight = await serve({ memory: "8MiB", maxSpill: `${bytes - 1}` });
    expectOver(await sort(tight, "dtype=float64", values));

    const server = await serve({ memory: "8MiB", maxSpill: `${bytes}` });
    const endings = {
      success: () => sorted(server, "dtype=float64", values),
      "the limit": async () => expectOver(await sort(server, "dtype=float64", scattered(3e6))),
      "bad data": async () => {
        const ragged = bytesOf(values).subarray(3);
        expectProblem(await sort(server, "dtype=float64", [ragged]), "malformed_data");
      },
      cancel: async () => {
        const job = await startSpilling(server);
        await call(server, `/v1/jobs/${(await job.report()).id}`, { method: "DELETE" });
      },
      "hang-up": async () => (await startSpilling(server)).outgoing.destroy(),
      "hang-up in the result": async () => {
        const job = startJob(server, values);
        await job.head;
        job.outgoing.destroy();
      },
    };
    for (const [name, end] of Object.entries(endings)) {
      await end();
      await until(async () => (await metric(server, "jobs_running")) === 0);
      const response = await sort(server, "dtype=float64", values);
      expect(response.status, `after ${name}`).toBe(200);
      expectCounting(response.body, values.length);
    }
  });

  test("is shared by all jobs, and the one that would pass it fails alone", async () => {
    const many = scattered(5_000_000);
    const server = await serve({ memory: "32MiB", maxSpill: "44MB" });
    const first = startJob(server, many, 0.99);
    await until(async () => (await first.report())?.spill.bytes > 20e6);
    expectOver(await sort(server, "dtype=float64", [many]));
    first.finish();
    expectCounting((await first.answer()).body, many.length);
    expectCounting((await sorted(server, "dtype=float64", [many])).body, many.length);
  });

  test("counts what is on disk, not what has been written", async () => {
    // Each batch is too large for memory. Its file is closed before the next batch is read.
    const [batch] = A.makeTable({ key: values.subarray(0, 1e6) }).batches;
    const body = A.tableToIPC(new A.Table([batch, batch]));
    const query = "output=indices";
    const written = await spillOf(query, body);
    const server = await serve({ memory: "8MiB", maxSpill: `${written - 4e6}` });
    const response = await sorted(server, query, body);
    expect((await reportOf(server, response)).spill.bytes).toBe(written);
    expect(A.tableFromIPC(response.body).numRows).toBe(2e6);
  });

  test("0 forbids every use of the disk, and no job that fits in memory", async () => {
    const spillDir = temporaryFolder();
    const server = await serve({ memory: "8MiB", maxSpill: "0", spillDir });
    rmSync(spillDir, { recursive: true });
    expectOver(await sort(server, "dtype=float64", values));
    expectOver(await sort(server, "by=key", table()));
    expectOver(await sortForm(server, [["data", values]], "dtype=float64&limit=1"));
    expectCounting((await sorted(server, "dtype=float64&limit=10", values)).body, 10);
    await expectRecovered(server);
    expect(await metric(server, "spilled_bytes_total")).toBe(0);
  });

  test("binds `ogive sort` with no server", async () => {
    const { run } = workspace({ "values.bin": values }, { OGIVE_MAX_SPILL: "1MiB" });
    const { code, stderr } = await run("sort values.bin --dtype float64 --memory 8MiB");
    expect([code, stderr]).toEqual([1, expect.stringMatching(/1 MiB.*OGIVE_MAX_SPILL/)]);
  });
});
