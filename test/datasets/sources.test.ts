// Which files a job reads, and in what order.

import { execFileSync } from "node:child_process";
import { linkSync, readFileSync, symlinkSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { expectProblem } from "../support/http.js";
import { OPEN, done, expectRefused, jobIn, lake, post, put, snapshot } from "../support/jobs.js";
import { serve, useServer } from "../support/server.js";

const server = useServer(OPEN);

/** Each file has one row with its name. All keys tie, so a result gives the order of reading. */
function lakeOf(...names) {
  return lake(Object.fromEntries(names.map((name) => [name, `key,name\n1,${name}\n`])));
}

async function namesRead(root, source, target = server) {
  const destination = `${lake()}/out.csv`;
  const sources = [source].flat().map((name) => `${root}/${name}`);
  const report = await done(target, { source: sources, destination, by: "key" });
  const lines = readFileSync(destination, "utf8").split("\n").slice(1, -1);
  expect(report.files_in).toBe(lines.length);
  return lines.map((line) => line.slice(2));
}

test("a folder is read by name and at any depth, without what is hidden or empty", async () => {
  const names = ["B.csv", "a/z.csv", "a-b.csv", "a.csv", "b/c/d.csv", "é ü.csv"];
  const root = lakeOf(...names.toReversed(), ".a.crc", "_SUCCESS", "_temporary/0/a.csv");
  put(root, { "empty.csv": "", "nothing/": "" });
  expect(await namesRead(root, "")).toEqual(names);
});

test("sources count in the order given, and each file once under any name", async () => {
  const root = lakeOf("in/a.csv", "in/b.csv", "in/c.csv", "z.csv");
  symlinkSync("in/b.csv", `${root}/soft.csv`);
  symlinkSync(".", `${root}/in/again`);
  linkSync(`${root}/z.csv`, `${root}/hard.csv`);
  const sources = ["z.csv", "soft.csv", "in/c.csv", "in", "hard.csv", "in/../in/*.csv", "z.csv"];
  expect(await namesRead(root, sources)).toEqual(["z.csv", "in/b.csv", "in/c.csv", "in/a.csv"]);
});

test.each([
  ["*.csv", ["a1.csv", "a2.csv", "b1.csv", "x[1].csv"]],
  ["?1.csv", ["a1.csv", "b1.csv"]],
  ["a[!1].csv", ["a2.csv"]],
  ["{b1,a2}.csv", ["a2.csv", "b1.csv"]],
  ["d*", ["d1/e/g.csv", "d1/f.csv", "d2/f.csv"]],
  ["d*/f.csv", ["d1/f.csv", "d2/f.csv"]],
  ["**/g.csv", ["d1/e/g.csv"]],
  ["*/e/", ["d1/e/g.csv"]],
  ["x[1].csv", ["x[1].csv"]],
  ["_h.csv", ["_h.csv"]],
])("the source %s stands for %j", async (pattern, names) => {
  const files = ["a1", "a2", "b1", "x[1]", "_h", "d1/f", "d1/e/g", "d2/f"];
  expect(await namesRead(lakeOf(...files.map((name) => `${name}.csv`)), pattern)).toEqual(names);
});

test("compressed files are read beside plain ones", async () => {
  const root = lakeOf("a.csv");
  put(root, { "b.csv.gz": gzipSync("key,name\n1,packed\n") });
  expect(await namesRead(root, "")).toEqual(["a.csv", "packed"]);
});

test.each([
  ["gone", /does not exist/],
  ["in/a.csv/", /does not exist/],
  ["hollow", /has no files/],
  ["in/*.json", /matches no file/],
])("the source %s gets 404", async (name, detail) => {
  const root = lakeOf("in/a.csv", "hollow/_SUCCESS");
  const source = [`${root}/in`, `${root}/${name}`];
  await expectRefused(server, jobIn(root, { source }), "source_not_found", detail);
});

test("braces that stand for too many names get 413", async () => {
  const root = lakeOf("in/a.csv");
  await expectRefused(server, jobIn(root, { source: `${root}/in/{1..2000}` }), "limit_exceeded");
});

test("a pipe is refused if it is named, and passed over in a folder", async () => {
  const root = lakeOf("in/a.csv");
  execFileSync("mkfifo", [`${root}/in/pipe`]);
  await expectRefused(server, jobIn(root, { source: `${root}/in/pipe` }), "forbidden_path");
  expect(await namesRead(root, "in")).toEqual(["in/a.csv"]);
});

test.each([
  ["Delta Lake", "_delta_log/0.json"],
  ["Hudi", ".hoodie/hoodie.properties"],
  ["Iceberg", "metadata/v1.metadata.json"],
])("a table of %s is neither read nor written", async (_, log) => {
  const root = lakeOf("in/a.csv", "db/t/data/a.csv", `db/t/${log}`);
  const before = snapshot(root);
  for (const name of ["db", "db/t", "db/t/data/", "db/t/data/a.csv", "db/t/**/*.csv"])
    await expectRefused(
      server,
      jobIn(root, { source: `${root}/${name}` }),
      "invalid_option",
      /log/,
    );
  for (const name of ["db/t/data/new/", "db/t/data/b.csv"]) {
    const job = jobIn(root, { destination: `${root}/${name}`, overwrite: true });
    await expectRefused(server, job, "invalid_option", /log/);
  }
  const whole = await post(server, jobIn(root, { destination: `${root}/db/t/`, overwrite: true }));
  expect([400, 409]).toContain(whole.status);
  expect(snapshot(root)).toEqual(before);
});

describe("the access lists", () => {
  test("are closed by default", async () => {
    const root = lakeOf("in/a.csv");
    for (const flags of [{}, { read: root }, { write: root }])
      await expectRefused(await serve({ threads: "1", ...flags }), jobIn(root), "forbidden_path");
  });

  test("open whole names, and are judged where dots and links lead", async () => {
    const root = lakeOf("data/a.csv", "data/in/b.csv", "data2/s.csv", "one.csv", "more/c.csv");
    put(root, { "out/": "", "out2/": "", "data/leaky/": "", "data/deep/": "", "data/lost/": "" });
    const links = {
      alias: "data",
      "data/file.csv": "../data2/s.csv",
      "data/folder": "../data2",
      "data/dangling": "../data2/gone",
      "data/loop": "loop",
      "data/leaky/s.csv": "../../data2/s.csv",
      "data/deep/sub": "../../data2",
      "data/lost/s.csv": "../../data2/gone",
      "data/in/c.csv": "../../more/c.csv",
      "out/away": "../out2",
      "out/away.csv": "../out2/new.csv",
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, `${root}/${name}`);
    const read = `${root}/alias, ${root}/more/,${root}/one.csv`;
    const own = await serve({ threads: "1", read, write: `${root}/out` });
    const before = snapshot(root);
    const ask = (source, destination) =>
      post(own, { source: `${root}/${source}`, destination: `${root}/${destination}`, by: "key" });

    const details = new Set();
    for (const source of [
      ...["data2", "data2/s.csv", "data2/gone", "gone", "data/../data2/s.csv", "data/gone/../.."],
      ...["data/file.csv", "data/folder", "data/folder/gone", "data/dangling", "dat*/s.csv", "out"],
    ]) {
      const response = await ask(source, "out/new/");
      expectProblem(response, "forbidden_path", /OGIVE_READ/);
      details.add(response.json().detail.replace(/".*"/, ""));
    }
    expect(details.size).toBe(1);
    for (const source of ["data/leaky", "data/deep", "data/lost", "data/l*/*", "data/loop"]) {
      const response = await ask(source, "out/new/");
      expectProblem(response, "forbidden_path");
      expect(response.json().detail).not.toContain("data2");
    }
    for (const destination of ["out2/", "out/../out2/", "out/away/", "out/away.csv", "data/x.csv"])
      expectProblem(await ask("data/a.csv", destination), "forbidden_path", /OGIVE_WRITE/);
    const job = { source: `${root}/data/a.csv`, destination: `${root}/out/new/`, by: "key" };
    const source = [`${root}/data/gone`, `${root}/data2`];
    await expectRefused(own, { ...job, source }, "forbidden_path");
    expect(snapshot(root)).toEqual(before);

    const open = ["data2/../data/a.csv", "alias/in", "one.csv"].map((name) => `${root}/${name}`);
    expect(await done(own, { ...job, source: open })).toMatchObject({ files_in: 4, rows: 4 });
  });
});
