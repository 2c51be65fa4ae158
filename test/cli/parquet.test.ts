import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { Client } from "#ogive/client/index.js";
import { fromParquet, groupsOf, toParquet } from "../support/parquet.js";
import { useServer } from "../support/server.js";
import { workspace } from "./run.js";

const server = useServer();
const part = (name, ...keys) =>
  toParquet({ key: Int32Array.from(keys), name: keys.map(() => name) });

function here() {
  const space = workspace({}, { OGIVE_URL: server.url });
  for (const [name, content] of Object.entries({
    "table/part-1.parquet": part("b", 2, 1),
    "table/part-0.parquet": part("a", 2),
    "table/.part-0.parquet.crc": "crc",
    "table/_SUCCESS": "",
    "hive/year=2023/000000_0": part("a", 1),
    "hive/year=2024/000000_0": part("b", 2),
    "delta/_delta_log/0.json": "{}",
    "delta/part.parquet": part("a", 1),
    "done/_SUCCESS": "",
  })) {
    mkdirSync(dirname(space.path(name)), { recursive: true });
    writeFileSync(space.path(name), content);
  }
  return space;
}

const SORTED = { key: [1, 2, 2], name: ["b", "a", "b"] };

test("a folder is one table, in the order of its files' names", async () => {
  const { run, read } = here();
  const { stderr } = await run(
    "sort -q table/ -b key -o out.parquet --compression gzip --row-group-rows 2",
  );
  expect([stderr, fromParquet(read("out.parquet"))]).toEqual(["", SORTED]);
  expect(await groupsOf(read("out.parquet"))).toEqual([
    [2, "GZIP"],
    [1, "GZIP"],
  ]);
});

test.each([
  ["hive", /year=2023.*would lack that column/],
  ["hive/*/*", /year=2023.*would lack that column/],
  ["delta", /_delta_log.*deleted rows/],
  ["delta/*.parquet", /_delta_log.*deleted rows/],
  ["done", /no files/],
])("%s is refused with the reason", async (files, reason) => {
  const { run, list } = here();
  const { code, stderr } = await run(`sort ${files} -b key -o out.parquet`);
  expect(stderr).toMatch(reason);
  expect([code, list().includes("out.parquet")]).toEqual([1, false]);
});

test("a working folder inside a table with a log is no way round", async () => {
  const { code, stderr } = await here().run("sort . -b key", {
    before: "cp -r table delta/sub; cd delta/sub",
  });
  expect([code, stderr]).toEqual([1, expect.stringContaining("deleted rows")]);
});

test("the client takes a folder too", async () => {
  const [client, { path }] = [new Client({ url: server.url }), here()];
  const result = await client.sortStream(path("table"), {
    by: "key",
    compression: "zstd",
    rowGroupRows: 2,
  });
  const bytes = await buffer(result.body);
  expect([result.format, fromParquet(bytes)]).toEqual(["parquet", SORTED]);
  expect((await groupsOf(bytes))[0]).toEqual([2, "ZSTD"]);
  await expect(client.sortStream(path("hive"), { by: "key" })).rejects.toThrow(/Hive/);
});
