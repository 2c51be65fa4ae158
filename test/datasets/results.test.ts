// What a job writes, and what it leaves when it may not or cannot.

import { chmodSync, readFileSync, readdirSync, rmSync, statSync, symlinkSync } from "node:fs";
import * as arrow from "apache-arrow";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Job } from "#ogive/engine/job.js";
import { DiskDraft } from "#ogive/io/disk/draft.js";
import { DiskStore } from "#ogive/io/disk/store.js";
import { StorageFailure } from "#ogive/io/store.js";
import { bytesOf, column, expectSameBytes } from "../support/columns.js";
import { CODECS, OPEN, byKey, csv, filesOf, lake, put, rowsOf } from "../support/jobs.js";
import { cancel, done, ended, expectRefused, finished, jobIn, submitted } from "../support/jobs.js";
import { expectResult, expectSameRows, rowsInFile, snapshot } from "../support/jobs.js";
import { fromParquet, groupsOf } from "../support/parquet.js";
import { serve, useServer } from "../support/server.js";
import { SPILLING } from "../support/tuning.js";

const server = useServer(OPEN);
const [few, rows] = [rowsOf(300, 2), rowsOf(9000)];
const FORMATS = Object.keys(CODECS);

/** Has `step` run ahead of each call of a method, until the test ends. */
function before(type, method, step) {
  const original = type.prototype[method];
  const spy = vi.spyOn(type.prototype, method).mockImplementation(async function (...args) {
    await step(...args);
    return original.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
  return spy;
}

/** With the result of an earlier job, in several files. */
async function lakeWithResult() {
  const root = lake({ ...filesOf(rows), ...filesOf(few, 1, "csv", "old/") });
  await done(server, jobIn(root, { source: `${root}/old`, file_size: 1000 }));
  return root;
}

describe.each([
  ["in memory", {}],
  ["when spilling", SPILLING],
])("%s", (_, tuning) => {
  const own = useServer(OPEN, tuning);

  test.each(FORMATS)("a folder of %s is cut into files of file_size", async (extension) => {
    const root = lake(filesOf(rows, 3, extension));
    const report = await done(own, jobIn(root, { file_size: "30kB" }));
    const sizes = expectResult(`${root}/out`, rows);
    expect(sizes.length).toBeGreaterThan(2);
    expect(Math.min(...sizes.slice(0, -1))).toBeGreaterThanOrEqual(30_000);
    // A record, or a row group and a footer.
    const excess = ["csv", "jsonl", "json"].includes(extension) ? 50 : 12_000;
    expect(Math.max(...sizes)).toBeLessThan(30_000 + excess);
    expect(readdirSync(root)).toEqual(["in", "out"]);
    const [, first] = readdirSync(`${root}/out`);
    expect(first).toBe(`part-00000-ogive${report.id.slice(0, 8)}.${extension}`);
    if (extension === "parquet")
      expect((await groupsOf(readFileSync(`${root}/out/${first}`))).length).toBeGreaterThan(2);
    expect(report).toMatchObject({ files_in: 3, files_out: sizes.length, rows_out: rows.length });
    expect(report.bytes_out).toBe(sizes.reduce((sum, size) => sum + size));
    expect(report.spill.runs > 0).toBe(tuning === SPILLING);
  });
});

test.each(FORMATS)("an empty result in %s is one file", async (extension) => {
  const root = lake(filesOf(few, 2, extension));
  await done(server, jobIn(root, { limit: 0 }));
  expect(expectResult(`${root}/out`, [])).toHaveLength(1);
});

test("a file's extension, or else `to`, chooses the format", async () => {
  const root = lake(filesOf(few, 2, "parquet"));
  await done(server, jobIn(root, { destination: `${root}/new/deep/all.arrow` }));
  const { "all.arrow": bytes, ...others } = snapshot(`${root}/new/deep`);
  expect([bytes.slice(0, 6), others]).toEqual(["ARROW1", {}]);
  expectSameRows(rowsInFile("all.arrow", bytes), byKey(few));
  await done(server, jobIn(root, { to: "arrow" }));
  expect(readdirSync(`${root}/out`)[1]).toMatch(/\.arrows$/);
  expectResult(`${root}/out`, few);
});

test("raw columns are cut between their values", async () => {
  const values = column("uniform", "int32", 3000);
  const root = lake({ "in/a.bin": bytesOf(values) });
  await done(server, jobIn(root, { by: null, dtype: "int32", file_size: 4000 }));
  const [, ...parts] = Object.values(snapshot(`${root}/out`));
  expect(parts.map(({ length }) => length)).toEqual([4000, 4000, 4000]);
  expectSameBytes(Buffer.from(parts.join(""), "latin1"), bytesOf(values.toSorted()));
});

test("text has no partitions, as a result or as a source", async () => {
  const root = lake({ ...filesOf(few), ...filesOf(few, 1, "csv", "hive/a=1/") });
  const codeOf = async (more) => (await finished(server, jobIn(root, more))).error.code;
  expect(await codeOf({ partition_by: "key" })).toBe("invalid_option");
  expect(await codeOf({ source: `${root}/hive` })).toBe("not_acceptable");
  expect(readdirSync(root)).toEqual(["hive", "in"]);
});

test("a partition in Parquet has only the entries that it uses of a large dictionary", async () => {
  const table = arrow.tableFromArrays({
    key: Int32Array.from(rows, ({ id }) => id % 20),
    note: rows.map(({ note }) => note),
  });
  expect(arrow.DataType.isDictionary(table.getChild("note").type)).toBe(true);
  const input = arrow.tableToIPC(table);
  const root = lake({ "in/a.arrows": input });
  const report = await done(server, jobIn(root, { partition_by: "key", to: "parquet" }));
  expect(report.bytes_out).toBeLessThan(2 * input.length);
  const [bytes] = Object.values(snapshot(`${root}/out/key=3`));
  expect(fromParquet(Buffer.from(bytes, "latin1")).note).toEqual(
    rows.filter(({ id }) => id % 20 === 3).map(({ note }) => note),
  );
});

test("without overwrite, an empty folder in the destination stays", async () => {
  const root = lake({ ...filesOf(few), "out/y=2/": "" });
  await done(server, jobIn(root));
  expect(readdirSync(`${root}/out`)).toContain("y=2");
});

test.each(["nextFile", "flush"].flatMap((step) => ["out/", "out.csv"].map((name) => [name, step])))(
  "of two servers that write %s, the later wins if it begins at the other's %s",
  async (name, step) => {
    const root = lake(filesOf(few));
    const job = jobIn(root, { destination: `${root}/${name}` });
    const other = await serve({ threads: "1", ...OPEN });
    let later, reach, proceed;
    const reached = new Promise((resolve) => (reach = resolve));
    const held = new Promise((resolve) => (proceed = resolve));
    before(DiskDraft, step, () => {
      if (later) return reach() ?? held;
      later = finished(other, job);
      return reached;
    });
    const { error } = await finished(server, job).finally(proceed);
    expect(error).toMatchObject({
      code: "destination_exists",
      detail: expect.stringMatching(/Another job/),
    });
    expect((await later).state).toBe("done");
    if (name === "out/") expectResult(`${root}/out`, few);
    expect(readdirSync(root)).toEqual(["in", name.replace("/", "")]);
  },
);

describe("a destination that is taken", () => {
  test("is replaced only with overwrite, and a file keeps its mode", async () => {
    const root = await lakeWithResult();
    put(root, { "all.csv": "earlier" });
    chmodSync(`${root}/all.csv`, 0o600);
    const earlier = snapshot(root);
    const jobs = [jobIn(root), jobIn(root, { destination: `${root}/all.csv` })];
    for (const job of jobs) await expectRefused(server, job, "destination_exists", /overwrite/);
    expect(snapshot(root)).toEqual(earlier);
    for (const job of jobs) await done(server, { ...job, overwrite: true });
    expectResult(`${root}/out`, rows);
    expect(readFileSync(`${root}/all.csv`, "utf8")).toBe(csv(byKey(rows)));
    expect(statSync(`${root}/all.csv`).mode & 0o777).toBe(0o600);
    expect(readdirSync(root)).toEqual(["all.csv", "in", "old", "out"]);
  });

  test("loses the folders of its earlier partitions", async () => {
    const root = lake(filesOf(few.slice(0, 9), 1, "parquet"));
    await done(server, jobIn(root, { partition_by: "key,id" }));
    await done(server, jobIn(root, { overwrite: true }));
    expectResult(`${root}/out`, few.slice(0, 9));
  });

  test.each([
    "out/notes.txt",
    "out/.keep",
    "out/part-00000-spark.csv",
    "out/a=1/notes.txt",
    "out/backup/part-00000-ogive0123abcd.csv",
    "out",
  ])("by %s gets 409 even with overwrite", async (name) => {
    const root = lake({ ...filesOf(few), [name]: "mine" });
    const earlier = snapshot(root);
    await expectRefused(server, jobIn(root, { overwrite: true }), "destination_exists");
    expect(snapshot(root)).toEqual(earlier);
  });

  test("by a link is not written through, nor is a folder taken for a file", async () => {
    const root = lake({ ...filesOf(few), "out/": "", "away/part-00000-ogive0123abcd.csv": "x" });
    symlinkSync("../away", `${root}/out/key=1`);
    await expectRefused(server, jobIn(root, { overwrite: true }), "destination_exists");
    const job = jobIn(root, { destination: `${root}/away`, overwrite: true });
    await expectRefused(server, job, "destination_exists", /slash/);
  });

  test.each([
    ["out/", "out/theirs.csv"],
    ["out.csv", "out.csv"],
  ])("while the job writes %s fails it", async (destination, name) => {
    const root = lake(filesOf(few));
    before(DiskDraft, "flush", () => put(root, { [name]: "theirs" }));
    const { error } = await finished(
      server,
      jobIn(root, { destination: `${root}/${destination}` }),
    );
    expect(error.code).toBe("destination_exists");
    const files = Object.entries(snapshot(root)).filter(([own]) => !/^(in\/|out\/$)/.test(own));
    expect(files).toEqual([[name, "theirs"]]);
  });
});

test.each([
  ["in", "in/"],
  ["in", "in/sorted/"],
  ["in", "in/sorted.csv"],
  ["in", ""],
  ["in", "link/sorted/"],
  ["in/000000.csv", "in/"],
  ["in/*.csv", "in/000000.csv"],
  ["**/*.csv", "sorted/"],
])("the source %s overlaps the destination '%s'", async (source, destination) => {
  const root = lake(filesOf(few));
  symlinkSync("in", `${root}/link`);
  const job = { source: `${root}/${source}`, destination: `${root}/${destination}` };
  await expectRefused(server, { ...job, overwrite: true }, "invalid_option", /overlaps/);
});

test("a lone file may be sorted in place, and a pattern into a folder that it passes over", async () => {
  const root = lake({ "a.csv": csv(few) });
  await done(server, jobIn(root, { source: `${root}/*.csv` }));
  expectResult(`${root}/out`, few);
  const path = `${root}/a.csv`;
  await done(server, { source: path, destination: path, by: "key", overwrite: true });
  expect(readFileSync(path, "utf8")).toBe(csv(byKey(few)));
});

test("nothing is made beside the only folder that may be written", async () => {
  const root = lake(filesOf(few));
  const own = await serve({ threads: "1", read: root, write: `${root}/out` });
  const seen = [];
  before(DiskDraft, "flush", () => seen.push(readdirSync(root)));
  for (const overwrite of [false, true]) await done(own, jobIn(root, { overwrite }));
  expect(seen).toEqual([0, 1].map(() => ["in", "out"]));
  expectResult(`${root}/out`, few);
});

describe("a result", () => {
  test("is hidden until it is whole, and _SUCCESS is absent while two are mixed", async () => {
    const root = await lakeWithResult();
    const earlier = snapshot(`${root}/out`);
    const seen = {};
    const look = (step) => () => (seen[step] = snapshot(`${root}/out`));
    before(DiskDraft, "flush", look("written"));
    before(DiskDraft, "reveal", look("revealing"));
    before(DiskStore, "remove", look("removing"));
    await done(server, jobIn(root, { overwrite: true }));
    const { _SUCCESS, ...parts } = snapshot(`${root}/out`);
    expect(seen.written).toEqual(earlier);
    expect({ _SUCCESS, ...seen.revealing }).toEqual(earlier);
    expect(seen.removing).toEqual({ ...seen.revealing, ...parts });
    expect(seen.removing).not.toHaveProperty("_SUCCESS");
  });

  test.each(["begin", "nextFile", "write", "flush", "reveal"])(
    "whose %s fails leaves all as it was",
    async (method) => {
      const root = await lakeWithResult();
      const earlier = snapshot(root);
      const spy = before(DiskDraft, method, () => {
        throw new StorageFailure("write", root, "EIO");
      });
      for (const name of ["out/", "new/deep/", "new/all.csv"]) {
        const job = jobIn(root, { destination: `${root}/${name}`, overwrite: true });
        expect((await finished(server, job)).error.code).toBe("storage_failed");
        expect(snapshot(root)).toEqual(earlier);
      }
      spy.mockRestore();
      await done(server, jobIn(root, { overwrite: true }));
    },
  );

  test("that can be revealed only in part is taken back", async () => {
    const long = few.map((row, at) => ({ ...row, note: at < 9 ? "z".repeat(300) : "a" }));
    const root = await lakeWithResult();
    put(root, filesOf(long, 1, "parquet", "long/"));
    const earlier = snapshot(root);
    for (const name of ["out/", "new/"]) {
      const job = { source: `${root}/long`, destination: `${root}/${name}`, partition_by: "note" };
      const report = await finished(server, jobIn(root, { ...job, overwrite: true }));
      expect(report.state).toBe("failed");
      expect(JSON.stringify(report)).not.toContain("zzz");
      expect(snapshot(root)).toEqual(earlier);
    }
  });

  test("that is cancelled while it is written leaves all as it was", async () => {
    const root = await lakeWithResult();
    const earlier = snapshot(root);
    let reach, proceed;
    const reached = new Promise((resolve) => (reach = resolve));
    const held = new Promise((resolve) => (proceed = resolve));
    before(DiskDraft, "flush", () => reach() ?? held);
    const id = await submitted(server, jobIn(root, { overwrite: true, file_size: "50kB" }));
    await reached;
    const { abort } = Job.prototype;
    const spy = vi.spyOn(Job.prototype, "abort").mockImplementation(function (reason) {
      abort.call(this, reason);
      proceed();
    });
    onTestFinished(() => spy.mockRestore());
    expect((await cancel(server, id)).state).toBe("cancelled");
    expect(snapshot(root)).toEqual(earlier);
  });

  test("whose draft cannot be removed still ends its job, and the next job removes that", async () => {
    const root = lake(filesOf(few));
    const spies = ["reveal", "discard"].map((method) =>
      before(DiskDraft, method, () => Promise.reject(new Error(method))),
    );
    const id = await submitted(server, jobIn(root));
    expect((await ended(server, id)).error.code).toBe("internal_error");
    const [stale] = readdirSync(root);
    expect(stale).toMatch(/^\.ogive-/);
    for (const spy of spies) spy.mockRestore();
    let whileWriting;
    before(DiskDraft, "write", () => (whileWriting = readdirSync(root)));
    await done(server, jobIn(root));
    expect(whileWriting).not.toContain(stale);
    expect(readdirSync(root)).toEqual(["in", "out"]);
  });
});

test.each(["csv", "parquet"].flatMap((own) => ["begin", "flush"].map((step) => [own, step])))(
  "a %s source that changes before the draft's %s fails the job",
  async (extension, step) => {
    const name = `in/000001.${extension}`;
    for (const change of [
      (root) => put(root, { [name]: CODECS[extension].write(few) }),
      (root) => rmSync(`${root}/${name}`),
    ]) {
      const root = lake(filesOf(rows, 3, extension));
      const spy = before(DiskDraft, step, () => change(root));
      const { error } = await finished(server, jobIn(root));
      expect(error).toMatchObject({
        code: "source_changed",
        detail: expect.stringContaining(name),
      });
      expect(readdirSync(root)).toEqual(["in"]);
      spy.mockRestore();
    }
  },
);

test("a damaged file is named, and nothing is left", async () => {
  const root = lake({ ...filesOf(rows, 3, "jsonl"), "in/bad.jsonl": '{"key": 1}\n{"key": \n' });
  const { error } = await finished(server, jobIn(root, { destination: `${root}/new/out/` }));
  expect(error).toMatchObject({ code: "malformed_data", detail: expect.stringContaining("bad") });
  expect(readdirSync(root)).toEqual(["in"]);
});
