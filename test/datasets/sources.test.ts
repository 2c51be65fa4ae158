// Which files a job reads, and in what order.

import { execFileSync } from "node:child_process";
import { linkSync, readFileSync, symlinkSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { expectProblem } from "../support/http.js";
import {
  OPEN,
  done,
  expectRefused,
  finished,
  jobIn,
  lake,
  post,
  put,
  snapshot,
} from "../support/jobs.js";
import { fromParquet, toParquet } from "../support/parquet.js";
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

test("an error names the path of its file", async () => {
  const root = lake({ "in/a.csv": "key\n1\n2\n", "in/b.csv": "key\nx\n" });
  const job = { source: `${root}/in/`, destination: `${root}/out.csv`, by: "key" };
  expect((await finished(server, job)).error.detail).toContain(`"${root}/in/b.csv": The value`);
});

test("a folder is read by name and at any depth, without what is hidden or empty", async () => {
  const names = ["B.csv", "a/z.csv", "a-b.csv", "a.csv", "b/c/d.csv", "é ü.csv"];
  const root = lakeOf(...names.toReversed(), ".a.crc", "_SUCCESS", "_temporary/0/a.csv");
  put(root, { "empty.csv": "", "nothing/": "" });
  expect(await namesRead(root, "")).toEqual(names);
});

test("sources count in the order given, and each path once", async () => {
  const root = lakeOf("in/a.csv", "in/b.csv", "in/c.csv", "z.csv");
  symlinkSync("in/b.csv", `${root}/soft.csv`);
  symlinkSync(".", `${root}/in/again`);
  linkSync(`${root}/z.csv`, `${root}/hard.csv`);
  const sources = ["z.csv", "soft.csv", "in/c.csv", "in", "hard.csv", "in/../in/*.csv", "./z.csv"];
  const names = ["z.csv", "in/b.csv", "in/c.csv", "in/a.csv", "in/b.csv", "z.csv"];
  expect(await namesRead(root, sources)).toEqual(names);
});

test("folders that link to each other are read once on each way in", async () => {
  const root = lakeOf("a/1.csv", "b/2.csv");
  symlinkSync("../b", `${root}/a/next`);
  symlinkSync("../a", `${root}/b/next`);
  expect(await namesRead(root, "")).toEqual(["a/1.csv", "b/2.csv", "b/2.csv", "a/1.csv"]);
});

test("two files stay two where dots after a link make their paths look alike", async () => {
  const root = lakeOf("a.csv", "deep/a.csv", "deep/er/b.csv");
  symlinkSync("deep/er", `${root}/link`);
  expect(await namesRead(root, ["a.csv", "link/../a.csv"])).toEqual(["a.csv", "deep/a.csv"]);
});

test.each(
  [[""], ["d=*/*"], ["d=1", "d=2", "d=3"], ["d=1/a", "d=2/a", "d=3/a"]].map((own) => [own]),
)("in %j, a partition that is linked has its rows and its own value", async (names) => {
  const root = lake({ "d=1/a": toParquet({ key: Int32Array.of(7) }), "d=2/": "" });
  linkSync(`${root}/d=1/a`, `${root}/d=2/a`);
  symlinkSync("d=1", `${root}/d=3`);
  const [source, destination] = [names.map((name) => `${root}/${name}`), `${lake()}/all.parquet`];
  await done(server, { source, destination, by: "key" });
  expect(fromParquet(readFileSync(destination))).toEqual({ key: [7, 7, 7], d: [1n, 2n, 3n] });
});

describe("the files of two jobs", () => {
  const [A, B] = ["a", "b"].map((tag) => `part-00000-ogive0000000${tag}.parquet`);
  const lakeWith = (names) =>
    lake(Object.fromEntries(names.map((name) => [name, toParquet({ key: Int32Array.of(1) })])));

  test.each([
    ["in", [`in/${A}`, `in/${B}`]],
    ["in/*.parquet", [`in/${A}`, `in/${B}`]],
    ["in", [`in/k=1/${A}`, `in/k=2/${B}`]],
    ["in", [`in/d=1/${A}`, "in/d=1/_SUCCESS", `in/d=2/${A.replace("a.", "c.")}`, `in/d=2/${B}`]],
    ["in", [`in/new/${A}`, `in/new/${B}`, "in/_SUCCESS"]],
  ])("are refused in %s as half replaced: %j", async (name, names) => {
    const root = lakeWith(names);
    const job = jobIn(root, { source: `${root}/${name}` });
    await expectRefused(server, job, "invalid_option", /two jobs and no _SUCCESS.*overwrite/);
  });

  test.each([
    ["in", [`in/d=1/${A}`, "in/d=1/_SUCCESS", `in/d=2/${B}`, "in/d=2/_SUCCESS"]],
    ["in", [`in/d=1/k=1/${A}`, "in/d=1/_SUCCESS", `in/d=2/k=1/${B}`, "in/d=2/_SUCCESS"]],
    ["in", [`in/one/${A}`, `in/two/${B}`]],
    ["in/k=1", [`in/k=1/${A}`, `in/k=1/${B}`, "in/_SUCCESS"]],
  ])("are read from %s: %j", async (name, names) => {
    const root = lakeWith(names);
    expect((await done(server, jobIn(root, { source: `${root}/${name}` }))).rows).toBe(2);
  });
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

test.each(
  [
    ["{1..2000}", "limit_exceeded"],
    ["?".repeat(70_000), "limit_exceeded"],
    ["{".repeat(2000) + "a,b" + "}".repeat(2000), "source_not_found"],
    ["[ab]".repeat(1000), "source_not_found"],
    ["part-[[:digit:]]*.parquet", "invalid_option"],
    ["[[:digit:]] #.parquet", "invalid_option"],
  ].map(([pattern, code]) => [pattern.slice(0, 30), code, pattern]),
)("the pattern %s gets %s", async (_, code, pattern) => {
  const root = lakeOf("in/a.csv");
  await expectRefused(server, jobIn(root, { source: `${root}/in/${pattern}` }), code);
});

test.each(["_delta_log/", ".hoodie/new/", "_delta_log/a.csv"])(
  "no log is begun as out/%s",
  async (name) => {
    const root = lakeOf("in/a.csv");
    const job = jobIn(root, { destination: `${root}/out/${name}` });
    await expectRefused(server, job, "invalid_option", /log/);
  },
);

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
