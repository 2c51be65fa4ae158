// `ogive sort` on datasets: in its own process, and with --remote.

import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { jobsOf } from "../support/http.js";
import { SMALL, WIDE_ROWS, byKey, csv, filesOf, occupy, put, rowsOf } from "../support/jobs.js";
import { expectResult, snapshot } from "../support/jobs.js";
import { fromParquet, toParquet } from "../support/parquet.js";
import { until, useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer(SMALL);
const rows = rowsOf(2000);

function holding(files, env = {}) {
  const here = workspace({}, env);
  put(here.path(""), files);
  return here;
}

test("a folder is sorted into a folder in this process, whatever OGIVE_URL says", async () => {
  const here = holding(filesOf(rows), { OGIVE_URL: server.url });
  const first = await here.run("sort in --by key -o out/ --file-size 20kB --report report");
  expect([first.code, first.stderr]).toEqual([0, expect.stringContaining("wrote 2 files")]);
  expect(JSON.parse(here.read("report"))).toMatchObject({ files_in: 3, files_out: 2 });
  const second = await here.run("sort in --by key -o out/");
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining("--overwrite")]);
  expect((await here.run("sort in --by key -o out/ --overwrite -q")).stderr).toBe("");
  expect(expectResult(here.path("out"), rows)).toHaveLength(1);
  expect(await jobsOf(server)).toEqual([]);
});

test.each([
  ["a pattern", "'in/*.csv'", 3],
  ["a folder of over 1,024 files", "in", 1025],
])("%s is sorted to standard output", async (_, source, count) => {
  const { stdout } = await holding(filesOf(rows, count)).run(`sort ${source} --by key`);
  expect(String(stdout)).toBe(csv(byKey(rows)));
});

test("Hive's folders are sorted into one file", async () => {
  const part = (key) => toParquet({ key: Int32Array.of(key) });
  const here = holding({ "in/city=a/0.parquet": part(2), "in/city=b/0.parquet": part(1) });
  await here.run("sort in --by key -o out.parquet");
  expect(fromParquet(here.read("out.parquet"))).toEqual({ key: [1, 2], city: ["b", "a"] });
});

test.each([
  ["- -o out/", "standard input"],
  ["in --partition-by id", "-o"],
  ["in -o out.csv --file-size 1MB", "--file-size"],
  ["in -o in/out/", "overlaps"],
  ["'in/*.csv' -o in/000000.csv", "overlaps"],
  ["in -o out/ --report in/000000.csv", "--report"],
  ["in -o out/ --report out/report", "--report"],
  ["in -o out/ --remote", "--url"],
  ["in -o out/ --url $URL", "--remote"],
])("sort %s is a wrong use", async (line, word) => {
  const here = holding(filesOf(rows, 1), { URL: server.url });
  const earlier = snapshot(here.path(""));
  const { code, stderr } = await here.run(`sort --by key ${line}`);
  expect([code, stderr]).toEqual([2, expect.stringContaining(word)]);
  expect(snapshot(here.path(""))).toEqual(earlier);
});

test("an interrupt takes back what was written", async () => {
  const here = holding(filesOf(rowsOf(50_000)));
  const { child, ended } = here.start("sort in --by key -o new/out/ --file-size 1 --report report");
  const names = () => readdirSync(here.path(""), { recursive: true });
  await until(() => names().some((name) => name.endsWith("/9")));
  child.kill("SIGINT");
  expect([(await ended).code, here.list()]).toEqual([130, ["in"]]);
});

test("--remote submits the job, words its errors for the command, and cancels it on an interrupt", async () => {
  const here = holding(filesOf(WIDE_ROWS), { OGIVE_URL: server.url });
  const line = "sort in --by key -o out/ --remote --request-id mine";
  const release = await occupy(server);
  const { child, ended } = here.start(line);
  const latest = async () => (await jobsOf(server))[0];
  await until(async () => (await latest()).request_id === "mine");
  child.kill("SIGINT");
  expect([(await ended).code, (await latest()).state]).toEqual([130, "cancelled"]);
  release();

  expect((await here.run(line)).code).toBe(0);
  expect((await latest()).state).toBe("done");
  expectResult(here.path("out"), WIDE_ROWS);
  const { code, stderr } = await here.run(line);
  expect([code, stderr]).toEqual([1, expect.stringContaining("--overwrite")]);
});
