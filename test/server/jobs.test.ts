// POST /v1/jobs: a job's life apart from its request.

import { readdirSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { Engine } from "#ogive/engine/engine.js";
import { Job } from "#ogive/engine/job.js";
import { Service } from "#ogive/server/service.js";
import { Submission, Submissions } from "#ogive/server/submissions.js";
import { readSettings } from "#ogive/spec/settings.js";
import { call, expectProblem, jobsOf, metric } from "../support/http.js";
import { OPEN, SMALL, expectResult, filesOf, lake, put, snapshot } from "../support/jobs.js";
import { cancel, done, ended, expectRefused, jobIn, occupy } from "../support/jobs.js";
import { WIDE_ROWS, post, submitted } from "../support/jobs.js";
import { serve, until, useServer } from "../support/server.js";

const server = useServer({ ...SMALL, maxQueue: "2" });
const rows = WIDE_ROWS;
const files = filesOf(rows);
const bytes = Object.values(files).join("").length;

test("a job waits in the queue beyond its request, and tells of its progress", async () => {
  const root = lake(files);
  const release = await occupy(server);
  const counted = await metric(server, "rows_total");
  const headers = { "x-request-id": "mine", connection: "close" };
  const response = await post(server, jobIn(root), { query: "?wait=0.02", headers });
  const { id } = response.json();
  expect([response.status, response.headers.location]).toEqual([202, `/v1/jobs/${id}`]);
  expect((await call(server, `/v1/jobs/${id}?wait=0.02`)).json()).toMatchObject({
    state: "queued",
    request_id: "mine",
    files_in: 3,
    files_out: 0,
    progress: { bytes_read: 0, bytes_total: bytes, rows_written: 0 },
  });
  expect(await metric(server, "queue_length")).toBe(1);

  const waiting = ended(server, id);
  release();
  expect(await waiting).toMatchObject({
    state: "done",
    bytes_in: bytes,
    files_out: 1,
    progress: { bytes_read: bytes, bytes_total: bytes, rows_written: rows.length },
  });
  expectResult(`${root}/out`, rows);
  expect((await jobsOf(server))[0]).toMatchObject({ id, state: "done" });
  expect(server.log.filter((line) => line.id === id)).toMatchObject([{ state: "done" }]);
  expect(await metric(server, "rows_total")).toBe(counted + rows.length);
  expect(await metric(server, "jobs_total", 'outcome="done"')).toBe(1);
  await until(async () => (await metric(server, "memory_granted_bytes")) === 0);
});

test("a POST that waits gets 200 whatever the job's state", async () => {
  const root = lake(files);
  const failed = await post(server, jobIn(root, { by: "nope" }), { query: "?wait=60" });
  expect(failed.status).toBe(200);
  expect(failed.json()).toMatchObject({ state: "failed", error: { code: "invalid_option" } });
  const sorted = await post(server, jobIn(root), { query: "?wait=60" });
  expect([sorted.status, sorted.json().state]).toEqual([200, "done"]);
  expect((await cancel(server, sorted.json().id)).state).toBe("done");
  expectResult(`${root}/out`, rows);
});

test("a report names no partition", async () => {
  const named = rows.slice(0, 9).map((row) => ({ ...row, note: "secret" }));
  const root = lake(filesOf(named, 1, "parquet"));
  const report = await done(server, jobIn(root, { partition_by: "note" }));
  expect(readdirSync(`${root}/out`)).toEqual(["_SUCCESS", "note=secret"]);
  expect(JSON.stringify([report, server.log])).not.toContain("secret");
});

test.each([
  [{ source: null }, /source is missing/],
  [{ source: [] }, /source is missing/],
  [{ source: "in" }, /absolute/],
  [{ source: "file:///in" }, /absolute/],
  [{ source: "/in\0" }, /absolute/],
  [{ source: [{}] }, /list of strings/],
  [{ destination: ["/a/", "/b/"] }, /one string/],
  [{ destination: "/out.csv.gz" }, /does not write/],
  [{ destination: "/out.csv", file_size: "1MB" }, /file_size.*folder/s],
  [{ destination: "/out.parquet", partition_by: "id" }, /partition_by.*folder/s],
  [{ file_size: 0 }, /file_size/],
  [{ file_size: "big" }, /file_size/],
  [{ overwrite: "yes" }, /overwrite/],
  [{ overwite: true }, /overwrite/],
  [{ to: "xml" }, /to is/],
  [{ limit: -1 }, /limit/],
])("%j is refused at once", async (fields, detail) => {
  await expectRefused(server, jobIn("/closed", fields), "invalid_option", detail);
});

test("so is a request that is no job", async () => {
  for (const body of ["", "{", "a,b\n"]) await expectRefused(server, body, "bad_request");
  const deep = `{"by": ${"[".repeat(1e5)}${"]".repeat(1e5)}}`;
  for (const body of ["null", "[]", '"text"', deep])
    await expectRefused(server, body, "invalid_option");
  for (const query of ["?wait=61", "?wait=-1", "?wait=soon", "?by=key"])
    expectProblem(await post(server, jobIn("/closed"), { query }), "invalid_option");
  const headers = { "idempotency-key": "k".repeat(256) };
  expectProblem(await post(server, jobIn("/closed"), { headers }), "bad_request");
  expectProblem(await call(server, "/v1/jobs/none?wait=60"), "job_not_found");
});

test("a job that waits holds its destination until it is cancelled", async () => {
  const root = lake(files);
  const release = await occupy(server);
  const id = await submitted(server, jobIn(root, { destination: `${root}/a/out/` }));
  for (const name of ["a/out/", "a/", "a/out/b/", "a/out/b.csv"]) {
    const job = jobIn(root, { destination: `${root}/${name}`, overwrite: true });
    await expectRefused(server, job, "destination_exists", /Another job/);
  }
  expect(await cancel(server, id)).toMatchObject({ state: "cancelled" });
  expect(readdirSync(root)).toEqual(["in"]);
  release();
  await done(server, jobIn(root, { destination: `${root}/a/out/` }));
});

test("a full queue refuses at once, and leaves the key and the destination free", async () => {
  const root = lake(filesOf(rows, 200));
  const release = await occupy(server);
  const ids = [];
  for (const name of "ab")
    ids.push(await submitted(server, jobIn(root, { destination: `${root}/${name}/` })));
  const headers = { "idempotency-key": "full" };
  for (const query of ["", "", "?wait=60"]) {
    const refused = await post(server, jobIn(root), { headers, query });
    expectProblem(refused, "queue_full");
    expect(refused.headers["retry-after"]).toMatch(/^\d+$/);
  }
  release();
  for (const id of ids) expect((await ended(server, id)).state).toBe("done");
  await ended(server, await submitted(server, jobIn(root), { headers }));
  expectResult(`${root}/out`, rows);
});

describe("an Idempotency-Key", () => {
  test("gives one job for one body, at the same moment and after its end", async () => {
    const job = jobIn(lake(files));
    const headers = { "idempotency-key": "once" };
    const ids = await Promise.all([1, 2, 3].map(() => submitted(server, job, { headers })));
    expect((await ended(server, ids[0])).state).toBe("done");
    const reordered = Object.fromEntries(Object.entries(job).reverse());
    ids.push(await submitted(server, reordered, { headers }));
    expect(new Set(ids).size).toBe(1);
    expectProblem(await post(server, { ...job, by: "id" }, { headers }), "key_reused", ids[0]);
    await expectRefused(server, job, "destination_exists");
  });

  test("is not spent by a refusal, but is by a failure", async () => {
    const root = lake();
    const [job, headers] = [jobIn(root, { by: "nope" }), { "idempotency-key": "again" }];
    expectProblem(await post(server, job, { headers }), "source_not_found");
    put(root, files);
    const id = await submitted(server, job, { headers });
    expect((await ended(server, id)).state).toBe("failed");
    expect(await submitted(server, job, { headers })).toBe(id);
  });
});

test("a key lasts as long as its report, which is among the latest 1,000", () => {
  const submissions = new Submissions();
  const [running, oldest, ...later] = Array.from({ length: 1002 }, (_, at) => {
    const submission = new Submission(new Job("request"), `key ${at}`, "digest");
    submissions.add(submission);
    if (at > 0) submissions.retire(submission);
    return submission;
  });
  const kept = ({ job, key }) => [submissions.find(job.id), submissions.repeated(key, "digest")];
  expect(kept(oldest)).toEqual([undefined, undefined]);
  for (const own of [running, later[0]]) expect(kept(own)).toEqual([own.job, own]);
});

test("a job that is kept holds nothing of its request", async () => {
  setFlagsFromString("--expose-gc");
  const engine = new Engine(readSettings({ ...OPEN, threads: "1" }, {}), () => {});
  onTestFinished(() => engine.close());
  const service = new Service(engine, pino({ enabled: false }));
  const root = lake(files);
  const bodies = [];
  const submit = (by) => {
    const body = jobIn(root, { by });
    bodies.push(new WeakRef(body));
    return service.submit(body, by, by, "request").job;
  };
  for (const by of ["nope", "key"]) await submit(by).whenEnded();
  await setImmediate();
  runInNewContext("gc")();
  expect(bodies.map((body) => body.deref())).toEqual([undefined, undefined]);
  expect(submit("key").state).toBe("done");
});

describe("at shutdown", () => {
  test("a job has the grace period, and new ones are refused", async () => {
    const [own, root] = [await serve({ ...SMALL, graceSeconds: "600" }), lake(files)];
    const release = await occupy(own);
    const headers = { "idempotency-key": "last" };
    const id = await submitted(own, jobIn(root), { headers });
    const closing = own.close();
    await expectRefused(own, jobIn(root, { destination: `${root}/late/` }), "draining");
    expect(await submitted(own, jobIn(root), { headers })).toBe(id);
    release();
    await closing;
    expectResult(`${root}/out`, rows);
  });

  test("one that outlasts it fails, and leaves nothing", async () => {
    const [own, root] = [await serve({ ...OPEN, graceSeconds: "0" }), lake(files)];
    const earlier = snapshot(root);
    const id = await submitted(own, jobIn(root, { file_size: 1 }));
    const waiting = ended(own, id);
    await until(() => Object.keys(snapshot(root)).some((name) => /^\.ogive.*\/9$/.test(name)));
    await own.close();
    expect((await waiting).error.code).toBe("draining");
    expect(snapshot(root)).toEqual(earlier);
  });
});

describe("the settings", () => {
  test.each(["read", "write"])("%s takes only absolute paths and prefixes", (name) => {
    const entries = readSettings({}, { [`OGIVE_${name.toUpperCase()}`]: "/a, s3://lake/b/," });
    expect(entries[name]).toEqual(["/a", "s3://lake/b/"]);
    for (const text of ["data", "/a,b", "s3://", "gs://lake/"])
      expect(() => readSettings({ [name]: text }, {})).toThrow(/absolute paths/);
  });

  test.each(["read", "write"])("%s needs a token beyond loopback", (name) => {
    const flags = { [name]: "/data", host: "0.0.0.0" };
    expect(() => readSettings(flags, { OGIVE_ALLOW_ANONYMOUS: "true" })).toThrow(/OGIVE_READ/);
    expect(readSettings(flags, { OGIVE_TOKEN: "t".repeat(32) })[name]).toEqual(["/data"]);
  });
});
