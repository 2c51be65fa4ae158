// Jobs on a store that works.

import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { workspace } from "../../cli/run.js";
import { CODECS, OPEN, byKey, csv, filesOf, lake, rowsOf } from "../../support/jobs.js";
import { done, expectRefused, expectResult, finished, jobIn } from "../../support/jobs.js";
import { serve, useServer } from "../../support/server.js";
import { BUCKETS, bucket } from "./bucket.js";
import { FAULTS, useProxy } from "./proxy.js";

const MiB = 2 ** 20;
const proxy = useProxy();
const everywhere = `${BUCKETS.read},${OPEN.read},s3://missing`;
const server = useServer({ read: everywhere, write: everywhere });
const rows = rowsOf(6000);

test.each(Object.keys(CODECS))("a folder of %s is sorted into a folder", async (extension) => {
  const { root, snapshot, uploads } = await bucket(filesOf(rows, 3, extension));
  const report = await done(server, jobIn(root, { file_size: "30kB" }));
  expect(expectResult(await snapshot("out/"), rows)).toHaveLength(report.files_out);
  expect(report.files_out).toBeGreaterThan(1);
  expect(proxy.requests.at(-1).path).toMatch(/_SUCCESS$/);
  expect(await uploads()).toEqual([]);
});

test("one job reads a disk and S3, and writes to either", async () => {
  const [first, second] = [rows.slice(0, 99), rows.slice(99)];
  const [disk, s3] = [lake(filesOf(second)), await bucket(filesOf(first))];
  const source = [`${s3.root}/in/*.csv`, `${disk}/in`, `${s3.root}/in/000001.csv`];
  for (const root of [disk, s3.root]) await done(server, jobIn(root, { source }));
  expectResult(`${disk}/out`, rows);
  expectResult(await s3.snapshot("out/"), rows);
});

test.each(["1GiB", "16MiB"])(
  "under a budget of %s, a large file is read in ranges and written in parts",
  async (memory) => {
    const wide = rowsOf(17_000, 1, 1000);
    const { root, snapshot } = await bucket({ "in.csv": csv(wide) });
    const job = { source: `${root}/in.csv`, destination: `${root}/out.csv`, by: "key" };
    const report = await done(await serve({ ...BUCKETS, memory }), job);
    expect((await snapshot())["out.csv"] === csv(byKey(wide))).toBe(true);
    expect(report.spill.runs > 0).toBe(memory === "16MiB");
    const lengths = proxy.seen("get").map(({ headers }) => {
      const [from, last] = /^bytes=(\d+)-(\d+)$/.exec(headers.range).slice(1);
      return last - from + 1;
    });
    expect(Math.max(...lengths)).toBeLessThanOrEqual(4 * MiB);
    expect(lengths.reduce((sum, length) => sum + length)).toBe(report.progress.bytes_total);
    const parts = proxy.seen("part").map(({ bytes }) => bytes);
    expect(parts.filter((bytes) => bytes === 5 * MiB)).toHaveLength(3);
    expect(parts).toHaveLength(4);
  },
);

test("a listing goes beyond its first page, as a source and as an earlier result", async () => {
  const earlier = Array.from({ length: 1005 }, (_, at) => [
    `out/part-${String(at).padStart(5, "0")}-ogive0123abcd.csv`,
    "x",
  ]);
  const { root, snapshot } = await bucket({
    ...filesOf(rows, 1005),
    ...Object.fromEntries(earlier),
  });
  expect((await done(server, jobIn(root, { overwrite: true }))).files_in).toBe(1005);
  expectResult(await snapshot("out/"), rows);
});

test("odd keys are read and written, and what is empty or marks a folder is passed over", async () => {
  const odd = "a b+c%20d%&=é😀#";
  const names = ["a b", "a%2Fb", "a+b", "a..b/c", "a?b", "x&<y>", "ü/日本"];
  const contents = Object.values(filesOf(rows, names.length));
  const folder = odd.replace("=", "");
  const { root, snapshot, uploads } = await bucket({
    ...Object.fromEntries(names.map((name, at) => [`${folder}/${name}.csv`, contents[at]])),
    ...{ [`${folder}/`]: "", [`${folder}/sub/`]: "", [`${folder}/empty.csv`]: "" },
    ...{ [`${folder}/_SUCCESS`]: "x", [`${folder}2/other.csv`]: "x", [`out/${odd}/`]: "" },
  });
  for (const overwrite of [false, true]) {
    const job = { source: `${root}/${folder}`, destination: `${root}/out/${odd}/`, overwrite };
    expect((await done(server, jobIn(root, job))).files_in).toBe(names.length);
  }
  const { "": marker, ...result } = await snapshot(`out/${odd}/`);
  expect([marker, await uploads()]).toEqual(["", []]);
  expectResult(result, rows);
});

