// `ogive sort` never leaves a partial output, and harms no input that -o does not name.

import { existsSync, lstatSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { mock, mockResult } from "../client/mock.js";
import { bytesOf, column, expectSameBytes } from "../support/columns.js";
import { until, useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();
const FILES = { "in.json": "[3,1,2]", out: "earlier" };
const using = (url = server.url, files = FILES) => workspace(files, { OGIVE_URL: url });

function expectUntouched(here) {
  const contents = here.list().map((name) => [name, String(here.read(name))]);
  expect(Object.fromEntries(contents)).toEqual(FILES);
}

test.each([
  ["sort in.json -o ./in.json", ""],
  ["sort -o in.json < in.json", ""],
  ["sort in.json -o alias", "ln -s in.json alias"],
])("-o may name the input: %s (%s)", async (line, before) => {
  const here = using();
  const { code } = await here.run(line, { before });
  expect([code, String(here.read("in.json"))]).toEqual([0, "[1,2,3]"]);
});

test("a failure leaves the input that -o names, and no folder that -o has made", async () => {
  const here = using();
  for (const out of ["out", "new/folder/out"])
    expect((await here.run(`sort -n out -o ${out}`)).code).toBe(1);
  expectUntouched(here);
});

test("-o makes its folders", async () => {
  const here = using();
  await here.run("sort in.json -o new/folder/x.json");
  expect(String(here.read("new/folder/x.json"))).toBe("[1,2,3]");
});

test.each([502, 504])("a proxy's %i is worth trying again", async (status) => {
  const url = await mock((_, response) => response.writeHead(status).end("<html>No</html>"));
  const { code, stderr } = await using(url).run("sort in.json");
  expect([code, stderr]).toEqual([3, expect.stringMatching(/^ogive: [^<]*answered 50[^<]*$/)]);
});

test.each(["sort in.json >> in.json", "sort in.json --report in.json"])(
  "the input is no output: %s",
  async (line) => {
    const here = using();
    const { code, stderr } = await here.run(line);
    expect([code, stderr]).toEqual([2, expect.stringContaining("is the input")]);
    expect(String(here.read("in.json"))).toBe(FILES["in.json"]);
  },
);

const FOLDER = "mkdir -p in/sub; cp in.json in; ln -s in/sub link; ln -s link/../new dangling";

test.each([
  "in/ -o in/sorted.json",
  "in -o link/new/sorted.json",
  "in -o dangling",
  "in -o out --report in/report",
  "in > in/sub/sorted.json",
])("a folder that is sorted takes no output: %s", async (line) => {
  const here = using();
  const { code, stderr } = await here.run(`sort ${line}`, { before: FOLDER });
  expect([code, stderr]).toEqual([2, expect.stringContaining("as input the next time")]);
});

test("but it takes one that its listing skips", async () => {
  const here = using();
  await here.run("sort in in/in.json -o in/_sorted", { before: FOLDER });
  expect(String(here.read("in/_sorted"))).toBe("[1,2,3]");
});

test("a link does not let the report replace the result", async () => {
  const { code, stderr } = await using().run("sort in.json -o out --report link", {
    before: "ln -s out link",
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining("same place")]);
});

test
  .runIf(existsSync("/dev/full"))
  .each(["-o out --report /dev/full", "-o /dev/full --report out"])(
  "if one of two files fails, the other stays as it was: %s",
  async (flags) => {
    const here = using();
    const { code, stderr } = await here.run(`sort in.json ${flags}`);
    expect([code, stderr]).toEqual([1, expect.stringContaining('Cannot write "/dev/full"')]);
    expectUntouched(here);
  },
);

test.each(["-o late --report out", "-o out --report late"])(
  "so it does if the other cannot get its name: %s",
  async (flags) => {
    const here = using();
    const { child, ended } = here.start(`sort ${flags}`);
    await until(() => here.list().filter((name) => name.endsWith(".tmp")).length === 2);
    mkdirSync(here.path("late"));
    child.stdin.end("[2,1]");
    expect([(await ended).code, String(here.read("out"))]).toEqual([1, "earlier"]);
    expect(here.list()).toEqual(["in.json", "late", "out"]);
  },
);

test("a refusal leaves the earlier output", async () => {
  const here = using();
  expect((await here.run("sort -o out --report report", { input: "[3,1," })).code).toBe(1);
  expectUntouched(here);
});

test("so does a result that breaks off", async () => {
  const cut = (response) => response.write("[1,2", () => response.destroy());
  const here = using(await mockResult("application/json", cut));
  expect((await here.run("sort in.json -o out")).code).toBe(3);
  expectUntouched(here);
});

test("so does a disk without room", async () => {
  const here = using();
  const input = bytesOf(column("uniform", "int64", 50_000));
  const { code, stderr } = await here.run("sort --dtype int64 -o out", {
    input,
    before: "ulimit -f 8",
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining('Cannot write "out"')]);
  expectUntouched(here);
});

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGHUP", 129],
])("so does %s in mid-result", async (signal, expected) => {
  const here = using(await mockResult("application/json", (response) => response.write("[1,2")));
  const { child, ended } = here.start("sort in.json -o out");
  await until(() => here.list().some((name) => !(name in FILES) && here.read(name).length > 0));
  child.kill(signal);
  expect((await ended).code).toBe(expected);
  expectUntouched(here);
});

test("an interrupt stops a sort that waits for input", async () => {
  const here = workspace(FILES);
  const { child, ended } = here.start("sort --dtype int8 -o out");
  await new Promise((resolve) => child.stdin.write(Buffer.alloc(2 ** 22), resolve));
  child.kill("SIGINT");
  expect((await ended).code).toBe(130);
  expectUntouched(here);
});

test("an output keeps its mode, and a link to it stays a link", async () => {
  const here = using();
  await here.run("sort in.json -o link", { before: "chmod 640 out; ln -s out link" });
  expect(String(here.read("out"))).toBe("[1,2,3]");
  expect(statSync(here.path("out")).mode & 0o777).toBe(0o640);
  expect(lstatSync(here.path("link")).isSymbolicLink()).toBe(true);
});

test("a named pipe is written to, not replaced", async () => {
  const here = using();
  const ended = here.run("sort in.json -o pipe", { before: "mkfifo pipe" });
  await until(() => here.list().includes("pipe"));
  expect(await readFile(here.path("pipe"), "utf8")).toBe("[1,2,3]");
  expect([(await ended).code, statSync(here.path("pipe")).isFIFO()]).toEqual([0, true]);
});

test("a reader that starts late gets every byte", async () => {
  // Just over what a pipe holds, so that the last write is still waiting when the result ends.
  const keys = column("uniform", "int64", 8192 + 100);
  const here = using(server.url, { keys: bytesOf(keys) });
  const before = "mkfifo pipe; (until [ -e go ]; do sleep 0.05; done; cat) < pipe &";
  const ended = here.run("sort keys --dtype int64 --request-id late > pipe", { before });
  await until(() => server.log.some((line) => line.msg === "job" && line.request_id === "late"));
  await setTimeout(300);
  writeFileSync(here.path("go"), "");
  expectSameBytes((await ended).stdout, bytesOf(keys.toSorted()));
});

test("a reader that leaves early ends the command quietly", async () => {
  const here = using(server.url, { keys: bytesOf(column("uniform", "int64", 500_000)) });
  const before = "mkfifo pipe; head -c 8 pipe > first &";
  const { code, stderr } = await here.run("sort keys --dtype int64 > pipe", { before });
  expect([code, stderr]).toEqual([141, ""]);
});
