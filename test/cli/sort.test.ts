import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import { describe, expect, test } from "vitest";
import { SETTINGS, flagOf } from "#ogive/spec/settings.js";
import { parse } from "yaml";
import { deadUrl, mock } from "../client/mock.js";
import { bytesOf, column, expectSameBytes } from "../support/columns.js";
import { serve, useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();
const SHOP = tableFromArrays({
  id: Int32Array.of(0, 1, 2, 3),
  city: ["Oslo", "Bern", null, "Bern"],
  price: Float64Array.of(5, 7, NaN, 9),
});
const FILES = {
  "shop.arrow": tableToIPC(SHOP),
  "keys.json": "[3,1,2]",
  "keys.json.gz": gzipSync("[3,1,2]"),
  "a.bin": Buffer.of(1, 0, 0, 2),
  "a.raw": Buffer.of(3, 4),
  "b.bin": Buffer.of(7, 8),
};
const remote = (env = {}) => workspace(FILES, { OGIVE_URL: server.url, ...env });

describe("with no server", () => {
  test("a file is sorted into another, with one line about it", async () => {
    const here = workspace(FILES);
    const { code, stdout, stderr } = await here.run("sort shop.arrow --by price:desc -o out.arrow");
    expect(stderr).toMatch(/^Sorted 4 rows in [\d.]+ m?s, model \w+ \(\w+\)\n$/);
    expect([code, stdout.length]).toEqual([0, 0]);
    expect([...tableFromIPC(here.read("out.arrow")).getChild("id")]).toEqual([2, 3, 1, 0]);
    expect(here.list()).toEqual([...Object.keys(FILES), "out.arrow"].sort());
  });

  test("a pipe larger than --memory spills, whatever the variables of ogive serve say", async () => {
    const keys = column("uniform", "float64", 3_000_000);
    const here = workspace({}, { OGIVE_PORT: "none", OGIVE_TOKEN_FILE: "missing" });
    const line = "sort --dtype float64 --memory 16MiB --spill-dir .";
    const { code, stdout, stderr } = await here.run(line, { input: bytesOf(keys) });
    expect(stderr).toMatch(/^Sorted 3,000,000 rows .* spilled /);
    expectSameBytes(stdout, bytesOf(keys.toSorted()));
    expect([code, here.list()]).toEqual([0, []]);
  });

  test("a bad setting is named", async () => {
    const { code, stderr } = await workspace(FILES).run("sort keys.json --memory lots");
    expect([code, stderr]).toEqual([2, expect.stringContaining("--memory")]);
  });
});

describe("flags", () => {
  test.each([
    ["--by city,price:desc", [3, 1, 0, 2]],
    ["-b city:desc -b price --nulls FIRST", [2, 0, 1, 3]],
    ["--by price --order desc --nans with_nulls", [3, 1, 0, 2]],
    ["--by city --distinct --limit 2", [1, 0]],
  ])("%s", async (flags, ids) => {
    const { stdout } = await remote().run(`sort shop.arrow ${flags}`);
    expect([...tableFromIPC(stdout).getChild("id")]).toEqual(ids);
  });

  test.each([
    ["- < keys.json", "[1,2,3]"],
    ["keys.json --output indices", "[1,2,0]"],
    ["keys.json.gz", "[1,2,3]"],
    ["--encoding gzip < keys.json.gz", "[1,2,3]"],
    ["a.bin --format raw --dtype uint16 --endian big --to json", "[2,256]"],
  ])("%s", async (flags, expected) => {
    const { code, stdout, stderr } = await remote().run(`sort -q ${flags}`);
    expect([code, String(stdout), stderr]).toEqual([0, expected, ""]);
  });

  test("several files are columns", async () => {
    const { stdout } = await remote().run(
      "sort a.bin b.bin --dtype int8 --dtype a=int16 -b a:desc",
    );
    expect(
      tableFromIPC(stdout)
        .toArray()
        .map((row) => [row.a, row.b]),
    ).toEqual([
      [512, 8],
      [1, 7],
    ]);
  });

  test("the output's extension picks the format", async () => {
    const here = remote();
    await Promise.all(
      ["out.npy", "out.feather"].map((out) => here.run(`sort keys.json -o ${out}`)),
    );
    expect(here.read("out.npy").toString("latin1", 1, 6)).toBe("NUMPY");
    expect(here.read("out.feather").toString("latin1", 0, 6)).toBe("ARROW1");
  });

  test("--report shows that --model, --threads and --request-id arrived", async () => {
    const line = "sort keys.json --model tree --threads 1 --request-id r1 -o out.json --report -";
    const report = JSON.parse(String((await remote().run(line)).stdout));
    expect(report).toMatchObject({ model: { kind: "tree" }, threads: 1, request_id: "r1" });
  });

  test("the token comes from a variable or a file", async () => {
    const { url } = await serve({ token: "s3cret" });
    const here = workspace({ ...FILES, token: "s3cret\n" });
    const line = `sort keys.json --url ${url}`;
    expect((await here.run(line)).code).toBe(1);
    expect((await here.run(`${line} --token-file token`)).code).toBe(0);
    expect((await here.run(line, { before: "export OGIVE_TOKEN=s3cret" })).code).toBe(0);
  });
});

describe("exit codes", () => {
  test.each([
    ["", 2, "Usage: ogive"],
    ["srot", 2, "Did you mean sort"],
    ["serve --port many", 2, "--port"],
    ["sort keys.json --limt 3", 2, "Did you mean --limit"],
    ["sort keys.json --limit -1", 2, "whole number"],
    ["sort keys.json --to xml", 2, "arrow, feather"],
    ["sort keys.json --model best", 2, "radix"],
    ["sort keys.json --url localhost:7420", 2, "must be like http://"],
    ["sort keys.json --memory 1GB", 2, "in this process"],
    ["sort keys.json -o out.npz", 2, "does not write .npz"],
    ["sort keys.json -o x --report ./x", 2, "same place"],
    ["sort a.bin a.raw", 2, "both be the column"],
    ["sort shop.arrow", 2, "price"],
    ["sort missing.npy", 1, 'Cannot read "missing.npy": no such file'],
    ["sort keys.json --output out.json", 2, "use -o"],
    ["sort shop.arrow --by id price", 1, "with commas: --by id,price"],
    ["sort shop.arrow --per=id, price", 1, "with commas: --per id,price"],
    [
      "sort shop.arrow -b id --to npy",
      1,
      "--to npy holds only a single column of numbers. It can be written as: arrow,",
    ],
    ["sort shop.arrow -b id --to lines", 1, "the format that --to or --out names"],
    ["sort shop.arrow -b id --compression lz4", 2, "--compression is for a result in Parquet"],
    ["sort shop.arrow -b 'Accept limit=1'", 2, '--by: "Accept limit=1" names no column'],
    ["sort shop.arrow -b id -t ,", 2, "Drop --delimiter"],
    ["sort keys.json -o .", 1, "it is a folder"],
    ["sort keys.json -o keys.json/out", 1, 'Cannot write "keys.json/out"'],
    ["sort a.bin --dtype int64", 1, "8"],
  ])("ogive %s", async (line, expected, message) => {
    const { code, stdout, stderr } = await remote().run(line);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect([code, stdout.length]).toEqual([expected, 0]);
  });

  test("an unreachable or busy server gives 3, and cannot steer the terminal", async () => {
    const problem = JSON.stringify({ code: "queue_full", detail: "Full\u001b[2J" });
    const busy = await mock((_, response) => response.writeHead(503).end(problem));
    const refused = await remote().run(`sort keys.json --url ${busy}`);
    expect([refused.code, refused.stderr]).toEqual([3, "ogive: Full\\u001b[2J\n"]);
    expect((await remote().run(`sort keys.json --url ${await deadUrl()}`)).code).toBe(3);
  });
});

describe("on a terminal", () => {
  const pretending = (stream) =>
    remote({ NODE_OPTIONS: `--import=data:text/javascript,process.${stream}.isTTY=true` });

  test("a bar comes before the summary", async () => {
    const { stderr } = await pretending("stderr").run("sort keys.json -o out.json");
    expect(stderr).toMatch(/[█░]{10}.*Sorted 3 rows/s);
  });

  test("JSON is printed as it is", async () => {
    expect(String((await pretending("stdout").run("sort keys.json")).stdout)).toContain("[1,2,3]");
  });
});

describe("help", () => {
  const flagsIn = (text) => new Set(String(text).match(/--[a-z-]+/g));

  test("--version is the package's", async () => {
    const { code, stdout } = await remote().run("--version");
    expect([code, String(stdout).trim()]).toEqual([
      0,
      JSON.parse(readFileSync("package.json")).version,
    ]);
  });

  test.each(["--help", "sort --help"])("%s opens with six uses", async (line) => {
    expect(String((await remote().run(line)).stdout)).toMatch(
      /^Common uses:\n( {2}ogive sort .*\n){6}\nUsage/,
    );
  });

  test("serve has a flag for each setting", async () => {
    const flags = flagsIn((await remote().run("serve --help")).stdout);
    expect(
      Object.keys(SETTINGS)
        .map(flagOf)
        .filter((flag) => !flags.has(flag)),
    ).toEqual([]);
  });

  test("sort has a flag for each option of the API", async () => {
    const spec = parse(readFileSync("openapi.yaml", "utf8"));
    const options = spec.paths["/v1/sort"].post.parameters
      .map((entry) => spec.components.parameters?.[entry.$ref?.split("/").pop()] ?? entry)
      .filter((parameter) => parameter.in === "query")
      .map(({ name }) => `--${name.replaceAll("_", "-")}`);
    expect(options).toContain("--nans");
    const { code, stdout } = await remote().run("sort --help");
    expect([code, options.filter((flag) => !flagsIn(stdout).has(flag))]).toEqual([0, []]);
  });
});