test("an empty file gives an empty file", async () => {
  const { root, snapshot } = await bucket({ "in.txt": "" });
  await done(server, { source: `${root}/in.txt`, destination: `${root}/out.txt`, format: "lines" });
  expect(await snapshot()).toEqual({ "in.txt": "", "out.txt": "" });
});

test("a whole bucket is a source and a destination", async () => {
  const [from, to] = [await bucket(filesOf(rows)), await bucket()];
  await done(server, { source: from.root, destination: to.root, by: "key" });
  expectResult(await to.snapshot(), rows);
});

test("the lists open whole names, and the store is not asked about others", async () => {
  const { root } = await bucket({ ...filesOf(rows), "in2/a.csv": "x" });
  const own = await serve({ read: `${root}/in`, write: `${root}/out/` });
  for (const name of ["in2", "in2/a.csv", "gone", "", "i*/a.csv", "in/../in2/a.csv", "in/./a"])
    await expectRefused(own, jobIn(root, { source: `${root}/${name}` }), "forbidden_path");
  for (const destination of ["2/out/", "/out", "/out2/", "/out/../x/"].map((end) => root + end))
    await expectRefused(own, jobIn(root, { destination }), "forbidden_path");
  expect(proxy.requests).toEqual([]);
  await done(own, jobIn(root));
});

test("a folder needs no slash where the policy forbids an object of its name", async () => {
  const { root } = await bucket(filesOf(rows));
  proxy.handle = ({ operation }) => operation === "head" && FAULTS.AccessDenied;
  for (const name of ["in", "in/*.csv"])
    await done(server, jobIn(root, { source: `${root}/${name}`, overwrite: true }));
  const job = jobIn(root, { source: `${root}/in/000000.csv` });
  expect((await finished(server, job)).error.detail).toMatch(/403.*Give Ogive access to it/);
});

test("what can be refused at once is", async () => {
  const { root, snapshot } = await bucket({
    ...filesOf(rows),
    ...{ "out/_SUCCESS": "", "all.csv": "x", "theirs/notes.txt": "x" },
    ...{ "delta/_delta_log/0.json": "x", "delta/a/b.csv": "x" },
    ...{ "iceberg/metadata/1.metadata.json": "x", "iceberg/data/b.csv": "x" },
  });
  const earlier = await snapshot();
  const refused = (field, name, code, overwrite = true) =>
    expectRefused(server, jobIn(root, { [field]: `${root}/${name}`, overwrite }), code);
  for (const name of ["gone", "gone/", "in/*.json", "i"])
    await refused("source", name, "source_not_found");
  await expectRefused(server, jobIn(root, { source: "s3://missing/in" }), "source_not_found");
  for (const name of ["delta", "delta/a/", "delta/a/b.csv", "iceberg", "iceberg/data"])
    await refused("source", name, "invalid_option");
  for (const name of ["in/out/", "", "delta/new/", "iceberg/data/new/"])
    await refused("destination", name, "invalid_option");
  for (const name of ["out/", "all.csv"])
    await refused("destination", name, "destination_exists", false);
  await refused("destination", "theirs/", "destination_exists");
  expect(await snapshot()).toEqual(earlier);
});

test("a bucket that is missing fails the job before it has sorted", async () => {
  const { root } = await bucket(filesOf(rows));
  const { error, rows: read } = await finished(
    server,
    jobIn(root, { destination: "s3://missing/" }),
  );
  expect([error.code, read]).toEqual(["storage_failed", 0]);
  expect(error.detail).toContain("NoSuchBucket");
});

test("only a job's own leftovers are aborted", async () => {
  const { root, begin, uploads } = await bucket(filesOf(rows));
  const theirs = ["out/theirs.csv", "out2/part-00000-ogive0123abcd.csv"];
  const [other, leftover] = [await bucket(), "out/a=1/part-00000-ogive0123abcd.csv"];
  for (const key of [...theirs, leftover]) await begin(key);
  await other.begin(leftover);
  await done(server, jobIn(root));
  expect((await uploads()).sort()).toEqual(theirs);
  expect(await other.uploads()).toEqual([leftover]);
});

test("the command reads and writes S3, and says nothing of the SDK", async () => {
  const { root, snapshot } = await bucket(filesOf(rows));
  const here = workspace({}, { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: undefined });
  const { code, stderr } = await here.run(`sort ${root}/in --by key -o ${root}/out/ -q`);
  expect([code, stderr]).toEqual([0, ""]);
  expectResult(await snapshot("out/"), rows);
  expect(String((await here.run(`sort ${root}/in --by key`)).stdout)).toBe(csv(byKey(rows)));
  expect(readdirSync(here.path(""))).toEqual([]);
});
